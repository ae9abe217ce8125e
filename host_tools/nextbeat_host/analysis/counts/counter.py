"""An unreliable counter: what it reads for each true count, and its rates from labelled data."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nextbeat_host.errors import InputError, require

MAX_SLOTS = 2000

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Counter:
    """A counter's errors. An interval is cut into slots, each too short for two events."""

    tpr: float
    """The chance that a slot with an event is counted."""
    fpr: float
    """The chance that a slot without one is counted."""

    def __post_init__(self) -> None:
        for name, chance in (("tpr", self.tpr), ("fpr", self.fpr)):
            if not 0 <= chance <= 1:
                raise InputError(f"{name} is a probability: it must be from 0 to 1, not {chance:g}")

    @property
    def informative(self) -> bool:
        """Whether its readings depend on the events at all."""
        return self.tpr != self.fpr


def check_slots(slots: int) -> None:
    """Raise unless an interval can be cut into that many slots."""
    if not (1 <= slots <= MAX_SLOTS and slots == int(slots)):
        cure = "; count over shorter intervals" if slots > MAX_SLOTS else ""
        raise InputError(f"slots must be a whole number from 1 to {MAX_SLOTS}, not {slots}{cure}")


def check_count(count: float, slots: int) -> None:
    """Raise unless that many slots can have been counted."""
    if not math.isfinite(count):
        raise InputError(f"a count is missing or not a number ({count})")
    if count < 0:
        raise InputError(f"a count cannot be negative, and this one is {count:g}")
    if count != int(count):
        raise InputError(f"a count must be a whole number, not {count:g}")
    if count > slots:
        raise InputError(
            f"a count of {count:g} does not fit in {slots} slots: "
            "give more slots, and the false positive rate of one such slot"
        )


def log_factorials(largest: int) -> Floats:
    """ln(k!) for k from 0 to `largest`."""
    return np.concatenate(([0.0], np.cumsum(np.log(np.arange(1, largest + 1)))))


def _binomial(trials: int, chance: float, log_factorial: Floats) -> Floats:
    hits = np.arange(trials + 1)
    if chance in (0, 1):
        return np.asarray(hits == chance * trials, dtype=np.float64)
    log_ways = log_factorial[trials] - log_factorial[hits] - log_factorial[trials - hits]
    return np.exp(log_ways + hits * math.log(chance) + (trials - hits) * math.log1p(-chance))


def _reading_chances(counter: Counter, events: int, slots: int, log_factorial: Floats) -> Floats:
    """Equation 4: a reading is the true positives plus the false positives."""
    true_positives = _binomial(events, counter.tpr, log_factorial)
    false_positives = _binomial(slots - events, counter.fpr, log_factorial)
    return np.convolve(true_positives, false_positives)


@lru_cache(maxsize=8)
def reading_table(counter: Counter, slots: int) -> Floats:
    """P(reading | true count), a row for each reading and a column for each true count."""
    log_factorial = log_factorials(slots)
    table = np.column_stack(
        [_reading_chances(counter, events, slots, log_factorial) for events in range(slots + 1)]
    )
    table.flags.writeable = False
    return table


def fit_counter(true_counts: ArrayLike, readings: ArrayLike, slots: int) -> Counter:
    """The most likely error rates, given each interval's true count and what the counter read.

    With `slots=1`, and a row for each slot, this is the counter's confusion matrix.
    """
    check_slots(slots)
    truth, read = np.asarray(true_counts, dtype=float), np.asarray(readings, dtype=float)
    if truth.ndim != 1 or truth.shape != read.shape:
        raise InputError("fitting a counter takes one true count for each of its readings")
    for count in np.union1d(truth, read):
        check_count(count, slots)
    levels = np.unique(truth).astype(int)
    if len(levels) < 2:
        raise InputError(
            "misses cannot be told from false counts unless the true count varies: "
            "label more intervals, both quiet and busy"
        )
    log_factorial = log_factorials(slots)
    readings_at = {events: read[truth == events].astype(int) for events in levels.tolist()}

    def surprise(rates: Floats) -> float:
        counter = Counter(*rates)
        chances = [
            _reading_chances(counter, events, slots, log_factorial)[seen]
            for events, seen in readings_at.items()
        ]
        return float(-np.log(np.concatenate(chances) + 1e-300).mean())

    # The mean reading is tpr * events + fpr * empty slots, so least squares is a good start.
    start = np.linalg.lstsq(np.column_stack([truth, slots - truth]), read, rcond=None)[0]
    # A rate of exactly 0 or 1 would declare impossible what merely did not happen in the sample.
    margin = 0.5 / (1 + np.array([truth.sum(), (slots - truth).sum()]))
    best = require("scipy.optimize", "analysis").minimize(
        surprise,
        np.clip(start, margin, 1 - margin),
        method="L-BFGS-B",
        bounds=list(zip(margin, 1 - margin, strict=True)),
    )
    return Counter(float(best.x[0]), float(best.x[1]))
