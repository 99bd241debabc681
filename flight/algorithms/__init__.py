"""A user's own estimator, guidance, tracker or allocator. docs/own-algorithms.md is the guide."""
