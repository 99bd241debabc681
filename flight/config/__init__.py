"""Validated settings: the vehicle, the control loop and the place it flies in."""
