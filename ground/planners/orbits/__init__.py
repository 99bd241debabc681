"""Earth orbit in full: what the orbital planners check their linear models against."""
