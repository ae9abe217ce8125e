"""What touches hardware: sensors, the serial link and the sampling loop."""
