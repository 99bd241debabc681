"""The ground station: uploads, orders, telemetry and the operator's console."""
