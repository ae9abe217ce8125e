"""Simulated event streams and the error measure of Ghosh, Lucas and Sarkar (2017), section 4.2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.errors import InputError


@dataclass(frozen=True)
class EventStream:
    """Events in time order, with the truth about each."""

    times: NDArray[np.float64]
    is_beat: NDArray[np.bool_]
    periods: NDArray[np.float64]  # the period that was in force at each event


def generate_events(
    period: float | Sequence[float] = 10.0,
    *,
    beats: int = 40,
    jitter: float = 0.1,
    noise: float = 0.05,
    missed: float = 0.0,
    seed: int = 1,
) -> EventStream:
    """Beats from time 0 at normally distributed intervals, merged with Poisson noise.

    `jitter` is the intervals' deviation as a share of the period, and `noise` the mean number of
    noise events a period. Beyond the paper, each beat but the first is lost with probability
    `missed`, and several periods share the `beats` equally, one after another.
    """
    stages = np.atleast_1d(np.asarray(period, float))
    if not (len(stages) and np.all((stages > 0) & np.isfinite(stages)) and beats >= 2):
        raise InputError("the period must be positive, and there must be two beats or more")
    if not (0 <= jitter < math.inf and 0 <= noise < math.inf and 0 <= missed < 1):
        raise InputError("jitter and noise must be 0 or more, and missed from 0 to below 1")
    rng = np.random.default_rng(seed)

    periods = stages[np.arange(1, beats) * len(stages) // beats]
    intervals = np.zeros(beats - 1)
    while (redraw := intervals <= 0).any():
        intervals[redraw] = rng.normal(periods[redraw], jitter * periods[redraw])
    beat_times = np.concatenate([[0], intervals.cumsum()])

    # A Poisson process is a Poisson number of events in each interval, spread evenly over it.
    within = np.repeat(np.arange(beats - 1), rng.poisson(noise * intervals / periods))
    noise_times = beat_times[within] + intervals[within] * rng.random(len(within))

    seen = np.concatenate([[True], rng.random(beats - 1) >= missed])
    times = np.concatenate([beat_times[seen], noise_times])
    in_force = np.concatenate([np.append(periods[0], periods)[seen], periods[within]])
    order = times.argsort(kind="stable")
    return EventStream(times[order], order < seen.sum(), in_force[order])


def period_error(estimate: float, period: float) -> float:
    """|ln(estimate / period)|: twice and half are equally wrong, and none is infinitely so."""
    return abs(math.log(estimate / period)) if estimate > 0 else math.inf
