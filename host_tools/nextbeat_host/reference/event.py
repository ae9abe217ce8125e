"""What a detector gives the tracker."""

import math
from typing import NamedTuple


class Event(NamedTuple):
    t_ms: float
    height: float = 1.0
    odds: float = 1.0  # that it is a beat, from its height alone
    evidence: float = 0.0  # for a rhythm, from its shape alone, in nats
    jitter_toll: float = 0.0  # evidence lost for each period of jitter beyond a walker's
    shortest_ms: float = 0.0  # a shorter period would not look like this
    longest_ms: float = math.inf  # a longer one is two beats, of which one is faint
    half_beat_ms: float = 0.0  # one of about this length is a beat's two bumps
