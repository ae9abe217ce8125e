"""What a pipeline reports to its sink.

A record is an `array("i")` that the pipeline reuses: the kind, then the fields named here, each
from 0 to WRAP - 1. Times and counts wrap at WRAP. `at_ms` is the time of the last sample consumed.
"""

from nextbeat._viper import const

WRAP = const(1 << 29)
RECORD_WORDS = const(11)

EVENT = const(1)  # t_ms, at_ms, height, beat_pct, period_ms
BEAT = const(2)  # t_ms, at_ms, count, period_ms, rate_cpm, next_ms, low_ms, high_ms, confidence_pct
LOCK = const(3)  # at_ms, state
CHANGE = const(4)  # at_ms, rate_cpm
GAP = const(5)  # at_ms, length_ms
SUMMARY = const(6)  # at_ms, count, period_ms (0 before any event), faults
ALARM = const(7)  # at_ms, cause
RATE = const(13)  # at_ms, rate_cpm (0 before there is one), reason

# Added to the kind of a Wearable's pulse records. Their beats have one more field: smoothed.
SECOND = const(16)

# By kind; 8 to 12 are the serial link's own.
FIELD_COUNTS = (
    b"\x00\x05\x09\x02\x02\x02\x04\x02\x0a\x0a\x07\x00\x02\x03\x00\x00"
    b"\x00\x05\x0a\x02\x02\x02\x04\x02\x0a\x0a\x07\x00\x02\x03"
)

# A LOCK record's state.
LOCKED = const(0)
NO_RHYTHM = const(1)  # events still come, but not in time
NO_SIGNAL = const(2)  # events have stopped

# A RATE record's reason is a place in this. The first is that of a rate that is fit to show.
REASONS = (None, "starting", "flat", "saturated", "weak", "moving", "out of range", "unsteady")
