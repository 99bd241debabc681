"""Ways to fly a formation along an Archimedean spiral. See docs/planners/spirals.md."""
