"""The device's filter, the published one and the baselines, behind one interface."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.periodic_events import baselines
from nextbeat_host.reference.paper_filter import PaperFilter
from nextbeat_host.replay import replay, settings_for
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import ReadOptions, Trace, trace_from_arrays

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Task:
    """Estimate a period between `low` and `high`, after each of the events numbered in `after`."""

    times: Floats
    after: Sequence[int]
    low: float
    high: float
    particles: int = 256
    seed: int = 1
    history: int | None = None  # events that a baseline looks back over; None for all


class Estimates(NamedTuple):
    periods: Floats
    next_beats: Floats


def replayed(
    trace: Trace, particles: int | None = None, seed: int | None = None
) -> list[dict[str, Any]]:
    """The records of `nextbeat replay --events`."""
    with open_runtime("python") as runtime:
        return list(replay(trace, runtime, settings_for(trace, particles, seed)))


def device(task: Task) -> Estimates:
    """The integer code, as `nextbeat replay --signal events --period LOW:HIGH` runs it."""
    options = ReadOptions(period=(task.low, task.high))
    trace = trace_from_arrays("events", "events", task.times, options=options)
    events = [r for r in replayed(trace, task.particles, task.seed) if r["type"] == "event"]
    periods = np.array([event["period"] for event in events], dtype=float)
    is_beat = [event["beat"] for event in events]
    last_beats = np.maximum.accumulate(np.where(is_beat, task.times, task.times[0]))
    return Estimates(periods[task.after], (last_beats + periods)[task.after])


def published(step: float, task: Task) -> Estimates:
    """The paper's filter, with the middle of the range as its prior's mean."""
    tracker = PaperFilter(math.sqrt(task.low * task.high), task.particles, task.seed, step)
    rows = []
    for t in task.times.tolist():
        tracker.update(t)
        rows.append((tracker.period, tracker.next_beat))
    return Estimates(*np.array(rows)[task.after].T)


def baseline(estimate: Callable[[Floats, float, float], float], task: Task) -> Estimates:
    """A baseline has no labels, so it expects the next beat one period after the last event."""
    history = task.history or len(task.times)
    periods = np.array(
        [estimate(task.times[: i + 1][-history:], task.low, task.high) for i in task.after]
    )
    return Estimates(periods, task.times[task.after] + periods)


DEVICE = "Device"
# The paper gives no size for its Cauchy steps: the smaller is steadier, the larger quicker.
PUBLISHED = {f"Published {step}": partial(published, step) for step in (0.003, 0.01)}
FILTERS = (DEVICE, *PUBLISHED)
METHODS: dict[str, Callable[[Task], Estimates]] = {
    DEVICE: device,
    **PUBLISHED,
    "Fourier": partial(baseline, baselines.fourier),
    "Autocorrelation": partial(baseline, baselines.autocorrelation),
    "Histogram": partial(baseline, baselines.histogram),
}
