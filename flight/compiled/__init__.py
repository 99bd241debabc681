"""What compiled code is written with: records for its data, and decorators for its functions."""
