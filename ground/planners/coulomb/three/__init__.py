"""Three craft at rest in a line, and the charge feedback that holds them there."""
