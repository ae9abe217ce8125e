"""The shipped tracker: the particles' labels, the lock, held-back beats and the forecast."""

import math
from collections import deque
from itertools import pairwise
from typing import NamedTuple

from nextbeat.defaults import PARTICLES, SEED, Habits
from nextbeat_host.reference.arbiter import Arbiter
from nextbeat_host.reference.event import Event
from nextbeat_host.reference.forecast import Forecast
from nextbeat_host.reference.particles import Particles

_MOST_EVIDENCE = 3.0  # nats that one event's timing gives or takes
_UNLIKE = 2.5  # nats by which a beat's shape may fall short of the usual, and still be one
_FREE_JITTER = 1 / 8  # of the period
_MOST_MISSED = 2
_DOUBTED_EVENTS = 6
_HELD_EVENTS = 32
_WITNESSES = 4  # intervals


class Beat(NamedTuple):
    t_ms: float
    total: int  # beats so far, with those missed
    next_ms: float
    margin_ms: float
    confidence: float


class _Held(NamedTuple):
    t_ms: float
    height: float
    beat: float


class PeriodTracker:
    """Tells beats from noise in a stream of events, with as many particles as asked."""

    def __init__(
        self,
        period_ms: tuple[float, float],
        particles: int = PARTICLES,
        seed: int = SEED,
        habits: type[Habits] = Habits,
    ) -> None:
        drift, rebirth = habits.drift_per_mille / 1000, habits.rebirth_per_mille / 1000
        self.particles = Particles(particles, seed, period_ms, drift, rebirth)
        self.arbiter: Arbiter | None = None  # may overrule the particles
        self.locked = False
        self.count = 0
        self.period = 0.0
        self._doubts = 0
        self._toll, self._cap = habits.toll_decinats / 10, habits.cap_decinats / 10
        self._lock, self._unlock = habits.lock_decinats / 10, habits.unlock_decinats / 10
        self._slack = habits.slack_pct / 100
        self._forecast = Forecast(habits.last_echo_pct / 100, habits.earlier_echo_pct / 100)
        self._shortest_ms, self._longest_ms = _, longest_ms = period_ms
        self._restart_ms = 3 * longest_ms
        self._patience_ms = max(habits.patience_ms or self._restart_ms, 1.25 * longest_ms)
        self._most_skips = habits.most_skips
        self._held: deque[_Held] = deque(maxlen=_HELD_EVENTS)
        self._recent: deque[Event] = deque(maxlen=_WITNESSES + 1)
        self._evidence = self._shape = 0.0
        self._event_ms = self._beat_ms = self._heard_ms = -math.inf
        self._skips = 0

    def expire(self, now_ms: float) -> bool:
        """End the lock if no beat has come for too long; return True if that ended one."""
        expired = self.locked and now_ms - self._heard_ms >= self._patience_ms
        if expired:
            self.locked, self._evidence = False, 0.0
        return expired

    def update(self, event: Event) -> list[Beat]:
        """Take an event; return the beats that are now counted."""
        self.expire(event.t_ms)
        self._filter(event)
        self._accept_period(self._beat_period(event))
        self._held.append(_Held(event.t_ms, event.height, self.particles.beat))
        self._recent.append(event)
        self.locked &= self._evidence >= self._unlock
        if self.particles.beat < 0.5:
            return []
        # Loud noise in place of a signal has peaks that fall in time, and must not keep the lock.
        if event.evidence >= self._shape - _UNLIKE or not self.locked:
            self._heard_ms = event.t_ms
            self._shape += (event.evidence - self._shape) / 8
        chain = []
        if self.locked or self._may_lock():
            chain = [self._held[-1]] if self.locked else self._trace_back()
            self.locked = True
        return [beat for beat in map(self._count_beat, chain) if beat]

    def _filter(self, event: Event) -> None:
        gap_ms, self._event_ms = max(event.t_ms - self._event_ms, 0), event.t_ms
        if gap_ms >= self._patience_ms:
            self._evidence = 0.0
        if gap_ms > self._restart_ms:
            self.particles.restart()
            if self.arbiter:
                self.arbiter.restart()
            return
        self.particles.update(gap_ms, min(event.odds, 4))
        if self.arbiter:
            self.arbiter.review(self.particles, gap_ms)
        timing = min(self.particles.evidence, _MOST_EVIDENCE)
        gain = max(timing + self._fit(event) * self.particles.beat - self._toll, -_MOST_EVIDENCE)
        self._evidence = min(max(self._evidence + gain, 0), self._cap)

    def _beat_period(self, event: Event) -> float:
        """The particles' period, unless the looks show that it spans two beats, or half of one.

        Then their label of this event may be wrong too.
        """
        period = self.particles.period
        if period > event.longest_ms and period / 2 >= self._shortest_ms:
            if abs(event.t_ms - self._beat_ms - self.period) < self.period / 3:  # the faint one
                self.particles.beat = max(self.particles.beat, 0.5)
            return period / 2
        if abs(period - event.half_beat_ms) < period / 8 and 2 * period < self._longest_ms:
            if event.odds < 1:  # the lower bump
                self.particles.beat = 0.0
            if not self.locked:  # or the lock would begin by counting both
                self._doubts = 0
            return 2 * period
        return period

    def _fit(self, event: Event) -> float:
        """The evidence of an event's looks, given the rhythm that it would belong to."""
        fit = event.evidence - max(event.shortest_ms - self.period, 0) / 32
        return fit - event.jitter_toll * max(self.particles.jitter - _FREE_JITTER, 0)

    def _accept_period(self, period: float) -> None:
        """A far-off period has to last, a longer one above all: missed beats look just like it."""
        if self.arbiter and self.arbiter.is_uneven:
            self._doubts = 0
        if self._doubts > 0 and period > 1.5 * self.period:
            self._doubts -= not self._still_shows(self.period)
        elif self._doubts > 0 and period < 0.75 * self.period:
            self._doubts -= 2
        else:
            self.period = period
            self._doubts = _DOUBTED_EVENTS if self._evidence >= self._lock / 2 else self._doubts - 1

    def _may_lock(self) -> bool:
        return self._evidence >= self._lock and not self._still_shows(self.period / 2)

    def _still_shows(self, period: float) -> bool:
        """Whether tall peaks came this far apart just now, so that half the rate is misses."""
        tall = 0.75 * self._recent[-1].height
        return self.arbiter is not None and any(
            min(a.height, b.height) > tall and abs((b.t_ms - a.t_ms) / period - 1) < 0.1
            for a, b in pairwise(self._recent)
        )

    def _trace_back(self) -> list[_Held]:
        """Chain beats back from the newest event, over one missed at most."""
        chain = [self._held[-1]]
        while earlier := self._before(chain[0]):
            chain.insert(0, earlier)
        return chain

    def _before(self, later: _Held) -> _Held | None:
        """The event just before, if it was certainly a beat and not long ago; or one in time."""
        place = self._held.index(later)
        before = self._held[place - 1]
        is_near = place > 0 and later.t_ms - before.t_ms < 2 * self.period
        if self.arbiter and is_near and before.beat >= 1:
            return before
        return self._nearest(later, 1) or self._nearest(later, 2)

    def _nearest(self, later: _Held, periods: int) -> _Held | None:
        def distance(held: _Held) -> float:
            return abs((later.t_ms - held.t_ms) / self.period - periods)

        least_height = self._held[-1].height / 4
        near = (h for h in self._held if distance(h) < self._slack and h.height > least_height)
        return min(near, key=distance, default=None)

    def _count_beat(self, held: _Held) -> Beat | None:
        period, interval = self.period, held.t_ms - self._beat_ms
        periods = int(min(interval / period + 0.5, _MOST_MISSED + 2))
        if self.arbiter:
            periods = self.arbiter.count(periods, interval, period)
        if not periods:
            return None
        missed = 0
        if periods > _MOST_MISSED + 1:
            self._forecast.restart(period)
        else:
            missed = periods - 1
            self._forecast.update(interval, period, missed)
            self._skips = self._skips + 1 if missed else 0
            if self._skips == self._most_skips > 0:  # not misses, then, but a slower rhythm
                self.particles.restart()
        self._held.clear()
        self.count += 1 + missed
        self._beat_ms = held.t_ms
        confidence = held.beat * (1 + self._evidence / self._cap) / 2
        next_ms = held.t_ms + self._forecast.interval
        return Beat(held.t_ms, self.count, next_ms, self._forecast.margin, confidence)
