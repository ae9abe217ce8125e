"""The methods in float64. Nothing here imports the integer code, only its configuration."""
