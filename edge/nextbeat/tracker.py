"""The period of a stream of events, and the time of its next beat.

After Ghosh, Lucas and Sarkar, "Finding Periodic Discrete Events in Noisy Streams" (2017).
"""

from nextbeat._checks import check_integer
from nextbeat._events import HeldEvents, Looks
from nextbeat._forecast import Forecast
from nextbeat._viper import const
from nextbeat.defaults import PARTICLES, SEED, Habits
from nextbeat.records import LOCKED, NO_RHYTHM, NO_SIGNAL

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_MASK = const((1 << 29) - 1)
_MOST_EVIDENCE_Q5 = const(96)  # that one event's timing gives or takes: three nats
_UNLIKE_Q5 = const(80)  # how far a beat's shape may fall short of the usual, and still be one
_FREE_JITTER_Q15 = const(4096)  # an eighth of the period
_MOST_MISSED = const(2)
_DOUBTED_EVENTS = const(6)
_PLAIN = Looks()


class PeriodTracker:
    """Tells beats from noise in a stream of event times, and predicts the next beat.

    `period_ms` is the shortest and the longest period to look for. Times wrap at 2^29 ms.
    Allocates only when it is built.

    >>> tracker = PeriodTracker(period_ms=(300, 1500))
    >>> beats = [tracker.update(t) for t in sorted([800 * i for i in range(20)] + [12500])]
    >>> beats[-5:], tracker.count, tracker.period_ms, tracker.next_ms
    ([False, True, True, True, True], 20, 800, 16000)
    """

    allocates = False  # whether `update` may, so that a loop must not lock the heap

    def __init__(
        self,
        period_ms: "tuple[int, int]",
        particles: int = PARTICLES,
        seed: int = SEED,
        *,
        _habits: "type[Habits]" = Habits,
        _listener: "Any" = None,
    ) -> None:
        shortest_ms, longest_ms = period_ms
        check_integer("period_ms[0]", shortest_ms, 8, (1 << 24) - 1)
        check_integer("period_ms[1]", longest_ms, shortest_ms + 1, min(shortest_ms, 1 << 18) * 64)
        check_integer("particles", particles, 4, 1024)
        check_integer("seed", seed, 0, _MASK)
        self.locked = False
        self.count = 0  # beats while locked, with those missed and those that led to the lock
        self.missed = 0  # beats inferred just before the last counted one
        self.beat_pct = 0  # chance that the last event was a beat
        self.period_ms = 0
        self.beat_ms = 0  # the last counted beat
        self.next_ms = 0
        self.low_ms = 0  # the next beat comes from low_ms to high_ms nine times in ten
        self.high_ms = 0
        self.confidence_pct = 0
        self.faults = 0  # events out of order

        # A unit is a power of two of a ms, chosen so that the longest period fills 16 bits.
        self._up, self._down = 7, 0
        while longest_ms >= 1 << (16 - self._up + self._down):
            if self._up:
                self._up -= 1
            else:
                self._down += 1
        self.shortest_units = self.to_units(shortest_ms)
        self.longest_units = self.to_units(longest_ms)
        self.period_units = 0
        self.arbiter: Any = None  # may overrule the particles

        self._particles = self._build_particles(particles, seed, _habits)
        self._toll_q5 = _habits.toll_decinats * 32 // 10
        self._lock_q5 = _habits.lock_decinats * 32 // 10
        self._unlock_q5 = _habits.unlock_decinats * 32 // 10
        self._cap_q5 = _habits.cap_decinats * 32 // 10
        self.held = HeldEvents(_habits.slack_pct)
        self._forecast = Forecast(_habits.last_echo_pct, _habits.earlier_echo_pct)
        self._restart_ms = 3 * longest_ms
        self._patience_ms = max(_habits.patience_ms or self._restart_ms, longest_ms * 5 // 4)
        self._most_skips = _habits.most_skips
        self._listener = _listener
        self._evidence_q5 = 0
        self._event_ms = 0
        self.deadline_ms = 0  # of the lock, unless a beat comes that looks like the others
        self._shape_q5 = 0  # their usual evidence
        self._skips = 0  # intervals in a row with a beat missed
        self._has_beat = False
        self._doubts = 0
        # Bound once, since a board takes ten times as long to find a method as an attribute.
        self._to_ms, self._to_units, self._expire = self._units_to_ms, self.to_units, self.expire

    def jitter_ms(self) -> int:
        """The standard deviation of the intervals between beats."""
        return self._to_ms(self.period_units * (self._particles.jitter_q15 * 5 >> 5) >> 12)

    def noise_pct(self) -> int:
        """Noise events for each hundred beats."""
        return self._particles.noise_q12 * 100 >> 12

    def update(self, t_ms: int, _looks: Looks = _PLAIN) -> bool:
        """Take an event; return True if it is more likely a beat than noise, locked or not."""
        t_ms &= _MASK
        if self.period_ms and 0 < (self._event_ms - t_ms) & _MASK < self._restart_ms:
            self.faults = (self.faults + 1) & _MASK
            return False
        self._expire(t_ms)
        self._filter((t_ms - self._event_ms) & _MASK if self.period_ms else _MASK, _looks)
        self._event_ms = t_ms
        self._accept_period(self._beat_period(_looks))
        self.held.add(t_ms, _looks.height, self.beat_pct)
        if self._listener is not None:
            self._listener.on_label(t_ms, _looks.height)
        if self.locked and self._evidence_q5 < self._unlock_q5:
            self._set_lock(NO_RHYTHM)
        if self.beat_pct < 50:
            return False
        # Loud noise in place of a signal has peaks that fall in time, and must not keep the lock.
        if _looks.evidence_q5 >= self._shape_q5 - _UNLIKE_Q5 or not self.locked:
            self.deadline_ms = (t_ms + self._patience_ms) & _MASK
            self._shape_q5 += (_looks.evidence_q5 - self._shape_q5) >> 3
        if self.locked:
            self._count_beat(self.held.newest)
        elif self._evidence_q5 >= self._lock_q5 and not self._still_shows(self.period_ms >> 1):
            self._set_lock(LOCKED)
            self._count_held_beats()
        return True

    def expire(self, now_ms: int) -> None:
        """End the lock if no beat has come for too long. Call it while there are no events."""
        # A clock read just before an interrupt brought a beat is behind it, not days ahead.
        if self.locked and (now_ms - self.deadline_ms) & _MASK < _MASK - 2 * self._patience_ms:
            self._evidence_q5 = 0
            self._set_lock(NO_SIGNAL)

    def to_units(self, ms: int) -> int:
        """A duration in the unit of `period_units`."""
        return ms << self._up >> self._down

    def _build_particles(self, count: int, seed: int, habits: "type[Habits]") -> "Any":
        from nextbeat._particles import Particles

        return Particles(count, seed, self.shortest_units, self.longest_units, habits)

    def _filter(self, gap_ms: int, looks: Looks) -> None:
        particles = self._particles
        if gap_ms >= self._patience_ms:
            self._evidence_q5 = 0
        if gap_ms > self._restart_ms:
            particles.restart()
            if self.arbiter is not None:
                self.arbiter.restart()
        else:
            gap = gap_ms << self._up >> self._down
            particles.update(gap, looks.odds_q8)
            if self.arbiter is not None:
                self.arbiter.review(particles, gap)
            self._add_evidence(particles.evidence_q5, self._fit_q5(looks) * particles.beat_q8 >> 8)
        self.beat_pct = particles.beat_q8 * 100 >> 8

    def _beat_period(self, looks: Looks) -> int:
        """The particles' period, unless the looks show that it spans two beats, or half of one.

        Then their label of this event may be wrong too.
        """
        period = self._particles.period
        if not looks.longest_ms | looks.half_beat_ms:
            return period
        period_ms = self._to_ms(period)
        if 0 < looks.longest_ms < period_ms and period >> 1 >= self.shortest_units:
            off_ms = ((self._event_ms - self.beat_ms) & _MASK) - self.period_ms
            if self.beat_pct < 50 and abs(off_ms) < self.period_ms // 3:  # the faint one
                self.beat_pct = 50
            return period >> 1
        if abs(period_ms - looks.half_beat_ms) < period_ms >> 3 and 2 * period < self.longest_units:
            if looks.odds_q8 < 256:  # the lower bump
                self.beat_pct = 0
            if not self.locked:  # or the lock would begin by counting both
                self._doubts = 0
            return period << 1
        return period

    def _fit_q5(self, looks: Looks) -> int:
        """The evidence of an event's looks, given the rhythm that it would belong to."""
        fit_q5 = looks.evidence_q5
        if self.period_ms < looks.shortest_ms:
            fit_q5 -= looks.shortest_ms - self.period_ms  # a nat for each 32 ms
        if looks.jitter_toll_q5:
            excess_q15 = self._particles.jitter_q15 - _FREE_JITTER_Q15
            if excess_q15 > 0:
                fit_q5 -= looks.jitter_toll_q5 * excess_q15 >> 15
        return fit_q5

    def _accept_period(self, period: int) -> None:
        """A far-off period has to last, a longer one above all: missed beats look just like it."""
        if self.arbiter is not None and self.arbiter.is_uneven:
            self._doubts = 0
        doubts, last = self._doubts, self.period_units
        if doubts > 0 and 2 * period > 3 * last:
            self._doubts -= not self._still_shows(self.period_ms)
        elif doubts > 0 and 4 * period < 3 * last:
            self._doubts = doubts - 2
        else:
            self.period_units = period
            self.period_ms = self._to_ms(period)
            if self._evidence_q5 >= self._lock_q5 >> 1:
                self._doubts = _DOUBTED_EVENTS
            elif doubts > 0:
                self._doubts = doubts - 1

    def _add_evidence(self, timing_q5: int, shape_q5: int) -> None:
        gain_q5 = timing_q5 if timing_q5 < _MOST_EVIDENCE_Q5 else _MOST_EVIDENCE_Q5
        gain_q5 += shape_q5 - self._toll_q5
        sum_q5 = gain_q5 if gain_q5 > -_MOST_EVIDENCE_Q5 else -_MOST_EVIDENCE_Q5
        sum_q5 += self._evidence_q5
        self._evidence_q5 = self._cap_q5 if sum_q5 > self._cap_q5 else sum_q5 if sum_q5 > 0 else 0

    def _still_shows(self, period_ms: int) -> bool:
        """Whether tall peaks came this far apart just now, so that half the rate is misses."""
        return self.arbiter is not None and self.arbiter.shows_interval(period_ms)

    def _set_lock(self, state: int) -> None:
        self.locked = state == LOCKED
        self.confidence_pct = 0
        if self._listener is not None:
            self._listener.on_lock(state)

    def _count_held_beats(self) -> None:
        slot = self.held.trace_back(self.period_ms, self.arbiter)
        while slot != self.held.newest:
            self._count_beat(slot)
            slot = self.held.followers[slot]
        self._count_beat(slot)

    def _count_beat(self, slot: int) -> None:
        t_ms = self.held.times_ms[slot]
        if not self._measure((t_ms - self.beat_ms) & _MASK if self._has_beat else _MASK):
            return
        self._has_beat = True
        self.held.count = 0
        self.count = (self.count + 1 + self.missed) & _MASK
        self.beat_ms = t_ms
        self.next_ms = t_ms = (t_ms + self._to_ms(self._forecast.interval)) & _MASK
        margin_ms = self._to_ms(self._forecast.margin)
        self.low_ms = (t_ms - margin_ms) & _MASK
        self.high_ms = (t_ms + margin_ms) & _MASK
        belief_q5 = self._evidence_q5 + self._cap_q5
        self.confidence_pct = self.held.beat_pcts[slot] * belief_q5 // (2 * self._cap_q5)
        if self._listener is not None:
            self._listener.on_beat()

    def _measure(self, interval_ms: int) -> bool:
        """Set `missed` and the forecast; return False for a beat too soon after the last."""
        period_ms = self.period_ms
        periods = (interval_ms + (period_ms >> 1)) // period_ms
        if self.arbiter is not None:
            periods = self.arbiter.count(periods, interval_ms, period_ms)
        if periods > _MOST_MISSED + 1:
            self.missed = 0
            self._forecast.restart(self.period_units)
        elif periods:
            self.missed = periods - 1
            self._forecast.update(self._to_units(interval_ms), self.period_units, self.missed)
            self._skips = self._skips + 1 if self.missed else 0
            if self.missed and self._skips == self._most_skips:
                self._particles.restart()  # not misses, then, but a slower rhythm
        return periods > 0

    def _units_to_ms(self, units: int) -> int:
        return ((units << self._down) + (1 << self._up >> 1)) >> self._up
