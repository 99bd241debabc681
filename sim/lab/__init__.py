"""The errors of a real lab, of which the flight code is told nothing."""
