"""Default settings: plain configuration, shared with the host and its reference."""

PARTICLES = 32
SEED = 1
STEP_PERIOD_MS = (200, 1200)
PULSE_PERIOD_MS = (270, 1700)

# How each kind of rhythm behaves. Internal: the fields may change between releases.
#   drift     of the period in one beat, in thousandths
#   rebirth   chance at each event that the rhythm has changed altogether, in thousandths
#   toll      evidence that each event must bring just to stand still, in tenths of a nat
#   lock, unlock, cap    levels of the summed evidence, in tenths of a nat
#   slack     how far a held-back beat may be from its place, in percent of the period
#   echoes    (two) first guess at how much of the last two intervals' excess recurs, in percent
#   patience  longest silence that a lock survives, in ms; 0 is three of the longest period
#   wary      1 if tall peaks half a period apart speak against it; in a pocket they are usual
#   skips     intervals in a row with a miss, after which the period is sought afresh; 0 is never
STEP_HABITS = (14, 45, 6, 50, 20, 90, 50, -30, 40, 2600, 0, 0)
PULSE_HABITS = (18, 50, 6, 70, 11, 95, 30, 30, 0, 2550, 1, 0)
EVENT_HABITS = (7, 10, 1, 60, 15, 120, 30, 0, 0, 0, 0, 8)
