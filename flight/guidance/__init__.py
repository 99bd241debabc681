"""Where the craft should be: the uploaded profile, and the way to its start."""
