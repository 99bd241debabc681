"""Live motion capture over UDP; docs/motion-capture.md has the format."""

from flight.mocap.sender import PoseSender

__all__ = ["PoseSender"]
