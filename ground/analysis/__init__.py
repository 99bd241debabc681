"""What a run shows: its log as arrays, its errors and fuel, and its verdict."""
