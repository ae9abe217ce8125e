"""What the tracker knows of events: the looks of the newest, and the few before it."""

from array import array

from nextbeat._viper import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_MASK = const((1 << 29) - 1)
_HALF = const(1 << 28)
_SLOTS = const(32)


class Looks:
    """What a detector tells of an event. As built, nothing but its time is known."""

    def __init__(self, height: int = 1, odds_q8: int = 256, evidence_q5: int = 0) -> None:
        self.height = height  # in the detector's own unit
        self.odds_q8 = odds_q8  # that it is a beat, from its height alone; under 4
        self.evidence_q5 = evidence_q5  # for a rhythm, from its shape alone, in nats
        self.jitter_toll_q5 = 0  # evidence lost for each period of jitter beyond a walker's
        self.shortest_ms = 0  # a shorter period would not look like this
        self.longest_ms = 0  # a longer one is two beats, of which one is faint; 0 is no limit
        self.half_beat_ms = 0  # one of about this length is a beat's two bumps


class HeldEvents:
    """A ring of the events since the last counted beat, until a lock shows which were beats."""

    def __init__(self, slack_pct: int) -> None:
        self.times_ms = array("i", bytes(4 * _SLOTS))
        self.beat_pcts = bytearray(_SLOTS)
        self.newest = 0
        self.count = 0
        self.heights = array("i", bytes(4 * _SLOTS))
        self.followers = bytearray(_SLOTS)  # by slot: that of the next beat in the chain
        self._slack_q6 = slack_pct * 64 // 100
        self._period_ms = 0

    def add(self, t_ms: int, height: int, beat_pct: int) -> None:
        self.newest = slot = (self.newest + 1) % _SLOTS
        self.times_ms[slot] = t_ms
        self.beat_pcts[slot] = beat_pct
        self.heights[slot] = height
        if self.count < _SLOTS:
            self.count += 1

    def trace_back(self, period_ms: int, arbiter: "Any") -> int:
        """Chain beats back from the newest event, over one missed at most; return the first."""
        self._period_ms = period_ms
        slot = self.newest
        while True:
            earlier = -1 if arbiter is None else arbiter.certain_before(slot, period_ms)
            if earlier < 0:
                earlier = self._nearest(slot, period_ms)
            if earlier < 0:
                earlier = self._nearest(slot, 2 * period_ms)
            if earlier < 0:
                return slot
            self.followers[earlier] = slot
            slot = earlier

    def _nearest(self, slot: int, back_ms: int) -> int:
        """The slot of the event nearest to `back_ms` before that of `slot`, or -1."""
        back_ms = self.times_ms[slot] - back_ms
        distance_ms = (self._period_ms >> 2) * self._slack_q6 >> 4
        nearest = -1
        while (self.newest - slot) % _SLOTS + 1 < self.count:
            slot = (slot - 1) % _SLOTS
            off_ms = ((self.times_ms[slot] - back_ms + _HALF) & _MASK) - _HALF
            if off_ms < -distance_ms:
                break
            # A peak under a quarter of the beat's height is the filter ringing, or noise.
            if off_ms < distance_ms and self.heights[slot] > self.heights[self.newest] >> 2:
                distance_ms = off_ms if off_ms > 0 else -off_ms
                nearest = slot
        return nearest
