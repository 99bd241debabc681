"""The link to an I/O board: docs/board-protocol.md."""
