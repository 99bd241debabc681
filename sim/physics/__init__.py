"""How a craft moves: rigid body, thrusters and air table."""
