"""Formations held by electrostatic force in a circular orbit (Jones 2013)."""
