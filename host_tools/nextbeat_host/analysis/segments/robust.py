"""Measures of spread, and filters, that outliers do not upset."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from nextbeat_host.analysis.segments.series import Floats, as_series, check_at_least

# Each makes its estimator equal the standard deviation of normal data.
_MAD_FACTOR = 1.482602218505602
_SN_FACTOR = 1.1926


def mad(values: ArrayLike) -> float:
    """The median absolute deviation, scaled to a standard deviation."""
    series = as_series(values)
    return _MAD_FACTOR * float(np.median(np.abs(series - np.median(series))))


def sn(values: ArrayLike) -> float:
    """Rousseeuw and Croux's Sn, the median of each value's median distance to all, in n log n.

    As they define it, the inner median is the high one and the outer median the low one.
    """
    ordered = np.sort(as_series(values))
    half = len(ordered) // 2 + 1
    # A value's `half` nearest neighbours are a run of the sorted values: the best centred one.
    lows, highs = ordered[: len(ordered) - half + 1], ordered[half - 1 :]
    after = np.searchsorted((lows + highs) / 2, ordered)
    runs = np.clip([after - 1, after], 0, len(lows) - 1)
    distances = np.maximum(ordered - lows[runs], highs[runs] - ordered).min(axis=0)
    return _SN_FACTOR * float(np.sort(distances)[(len(ordered) - 1) // 2])


def median_filter(values: ArrayLike, half_width: int = 5) -> Floats:
    """Each value replaced by the median of those within `half_width` of it. Ends are mirrored."""
    return np.median(_windows(as_series(values), half_width), axis=1)


def hampel_filter(values: ArrayLike, half_width: int = 5, threshold: float = 3.0) -> Floats:
    """The median filter, applied only to values over `threshold` MADs from their median."""
    check_at_least("threshold", threshold, 0)
    series = as_series(values)
    windows = _windows(series, half_width)
    medians = np.median(windows, axis=1)
    spreads = _MAD_FACTOR * np.median(np.abs(windows - medians[:, None]), axis=1)
    return np.where(np.abs(series - medians) > threshold * spreads, medians, series)


def _windows(series: Floats, half_width: int) -> Floats:
    check_at_least("half_width", half_width, 0)
    return sliding_window_view(np.pad(series, half_width, mode="reflect"), 2 * half_width + 1)
