"""Detector, tracker and K-ADWIN in a row, giving the device's records as floats."""

from collections.abc import Callable, Iterator
from typing import Protocol

from nextbeat import defaults, records
from nextbeat_host.reference.event import Event
from nextbeat_host.reference.grid import Block, Gap, Grid, Tick
from nextbeat_host.reference.kadwin import KAdwin
from nextbeat_host.reference.tracker import PeriodTracker
from nextbeat_host.settings import Settings

Record = tuple[float, ...]

_HABITS = {
    "steps": defaults.StepHabits,
    "pulse": defaults.PulseHabits,
    "events": defaults.Habits,
}
_CENTIMINUTE_MS = 6e6


class Detector(Protocol):
    HEIGHT_UNIT: float

    def update(self, tick: Tick) -> Event | None: ...


class Pipeline:
    """Tracks events, steadies their rate and reports."""

    def __init__(self, settings: Settings) -> None:
        habits = _HABITS[settings.signal]
        self.tracker = PeriodTracker(settings.period_ms, settings.particles, settings.seed, habits)
        self.period_ms = 0.0
        self._pace = KAdwin(*settings.period_ms, max_width=128, spread_pct=8)

    def summary(self, now_ms: float, faults: int) -> Record:
        return records.SUMMARY, now_ms, self.tracker.count, self.period_ms, faults

    def expire(self, now_ms: float, at_ms: float) -> Iterator[Record]:
        if self.tracker.expire(now_ms):
            yield records.LOCK, at_ms, records.NO_SIGNAL

    def on_event(self, event: Event, at_ms: float, height_unit: float) -> Iterator[Record]:
        yield from self.expire(event.t_ms, at_ms)
        tracker = self.tracker
        was_locked = tracker.locked
        beats = tracker.update(event)
        self.period_ms = period_ms = tracker.period
        height, beat_pct = event.height / height_unit, 100 * tracker.particles.beat
        yield records.EVENT, event.t_ms, at_ms, height, beat_pct, period_ms
        if tracker.locked != was_locked:
            self._pace.reset()
            yield records.LOCK, at_ms, records.LOCKED if tracker.locked else records.NO_RHYTHM
        if not beats:
            return
        if 0 < self._pace.width < 10 and not 2 / 3 < self._pace.estimate / period_ms < 4 / 3:
            self._pace.reset()  # the lock began at half or twice the rate
        changed = self._pace.update(period_ms)
        rate_cpm = _CENTIMINUTE_MS / self._pace.estimate
        if changed:
            yield records.CHANGE, at_ms, rate_cpm
        for t_ms, count, next_ms, margin_ms, confidence in beats:
            forecast = next_ms, next_ms - margin_ms, next_ms + margin_ms, 100 * confidence
            yield records.BEAT, t_ms, at_ms, count, period_ms, rate_cpm, *forecast


class SamplePipeline(Pipeline):
    """A pipeline whose events come from a detector. `tap` is shown each tick."""

    def __init__(
        self, settings: Settings, detector: Detector, tap: Callable[[Tick], None] = lambda _: None
    ) -> None:
        super().__init__(settings)
        self.grid, self.detector = Grid(settings.channels), detector
        self._tap, self._gaps = tap, 0

    def feed(self, rows: Block) -> Iterator[Record]:
        """The records that these rows give."""
        return map(self.amend, self._feed(rows))

    def summarize(self) -> Record:
        return self.amend(self.summary(self.grid.now_ms, self._gaps))

    def amend(self, record: Record) -> Record:
        """Each record passes through this on its way out."""
        return record

    def on_wake(self, now_ms: float) -> Iterator[Record]:
        return self.expire(now_ms, now_ms)

    def _feed(self, rows: Block) -> Iterator[Record]:
        for tick in self.grid.ticks([rows]):
            if isinstance(tick, Gap):
                self._gaps += 1
                yield records.GAP, *tick
            else:
                self._tap(tick)
                if event := self.detector.update(tick):
                    yield from self.on_event(event, tick.at_ms, self.detector.HEIGHT_UNIT)
            yield from self.on_wake(tick.at_ms)
