"""The station's own failure, as against bad input."""


class StationError(RuntimeError):
    """A craft did not answer or could not obey. The message says what state that leaves."""
