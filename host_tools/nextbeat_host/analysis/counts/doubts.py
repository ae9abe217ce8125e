"""Reasons not to take an estimated rate at face value."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from nextbeat_host.analysis.counts.counter import Counter, Floats, log_factorials
from nextbeat_host.analysis.counts.filters import RateFilter

_STANDARD_ERRORS = 4
_FEW_INTERVALS = 5
_BY_CHANCE = 2.5  # standard errors of a correlation


def is_informative(counter: Counter, rate: RateFilter) -> bool:
    """Whether its readings so far, on their own, could rule out any rate from 0 to the slots."""
    errors = (counter.tpr * (1 - counter.tpr) + counter.fpr * (1 - counter.fpr)) / 2
    noise = math.sqrt(rate.slots * errors / max(1, rate.intervals))
    return abs(counter.tpr - counter.fpr) * rate.slots > _STANDARD_ERRORS * noise


def move_together(first: Floats, second: Floats) -> bool:
    """Whether two columns of counts are more closely related than chance would have them."""
    return abs(_correlation(first, second)) * math.sqrt(len(first)) > _BY_CHANCE


def find_doubts(rate: RateFilter, names: Sequence[str], readings: Floats) -> Iterator[str]:
    """A line for each. `readings` has a column for each counter."""
    useful = {}
    for name, counter, counts in zip(names, rate.counters, readings.T, strict=True):
        if not is_informative(counter, rate):
            how = (
                "equals" if counter.tpr == counter.fpr else f"is, for {len(counts)} rows, too near"
            )
            yield f"{name} says nothing of the rate (no information): its tpr {how} its fpr"
        elif _is_stuck(counter, counts, rate):
            yield (
                f"{name} carries no information: it reads {counts[0]:g} in every row, and misleads "
                "the result; leave it out with --counters"
            )
        else:
            useful[name] = counter, counts
    if not any(is_informative(counter, rate) for counter in rate.counters):
        yield "the readings say nothing of the rate: this is little but the prior alone"
        return
    for (name, one), (other_name, other) in combinations(useful.items(), 2):
        expected = _event_correlation(one[0], rate) * _event_correlation(other[0], rate)
        should = abs(expected) * math.sqrt(len(readings)) > _BY_CHANCE + _STANDARD_ERRORS
        if should and not move_together(one[1], other[1]):
            yield (
                f"{name} and {other_name} do not rise and fall together, as counters of the same "
                "events would: one may carry no information; check each with --labelled"
            )
    yield from _misfits(rate, names, readings)


def _misfits(rate: RateFilter, names: Sequence[str], readings: Floats) -> Iterator[str]:
    low, high = rate.posterior.interval(0.999)
    if rate.intervals < _FEW_INTERVALS:
        yield f"with fewer than {_FEW_INTERVALS} intervals, the result leans on the prior"
    if rate.posterior.mean + 2 * math.sqrt(rate.posterior.mean) > rate.slots:
        yield (
            f"at this rate events often fill all {rate.slots} slots, and no higher rate than "
            f"{rate.slots} is considered: use more slots"
        )
    for name, counter, counts in zip(names, rate.counters, readings.T, strict=True):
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


def _is_stuck(counter: Counter, counts: Floats, rate: RateFilter) -> bool:
    """Whether it never varies, where it should have many times."""
    _, variance = _reading_moments(counter, rate.slots, rate.posterior.mean)
    return not np.ptp(counts) and min(variance, 1) * len(counts) > 2 * _FEW_INTERVALS


def _correlation(first: Floats, second: Floats) -> float:
    return float(np.corrcoef(first, second)[0, 1]) if np.ptp(first) and np.ptp(second) else 0.0


def _event_correlation(counter: Counter, rate: RateFilter) -> float:
    """That of its readings with the true counts, if its error rates are right."""
    _, of_events = _reading_moments(Counter(1, 0), rate.slots, rate.posterior.mean)
    _, of_readings = _reading_moments(counter, rate.slots, rate.posterior.mean)
    return (counter.tpr - counter.fpr) * math.sqrt(of_events / of_readings) if of_readings else 0.0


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
