"""Default settings: plain configuration, shared with the host and its reference."""

PARTICLES = 32
SEED = 1
STEP_PERIOD_MS = (200, 1700)
PULSE_PERIOD_MS = (270, 1950)


class Habits:
    """How a kind of rhythm behaves; as they stand here, plain events. Internal: they may change.

    Evidence is a log-likelihood ratio for a rhythm against events at random, in tenths of a nat.
    """

    drift_per_mille = 7  # of the period, in one beat
    rebirth_per_mille = 10  # chance at each event that the rhythm has changed altogether
    toll_decinats = 1  # evidence that each event must bring just to stand still
    lock_decinats = 60  # the summed evidence at which a lock begins,
    unlock_decinats = 15  # below which it ends,
    cap_decinats = 120  # and above which it does not grow
    slack_pct = 30  # of the period: how far a held-back beat may be from its place
    last_echo_pct = 0  # first guess at how much of the last interval's excess recurs,
    earlier_echo_pct = 0  # and of the one before it
    patience_ms = 0  # longest silence that a lock survives; 0 is three of the longest period
    most_skips = 8  # intervals in a row with a miss, before the period is sought afresh; 0 is never


class StepHabits(Habits):
    drift_per_mille = 14
    rebirth_per_mille = 30
    toll_decinats = 3
    lock_decinats = 47
    unlock_decinats = 23
    cap_decinats = 75
    slack_pct = 75
    last_echo_pct = -30  # a long step is followed by a short one
    earlier_echo_pct = 40
    patience_ms = 2600
    most_skips = 0


class PulseHabits(Habits):
    drift_per_mille = 18
    rebirth_per_mille = 50
    toll_decinats = 6
    lock_decinats = 70
    unlock_decinats = 11
    cap_decinats = 95
    last_echo_pct = 30  # the breath sways several intervals the same way
    patience_ms = 2550
    most_skips = 0
