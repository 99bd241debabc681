"""An emulated I/O board, with simulated sensors behind it."""
