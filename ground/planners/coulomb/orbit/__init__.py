"""Closed orbits of two craft, kept by a charge that repeats with them."""
