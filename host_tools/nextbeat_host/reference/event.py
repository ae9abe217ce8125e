"""What a detector gives the tracker."""

from typing import NamedTuple


class Event(NamedTuple):
    t_ms: float
    height: float = 1.0
    odds: float = 1.0  # that it is a beat, from its height alone
    evidence: float = 0.0  # for a rhythm, from its shape alone, in nats
