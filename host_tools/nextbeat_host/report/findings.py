"""What a run's records amount to: locks, segments, and how the predictions fared."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.analysis.segments import steady_stretches
from nextbeat_host.analysis.segments.pace import MIN_BEATS, PAUSE_PERIODS
from nextbeat_host.report.run import Record, Run, column, of_type
from nextbeat_host.traces.trace import Floats


@dataclass(frozen=True)
class Findings:
    """Times are the trace's own."""

    count: int
    start_s: float
    end_s: float
    beats: list[Record]
    rejected_s: Floats  # candidates that did not become beats
    locks: list[tuple[float, float]]
    segments: list[tuple[float, float, float]]  # start, end, rate a minute
    forecasts: Floats  # rows of [beat, predicted, low, high, what happened]

    @property
    def locked_share(self) -> float:
        """The share of the trace's time spent locked."""
        locked_s = sum(end - start for start, end in self.locks)
        return locked_s / (self.end_s - self.start_s) if locked_s else 0.0

    @property
    def held(self) -> NDArray[np.bool_]:
        """Whether each forecast's interval held the next beat."""
        _, _, low, high, actual = self.forecasts.T
        return (low <= actual) & (actual <= high)


def examine(run: Run) -> Findings:
    """Work through the records of one run."""
    summary = of_type(run.records, "summary")[-1]
    beats = of_type(run.records, "beat")
    beats_s = column(beats, "t")
    events_s = column(of_type(run.records, "event"), "t")
    is_beat = np.abs(offsets_from(beats_s, events_s)) <= 2 * run.trace.seconds_per_tick
    end_s = max(summary["at"], run.trace.origin_s + run.trace.seconds_per_tick)
    return Findings(
        count=summary["count"],
        start_s=run.trace.origin_s,
        end_s=end_s,
        beats=beats,
        rejected_s=events_s[~is_beat],
        locks=_locks(of_type(run.records, "lock"), end_s),
        segments=_segments(np.unique(beats_s)),
        forecasts=_forecasts(beats),
    )


def nearest(sorted_s: Floats, times_s: Floats) -> NDArray[np.intp]:
    """For each of `times_s`, the index of the nearest of `sorted_s`."""
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, times_s)


def offsets_from(sorted_s: Floats, times_s: Floats) -> Floats:
    """How far each of `times_s` is after the nearest of `sorted_s`; infinite if there is none."""
    if not len(sorted_s):
        return np.full(len(times_s), np.inf)
    return times_s - sorted_s[nearest(sorted_s, times_s)]


def _locks(changes: list[Record], end_s: float) -> list[tuple[float, float]]:
    ends = [change["t"] for change in changes[1:]] + [end_s]
    return [
        (change["t"], end) for change, end in zip(changes, ends, strict=False) if change["locked"]
    ]


def _segments(beats_s: Floats) -> list[tuple[float, float, float]]:
    if len(beats_s) < MIN_BEATS:
        return []
    return [(s.start_s, s.end_s, s.rate_per_minute) for s in steady_stretches(beats_s)]


def _forecasts(beats: list[Record]) -> Floats:
    """Only predictions that were sent before the next beat came, and were not cut by a pause."""
    rows = [
        (beat["t"], beat["next"], beat["low"], beat["high"], after["t"])
        for beat, after in pairwise(beats)
        if beat["at"] < after["t"] < beat["t"] + PAUSE_PERIODS * beat["period"]
    ]
    return np.array(rows, dtype=float).reshape(-1, 5)
