"""What the craft should be doing: its phases, and the monitors that can change them."""
