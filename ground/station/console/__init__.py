"""What `spheres station` shows, and how it takes the operator's keys."""
