"""The default method: it learns the noise's kind and size, so it needs no settings."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.segments.beam import OUTLIER_COST, search
from nextbeat_host.analysis.segments.costs import Cost
from nextbeat_host.analysis.segments.noise import NOISES, WHITE, Noise, local_scales
from nextbeat_host.analysis.segments.robust import mad, median_filter
from nextbeat_host.analysis.segments.series import Floats, as_series, check_at_least
from nextbeat_host.errors import InputError

MIN_SIZE = 5

_SAMPLE_PIECES, _PIECE_SIZE = 4, 500  # how much of a long series the noise is chosen on
# Many small changes look much like a random walk. So while the noise is being chosen, independent
# noise has cheap changes, and a head start on each value.
_CHOOSING_PENALTIES = np.array([2.0 if noise is WHITE else 6.0 for noise in NOISES])
_WHITE_HEAD_START = 0.06
_FARTHEST = 1e30  # noise widths: keeps every square finite


@dataclass(frozen=True)
class Segment:
    """`values[start:stop]`, with its median, the ends of its robust line, and the MAD about it."""

    start: int
    stop: int
    median: float
    first_level: float
    last_level: float
    spread: float


@dataclass(frozen=True)
class Segmentation:
    """The index of each new segment's first value, and the kind of noise between them."""

    changes: list[int]
    noise: str


def find_changes(
    values: ArrayLike,
    *,
    penalty: float | None = None,
    min_size: int = MIN_SIZE,
    count: int | None = None,
) -> Segmentation:
    """Find where a series changes its level, slope or spread, ignoring outliers.

    `penalty` is the price of a change in log likelihood (default: about the log of the length,
    or more where outliers are common). `count` asks for exactly that many changes instead.

    >>> find_changes([3, 4, 3, 90, 4, 3, 4, 3, 20, 21, 20, 21, 0, 20, 21, 20]).changes
    [8]
    """
    check_at_least("min_size", min_size, 1)
    series = as_series(values, min_size)
    if penalty is not None:
        check_at_least("penalty", penalty, 0)
    if count is not None and not 0 <= count < len(series) // min_size:
        raise InputError(
            f"{len(series)} values hold from 0 to {len(series) // min_size - 1} changes "
            f"{min_size} apart, not {count}"
        )

    scales = local_scales(series)
    unit = float(np.median(scales[:, 0]))
    series = np.clip(series - np.median(series), -_FARTHEST * unit, _FARTHEST * unit) / unit
    scales = np.maximum(np.minimum(scales, _FARTHEST * unit) / unit, 1 / _FARTHEST)
    slope_scale = _slope_scale(series)
    noise = _choose_noise(series, scales, slope_scale)

    if count is None:
        if penalty is None:
            penalty = _default_penalty(series, scales)
        found = search(series, scales, slope_scale, [noise], penalty, min_size)
        return Segmentation(found.changes([0] * len(series)), noise.name)
    found = search(series, scales, slope_scale, [noise] * (count + 1), 0, min_size, counted=True)
    return Segmentation(found.changes(range(count, 0, -1)), noise.name)


def describe_segments(values: ArrayLike, changes: list[int]) -> list[Segment]:
    """The segments that the changes, from any method, cut the series into."""
    series = as_series(values)
    segments = []
    for start, stop in itertools.pairwise([0, *changes, len(series)]):
        if start >= stop:
            raise InputError(f"changes must rise, from 1 to at most {len(series) - 1}")
        part = series[start:stop]
        low, high = np.quantile(part, [0.25, 0.75])
        near = np.clip(part, low - 3 * (high - low), high + 3 * (high - low))  # for a quick fit
        first, slope = Cost(fit="robust-line").line(near)
        spread = mad(part - slope * np.arange(len(part)))
        last = first + slope * (len(part) - 1)
        segments.append(Segment(start, stop, float(np.median(part)), first, last, spread))
    return segments


def _default_penalty(series: Floats, scales: Floats) -> float:
    """About the log of the length, or enough that a chance run of outliers is no segment."""
    outlying = np.abs(series - median_filter(series, 7)) > 3 * scales[:, 0]
    share = min(max(float(outlying.mean()), 0.01), 0.35)
    chance_run = math.log(20 * len(series)) / math.log((1 - share) / share)  # in 1 series of 20
    # Such a segment takes two changes, each of which also forgoes its first value's likelihood.
    return max(math.log(len(series)) + 1, OUTLIER_COST * (chance_run / 2 - 1))


def _slope_scale(series: Floats) -> float:
    """About the steepest slope that lasts, as a jump does not."""
    rises = np.diff(median_filter(series, 2), prepend=series[0])
    return float(np.abs(median_filter(rises, 7)).max())


def _choose_noise(series: Floats, scales: Floats, slope_scale: float) -> Noise:
    """The noise under which the best segmentation is likeliest."""
    if len(series) > _SAMPLE_PIECES * _PIECE_SIZE:
        starts = np.linspace(0, len(series) - _PIECE_SIZE, _SAMPLE_PIECES).astype(int)
        sample = (starts[:, None] + np.arange(_PIECE_SIZE)).ravel()
        series, scales = series[sample], scales[sample]
    min_size = min(MIN_SIZE, len(series))
    costs = search(series, scales, slope_scale, NOISES, _CHOOSING_PENALTIES, min_size).costs
    costs[NOISES.index(WHITE)] -= _WHITE_HEAD_START * (len(series) + 60)
    return NOISES[int(costs.argmin())]
