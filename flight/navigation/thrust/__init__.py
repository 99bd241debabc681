"""What the thrusters really do: learnt in flight, and watched for faults."""
