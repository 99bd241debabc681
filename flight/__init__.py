"""Everything that runs on the craft."""
