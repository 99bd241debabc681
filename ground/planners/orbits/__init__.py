"""What the orbital planners share: the linear model, and the full one that checks it."""
