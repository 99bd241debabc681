"""A spinning line held together by electromagnets (Kong 2002, ch. 5). See docs/planners/emff.md."""
