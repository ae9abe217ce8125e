"""The cost of a segment: a loss, summed over the distances from a fitted level or line."""

import bisect
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.segments.series import Floats, Integers, as_series
from nextbeat_host.errors import InputError

Loss = Literal["square", "absolute", "biweight"]
Fit = Literal["mean", "median", "line", "robust-line", "student-line"]
LOSSES: tuple[Loss, ...] = get_args(Loss)
FITS: tuple[Fit, ...] = get_args(Fit)

_REWEIGHTINGS = 25
_STUDENT_DEGREES = 3
_CELLS_AT_ONCE = 1 << 16  # of a matrix of residuals: small enough to stay in the cache


@dataclass(frozen=True)
class Cost:
    """A loss over a fit.

    `biweight` is the square, capped at `cap` squared (in the series' own unit). `line` is least
    squares, `robust-line` least absolute deviations, and `student-line` assumes Student's t noise.

    >>> Cost("absolute", "median")([1, 2, 10])
    9.0
    """

    loss: Loss = "square"
    fit: Fit = "mean"
    cap: float = 3.0

    def __post_init__(self) -> None:
        if self.loss not in LOSSES:
            raise InputError(f"loss must be one of {', '.join(LOSSES)}, not {self.loss!r}")
        if self.fit not in FITS:
            raise InputError(f"fit must be one of {', '.join(FITS)}, not {self.fit!r}")
        if not self.cap > 0:
            raise InputError(f"cap must be above 0, not {self.cap:g}")

    def __call__(self, values: ArrayLike) -> float:
        """The cost of the values as one segment."""
        series = as_series(values)
        return float(prefix_costs(self, series, np.array([len(series)]))[0])

    def line(self, values: ArrayLike) -> tuple[float, float]:
        """The fit's value at the first sample, and its slope per sample."""
        series = as_series(values)
        starts, slopes = _fit(self.fit, series - series[0], np.array([len(series)]))
        return float(starts[0] + series[0]), float(slopes[0])


def prefix_costs(cost: Cost, series: Floats, lengths: Integers) -> Floats:
    """The cost of `series[:length]` for each length. Reversing a segment keeps its cost."""
    series = series[: lengths.max()] - series[0]  # a large offset would swamp the sums of squares
    if cost.loss == "square" and cost.fit in ("mean", "line"):
        starts, slopes = _fit(cost.fit, series, lengths)
        explained = starts * _sums(series, lengths)
        explained += slopes * _sums(series * np.arange(len(series)), lengths)
        return np.maximum(_sums(series**2, lengths) - explained, 0)

    costs = []
    at_once = max(1, _CELLS_AT_ONCE // len(series))
    for first in range(0, len(lengths), at_once):
        some = lengths[first : first + at_once]
        part = series[: some.max()]
        distances = _distances(part, some, *_fit(cost.fit, part, some))
        if cost.loss == "biweight":
            distances = np.minimum(distances, cost.cap)
        costs.append((distances if cost.loss == "absolute" else distances**2).sum(axis=1))
    return np.concatenate(costs)


def _sums(terms: Floats, lengths: Integers) -> Floats:
    return np.cumsum(terms)[lengths - 1]


def _distances(series: Floats, lengths: Integers, starts: Floats, slopes: Floats) -> Floats:
    """A row for each prefix: how far its values lie from its line, then zeros."""
    times = np.arange(len(series))
    return np.abs(series - starts[:, None] - slopes[:, None] * times) * (times < lengths[:, None])


def _fit(fit: Fit, series: Floats, lengths: Integers) -> tuple[Floats, Floats]:
    """Each prefix's starting value and slope."""
    if fit == "median":
        return _medians(series, lengths), np.zeros(len(lengths))
    means = _sums(series, lengths) / lengths
    if fit == "mean":
        return means, np.zeros(len(lengths))
    middles = (lengths - 1) / 2
    covariances = _sums(series * np.arange(len(series)), lengths) / lengths - middles * means
    slopes = covariances / np.maximum((lengths**2 - 1) / 12, 0.25)
    starts = means - slopes * middles
    if fit == "line":
        return starts, slopes
    return _reweight(fit, series, lengths, starts, slopes)


def _medians(series: Floats, lengths: Integers) -> Floats:
    shortest = int(lengths.min())
    ordered = np.sort(series[: shortest - 1]).tolist()
    medians = []
    for value in series[shortest - 1 :].tolist():
        bisect.insort(ordered, value)
        medians.append((ordered[len(ordered) // 2] + ordered[(len(ordered) - 1) // 2]) / 2)
    return np.array(medians)[lengths - shortest]


def _reweight(
    fit: Fit, series: Floats, lengths: Integers, starts: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """Iteratively reweighted least squares, for every prefix at once."""
    times = np.arange(len(series), dtype=np.float64)
    inside = times < lengths[:, None]
    terms = np.column_stack([times, series, times**2, times * series])
    weights = inside.astype(np.float64)
    for _ in range(_REWEIGHTINGS):
        distances = _distances(series, lengths, starts, slopes)
        typical = distances.sum(axis=1, keepdims=True) / lengths[:, None]
        distances /= np.where(typical > 0, typical, 1)
        if fit == "robust-line":
            weights = inside / np.maximum(distances, 1e-6)
        else:
            variances = np.sum(weights * distances**2, axis=1) / weights.sum(axis=1)
            weights = inside / (_STUDENT_DEGREES * variances[:, None] + distances**2 + 1e-12)
        time, value, square, product = (weights @ terms).T / weights.sum(axis=1)
        slopes = (product - time * value) / np.maximum(square - time**2, 1e-12)
        starts = value - slopes * time
    return starts, slopes
