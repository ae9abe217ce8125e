"""Detector, tracker and K-ADWIN in a row, giving the device's records as floats."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from nextbeat import defaults, records
from nextbeat_host.reference.event import Event
from nextbeat_host.reference.grid import Gap, Grid
from nextbeat_host.reference.kadwin import KAdwin
from nextbeat_host.reference.pulse_detector import PulseDetector
from nextbeat_host.reference.step_detector import StepDetector
from nextbeat_host.reference.tracker import PeriodTracker
from nextbeat_host.settings import Settings

Record = tuple[float, ...]

_HABITS = {
    "steps": defaults.StepHabits,
    "pulse": defaults.PulseHabits,
    "events": defaults.Habits,
}
_CENTIMINUTE_MS = 6e6


def run_reference(settings: Settings, blocks: Iterable[NDArray[np.int64]]) -> Iterator[Record]:
    """The records for rows `[t_ms, a, b, c]`, with a SUMMARY last."""
    pipeline = _Pipeline(settings)
    now_ms, gaps = 0.0, 0
    if settings.signal == "events":
        for block in blocks:
            for now_ms in block[:, 0].astype(float).tolist():
                yield from pipeline.on_event(Event(now_ms), now_ms, 1)
    else:
        grid = Grid(settings.channels)
        is_steps = settings.signal == "steps"
        detector = (
            StepDetector(settings.counts_per_g) if is_steps else PulseDetector(settings.channels)
        )
        for tick in grid.ticks(blocks):
            if isinstance(tick, Gap):
                gaps += 1
                yield records.GAP, *tick
            elif event := detector.update(tick):
                yield from pipeline.on_event(event, tick.at_ms, detector.HEIGHT_UNIT)
            yield from pipeline.expire(tick.at_ms, tick.at_ms)
        now_ms = grid.now_ms
    yield records.SUMMARY, now_ms, pipeline.tracker.count, pipeline.period_ms, gaps


class _Pipeline:
    def __init__(self, settings: Settings) -> None:
        habits = _HABITS[settings.signal]
        self.tracker = PeriodTracker(settings.period_ms, settings.particles, settings.seed, habits)
        self.period_ms = 0.0
        self._pace = KAdwin(*settings.period_ms, max_width=128, spread_pct=8)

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
