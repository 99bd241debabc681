"""Packets, and the two links that carry them: to the I/O board and to the ground."""
