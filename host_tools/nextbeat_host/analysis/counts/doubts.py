"""Reasons not to take an estimated rate at face value."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from nextbeat_host.analysis.counts.counter import Counter, Floats, log_factorials
from nextbeat_host.analysis.counts.filters import RateFilter

_STANDARD_ERRORS = 4
_FEW_INTERVALS = 5


def find_doubts(rate: RateFilter, names: Sequence[str], readings: Floats) -> Iterator[str]:
    """A line for each. `readings` has a column for each counter."""
    if not any(counter.informative for counter in rate.counters):
        yield (
            "the readings say nothing of the rate, as each counter's tpr equals its fpr: "
            "this is the prior alone"
        )
        return
    low, high = rate.posterior.interval(0.999)
    if rate.intervals < _FEW_INTERVALS:
        yield f"with fewer than {_FEW_INTERVALS} intervals, the result leans on the prior"
    if rate.posterior.mean + 2 * math.sqrt(rate.posterior.mean) > rate.slots:
        yield (
            f"at this rate events often fill all {rate.slots} slots, and no higher rate than "
            f"{rate.slots} is considered: use more slots"
        )
    for name, counter, counts in zip(names, rate.counters, readings.T, strict=True):
        if not counter.informative:
            yield f"{name} says nothing of the rate, as its tpr equals its fpr"
        means, variances = zip(
            *(_reading_moments(counter, rate.slots, end) for end in (low, high)), strict=True
        )
        allowance = _STANDARD_ERRORS * math.sqrt(max(variances) / len(counts))
        if not min(means) - allowance <= counts.mean() <= max(means) + allowance:
            yield (
                f"{name} reads {counts.mean():.3g} on average, where its error rates and this "
                f"result call for {min(means):.3g} to {max(means):.3g}: "
                "check its tpr and fpr, and the slots"
            )


def _reading_moments(counter: Counter, slots: int, rate: float) -> tuple[float, float]:
    """The mean and the variance of a counter's readings at a true rate."""
    filled = np.arange(slots + 1)
    chances = np.exp(filled * math.log(rate) - rate - log_factorials(slots))
    chances[-1] = max(0.0, 1 - chances[:-1].sum())
    tpr, fpr, empty = counter.tpr, counter.fpr, slots - filled
    means = tpr * filled + fpr * empty
    variances = tpr * (1 - tpr) * filled + fpr * (1 - fpr) * empty
    mean = float(chances @ means)
    return mean, float(chances @ (variances + (means - mean) ** 2))
