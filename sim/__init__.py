"""The simulated world. It shares no maths with the flight code, so no mistake can cancel out."""

from sim.physics.open_loop import propagate

__all__ = ["propagate"]
