"""Where a clean signal overrules the particles, which expect an even rhythm within their range."""

from nextbeat._checks import saturate
from nextbeat._viper import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from nextbeat._shape import Shape
    from nextbeat.tracker import PeriodTracker

_MASK = const((1 << 29) - 1)
_HELD_SLOTS = const(32)
_WITNESSES = const(4)  # intervals
_CERTAIN_Q8 = const(256)
_REFUTED_Q5 = const(-96)
_MEMORY = const(12)  # intervals, in their mean
_UNEVEN_MEMORY = const(8)
_UNEVEN_Q8 = const(80)  # share of uneven intervals at which a rhythm is uneven,
_EVEN_Q8 = const(40)  # and at which it is even again
_PATTERN = const(0b1111111)  # a bit for each of the last intervals: whether it had a miss


class Arbiter:
    """A clear beat is a beat, however early. Where many are, the period is their mean interval.

    Times are in the tracker's units.
    """

    def __init__(self, shape: "Shape", tracker: "PeriodTracker") -> None:
        self.is_uneven = self.is_out_of_range = self._was_clean = False
        self._shape = shape
        self._held = tracker.held
        self._shortest = tracker.shortest_units
        self._span = tracker.longest_units - self._shortest
        self._since = self._mean = self._intervals = self._uneven_q8 = self._misses = 0
        self._last_ms = 0

    def restart(self) -> None:
        """Take an event after a long silence."""
        self._since = self._intervals = self._uneven_q8 = 0
        self.is_uneven = self.is_out_of_range = False

    def review(self, particles: "Any", gap: int) -> None:
        """Amend what `particles` have made of an event `gap` after the last."""
        shape = self._shape
        if shape.is_clean and not self._was_clean:  # what came before may have been noise
            self._since = self._intervals = 0
        self._was_clean = shape.is_clean
        if self._since < 1 << 18:
            self._since += gap
        if shape.is_beat or (shape.is_clean and self.is_uneven):
            particles.beat_q8 = _CERTAIN_Q8
        if 2 * particles.beat_q8 >= _CERTAIN_Q8:
            self._measure(self._since, particles.period)
            self._since = 0
        if self.is_out_of_range:
            particles.beat_q8, particles.evidence_q5 = 0, _REFUTED_Q5
        elif self.is_uneven:
            particles.period = self._shortest + saturate(self._mean, self._shortest, self._span)
            if particles.evidence_q5 < 0 and shape.is_clean:
                particles.evidence_q5 = 0

    def count(self, periods: int, interval_ms: int, period_ms: int) -> int:
        """The beats that an interval stands for, which is nearest to `periods` of the period."""
        last_ms, self._last_ms = self._last_ms, interval_ms
        if not self._shape.is_clean:
            return periods
        if periods == 2 and 4 * last_ms < 3 * period_ms:  # the pause after an early beat
            return 1 if 2 * (last_ms + interval_ms) < 5 * period_ms else 2
        if periods == 2 and self.is_uneven:
            return 1 if 4 * interval_ms < 7 * period_ms else 2
        return periods or int(self._shape.is_beat or self.is_uneven)

    def shows_interval(self, interval_ms: int) -> bool:
        """Whether two of the last few events, both tall, came `interval_ms` apart, give or take."""
        held = self._held
        slot = held.newest
        tall = held.heights[slot] * 3 >> 2
        while (held.newest - slot) % _HELD_SLOTS < _WITNESSES:
            if held.heights[slot] > tall < held.heights[slot - 1]:
                gap_ms = (held.times_ms[slot] - held.times_ms[slot - 1]) & _MASK
                if abs(gap_ms - interval_ms) < interval_ms // 10:
                    return True
            slot = (slot - 1) % _HELD_SLOTS
        return False

    def certain_before(self, slot: int, period_ms: int) -> int:
        """The held event just before that one, if it was certainly a beat and is near; or -1."""
        held, before = self._held, (slot - 1) % _HELD_SLOTS
        if held.beat_pcts[before] < 100 or (held.newest - slot) % _HELD_SLOTS + 1 >= held.count:
            return -1
        gap_ms = (held.times_ms[slot] - held.times_ms[before]) & _MASK
        return before if gap_ms < 2 * period_ms else -1

    def _measure(self, interval: int, period: int) -> None:
        if self._intervals < _MEMORY:
            self._intervals += 1
        self._mean += (interval - self._mean) // self._intervals
        is_known = self._shape.is_clean or not 0 <= interval - self._shortest <= self._span
        self.is_out_of_range = is_known and not 0 <= self._mean - self._shortest <= self._span
        # Beats missed at random leave the rhythm even. A miss after every other beat does not.
        periods = (interval + (period >> 1)) // period
        self._misses = (self._misses << 1 | (periods > 1)) & _PATTERN
        is_off = (interval + (period >> 3)) % period > 2 * (period >> 3)
        repeats = self._misses > 0 and self._misses >> 2 == self._misses & _PATTERN >> 2
        self._judge(self._shape.is_clean and (is_off or repeats))

    def _judge(self, is_off: bool) -> None:
        memory = self._intervals + 3 if self._intervals + 3 < _UNEVEN_MEMORY else _UNEVEN_MEMORY
        self._uneven_q8 += (256 * is_off - self._uneven_q8) // memory
        self.is_uneven = self._uneven_q8 > (_EVEN_Q8 if self.is_uneven else _UNEVEN_Q8)
