"""Stretches of steady cadence or pulse, from the times of the beats."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.segments.beam import search
from nextbeat_host.analysis.segments.noise import WHITE, step_scale
from nextbeat_host.analysis.segments.robust import median_filter
from nextbeat_host.analysis.segments.series import Floats, as_series, check_at_least
from nextbeat_host.errors import InputError

MIN_BEATS = 10
TOLERANCE = 0.05
PAUSE_PERIODS = 4.5  # a longer wait is no longer a few missed beats


@dataclass(frozen=True)
class Stretch:
    """Beats `first` to `last`, both included, with their times and their median rate."""

    first: int
    last: int
    start_s: float
    end_s: float
    rate_per_minute: float


def steady_stretches(
    beat_times_s: ArrayLike, *, tolerance: float = TOLERANCE, min_beats: int = MIN_BEATS
) -> list[Stretch]:
    """Cut at each pause, and wherever the pace changes by more than `tolerance` of itself.

    Bouts of fewer than `min_beats` belong to no stretch.
    """
    check_at_least("tolerance", tolerance, 0.001)
    check_at_least("min_beats", min_beats, 3)
    times = as_series(beat_times_s, min_beats)
    intervals = np.diff(times)
    if intervals.min() <= 0:
        raise InputError(f"beat {intervals.argmin() + 1} is not after the one before it: sort them")

    pauses = np.flatnonzero(intervals > PAUSE_PERIODS * median_filter(intervals)) + 1
    stretches = []
    for first, end in itertools.pairwise([0, *pauses.tolist(), len(times)]):
        if end - first < min_beats:
            continue
        log_rates = np.log(pair_rates(times[first:end]))
        for start, stop in itertools.pairwise(_bounds(log_rates, tolerance, min_beats)):
            rate = math.exp(np.median(log_rates[start:stop]))
            low, high = first + start, first + stop - 1
            stretches.append(Stretch(low, high, float(times[low]), float(times[high]), rate))
    return stretches


def pair_rates(times_s: Floats) -> Floats:
    """The rate per minute at each beat, over two intervals: left and right steps differ."""
    return np.pad(120 / (times_s[2:] - times_s[:-2]), 1, "edge")


def _bounds(log_rates: Floats, tolerance: float, min_beats: int) -> list[int]:
    # Steady means flat, and pace that wanders within the tolerance is noise.
    scale = max(step_scale(log_rates[::2]), tolerance)
    scales = np.full((len(log_rates), 3), scale)
    found = search(log_rates, scales, None, [WHITE], math.log(len(log_rates)), min_beats)
    bounds = [0, *found.changes([0] * len(log_rates)), len(log_rates)]

    levels = [np.median(log_rates[start:stop]) for start, stop in itertools.pairwise(bounds)]
    while len(levels) > 1 and (gaps := np.abs(np.diff(levels))).min() < math.log1p(tolerance):
        left = int(gaps.argmin())
        del bounds[left + 1]
        levels[left : left + 2] = [np.median(log_rates[bounds[left] : bounds[left + 1]])]
    return bounds
