"""A profile through the points of a user's table. See docs/planners/waypoints.md."""
