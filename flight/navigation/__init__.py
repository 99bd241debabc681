"""Where the craft is: an error-state Kalman filter and its measurement models."""
