"""Default settings: plain configuration, shared with the host and its reference."""

PARTICLES = 32
SEED = 1
STEP_PERIOD_MS = (220, 1100)
PULSE_PERIOD_MS = (270, 1700)
