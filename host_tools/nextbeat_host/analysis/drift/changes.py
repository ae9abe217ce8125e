"""K-ADWIN over a whole series of any scale, with each change traced back to where it began."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from nextbeat_host.errors import InputError
from nextbeat_host.reference.adwin import MIN_SIDE
from nextbeat_host.reference.kadwin import KAdwin

Floats = NDArray[np.float64]

MIN_VALUES = 20  # in fewer, hardly any step can pass the cut
_SPREAD_DEVIATIONS = 3.0  # the range in ADWIN's cut
_OUTLIER_DEVIATIONS = 5.0  # from the median of the values around
_TRIMMED_SHARE = 0.02  # of the differences, the largest: they are steps and outliers, not noise


@dataclass(frozen=True)
class Change:
    """A change of level. Positions count values from 0."""

    index: int  # the first value at the new level
    detected: int  # the value at which K-ADWIN reported it
    before: float  # the means of the stretches on either side
    after: float


@dataclass(frozen=True)
class Drift:
    """K-ADWIN's estimate and the width of its window after each value, and the changes."""

    estimates: Floats
    widths: NDArray[np.int64]
    changes: list[Change]


def follow_drift(
    values: ArrayLike, delta: float = 0.002, value_range: tuple[float, float] | None = None
) -> Drift:
    """Follow the level of a series. `delta` bounds the chance of a false change at each value.

    The scale is taken from the series' own noise, and lone outliers are pulled in. With
    `value_range`, values saturate there instead and the cut is the published one.

    >>> follow_drift([5.0] * 60 + [7.0] * 40).changes
    [Change(index=60, detected=62, before=5.0, after=7.0)]
    """
    series = np.asarray(values, dtype=float)
    if series.ndim != 1 or len(series) < MIN_VALUES:
        raise InputError(f"drift needs a series of {MIN_VALUES} values or more, not {series.size}")
    if not np.isfinite(series).all():
        position = np.flatnonzero(~np.isfinite(series))[0]
        raise InputError(f"value {position} is missing or infinite: remove it or fill it in")

    if value_range is not None:
        if not 0 < value_range[1] - value_range[0] < np.inf:
            raise InputError("the range must run from a number to a higher one")
        series = series.clip(*value_range)
    # Dividing by a power of two is exact, and keeps the squares below from overflowing.
    unit = 2.0 ** (int(np.frexp(np.abs(series).max())[1]) - 1)
    series = series / unit
    if value_range is None:
        spread = _SPREAD_DEVIATIONS * _noise_deviation(series)
        series = without_outliers(series)
    else:
        spread = (value_range[1] - value_range[0]) / unit
    low, high = float(series.min()), float(series.max())
    level = KAdwin(
        low,
        high if high > low else low + 1,
        delta=delta,
        max_width=None,
        spread=spread,
        exact=False,
    )

    estimates, widths = np.empty(len(series)), np.empty(len(series), np.int64)
    starts, detections = [0], []
    for i, value in enumerate(series.tolist()):
        if level.update(value):
            first = max(starts[-1], i - int(widths[i - 1]))
            starts.append(first + best_split(series[first : i + 1]))
            detections.append(i)
        estimates[i], widths[i] = level.estimate * unit, level.width

    means = [float(series[a:b].mean()) * unit for a, b in pairwise([*starts, len(series)])]
    return Drift(estimates, widths, list(map(Change, starts[1:], detections, means, means[1:])))


def _noise_deviation(series: Floats) -> float:
    """From successive differences, which changes of level hardly touch."""
    squares = np.sort(np.diff(series) ** 2)
    if not squares[-1]:
        return 1.0
    kept = squares[: -max(round(_TRIMMED_SHARE * len(squares)), 2)]
    # A series that is flat between its jumps has only those to give it a scale.
    return float(np.sqrt(kept.mean() / 2) or np.sqrt(squares[squares > 0][0]) / 20)


def without_outliers(series: Floats) -> Floats:
    """Each value brought near the running median, which keeps steps sharp."""
    limit = _OUTLIER_DEVIATIONS * _noise_deviation(series)
    around = sliding_window_view(np.pad(series, MIN_SIDE - 1, "reflect"), 2 * MIN_SIDE - 1)
    medians = np.median(around, axis=1)
    return series.clip(medians - limit, medians + limit)


def best_split(stretch: Floats) -> int:
    """How many values go first in the split into two means that leaves the least squared error."""
    firsts = np.arange(1, len(stretch))
    sums = (stretch - stretch.mean()).cumsum()[:-1]
    return int(firsts[np.argmax(sums**2 / (firsts * (len(stretch) - firsts)))])
