"""The flight process: the control step in a fixed-rate loop, between its links and its log."""
