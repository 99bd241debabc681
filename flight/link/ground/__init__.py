"""The link between a craft and the ground station. docs/ground-link.md specifies it."""
