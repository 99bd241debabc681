"""Formations at rest in the Hill frame, and how they leave it or are held there."""
