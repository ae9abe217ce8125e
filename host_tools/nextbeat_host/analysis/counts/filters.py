"""The paper's three filters, and the naive estimate that takes the counters at their word.

The model: an interval has a Poisson number of events, which fill its slots, one each, until
all are full. Each counter then errs on its own. The rate lies between zero and the slots.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nextbeat_host.analysis.counts.counter import (
    Counter,
    Floats,
    check_count,
    check_slots,
    log_factorials,
    reading_table,
)
from nextbeat_host.analysis.counts.gamma import Gamma, closest_gamma
from nextbeat_host.analysis.counts.posterior import Posterior, log_rate_bins
from nextbeat_host.errors import InputError

VAGUE_PRIOR = Gamma(1.01, 0.01)
BINS = 1000
THRESHOLD_BITS = 0.05
_TINY = 1e-300

Readings = Sequence[float | None]


@lru_cache(maxsize=4)
def true_count_table(slots: int, bins: int) -> Floats:
    """P(slots filled | rate), a row for each bin. The last column is `slots` events or more."""
    log_rates = log_rate_bins(slots, bins)[:, None]
    events = np.arange(round(1.2 * slots + 10 * math.sqrt(slots) + 20))
    poisson = np.exp(events * log_rates - np.exp(log_rates) - log_factorials(len(events) - 1))
    table = np.column_stack([poisson[:, :slots], poisson[:, slots:].sum(axis=1)])
    table[table < _TINY] = 0
    table.flags.writeable = False
    return table


class RateFilter(ABC):
    """Call `update` with each interval's readings, then read `posterior`."""

    def __init__(
        self,
        counters: Sequence[Counter],
        slots: int,
        *,
        prior: Gamma = VAGUE_PRIOR,
        bins: int = BINS,
    ) -> None:
        check_slots(slots)
        if not counters:
            raise InputError("a filter needs at least one counter")
        if not (0 < prior.alpha < math.inf and 0 <= prior.beta < math.inf):
            raise InputError(f"a prior needs alpha above 0 and beta of 0 or more, not {prior}")
        if not 100 <= bins <= 10_000:
            raise InputError(f"bins must be from 100 to 10000, not {bins}")
        self.counters = tuple(counters)
        self.slots = int(slots)
        self.intervals = 0
        """Intervals in which at least one counter gave a reading."""
        self._log_rates = log_rate_bins(slots, bins)
        # The belief is this Gamma, times the likelihood of the readings that it does not cover.
        self._gamma = prior
        self._log_likelihood = np.zeros_like(self._log_rates)

    @property
    def posterior(self) -> Posterior:
        """The belief about the rate, after the readings so far."""
        return Posterior(self._log_rates, self._gamma, self._log_likelihood)

    def update(self, readings: Readings) -> None:
        """Take one interval's readings, one for each counter; None for a counter that was off.

        Readings that are refused leave the filter as it was.
        """
        if len(readings) != len(self.counters):
            raise InputError(
                f"there are {len(self.counters)} counters but {len(readings)} readings: "
                "give None for a counter that was off"
            )
        counts = {}
        for position, reading in enumerate(readings):
            if reading is not None:
                check_count(reading, self.slots)
                counts[position] = int(reading)
        if counts:
            self._absorb(counts)
            self.intervals += 1

    @abstractmethod
    def _absorb(self, counts: dict[int, int]) -> None:
        """Update the belief with the count of each counter that was on, by its position."""


class NaiveFilter(RateFilter):
    """The conjugate update, as if the mean of the readings were the true count."""

    def _absorb(self, counts: dict[int, int]) -> None:
        events = sum(counts.values()) / len(counts)
        self._gamma = Gamma(self._gamma.alpha + events, self._gamma.beta + 1)


class HistogramFilter(RateFilter):
    """Keeps the posterior in bins (equation 5). It is exact but for them, and the quickest."""

    def __init__(
        self,
        counters: Sequence[Counter],
        slots: int,
        *,
        prior: Gamma = VAGUE_PRIOR,
        bins: int = BINS,
    ) -> None:
        super().__init__(counters, slots, prior=prior, bins=bins)
        self._true_count_table = true_count_table(self.slots, bins)
        self._reading_tables = [reading_table(counter, self.slots) for counter in self.counters]

    def _absorb(self, counts: dict[int, int]) -> None:
        likelihood = np.ones(self.slots + 1)  # of these readings, for each true count
        for position, count in counts.items():
            likelihood *= self._reading_tables[position][count]
            best = likelihood.max()
            if best == 0:
                raise InputError(
                    f"counters with these rates cannot read {', '.join(map(str, counts.values()))}"
                    ": check tpr, fpr and slots (a rate of exactly 0 or 1 allows no exception)"
                )
            likelihood /= best
        self._log_likelihood += np.log(self._true_count_table @ likelihood + _TINY)


class SwitchingFilter(HistogramFilter):
    """Keeps a Gamma while one is within `threshold_bits` of the posterior, and else the bins."""

    def __init__(
        self,
        counters: Sequence[Counter],
        slots: int,
        *,
        prior: Gamma = VAGUE_PRIOR,
        bins: int = BINS,
        threshold_bits: float = THRESHOLD_BITS,
    ) -> None:
        if not threshold_bits >= 0:
            raise InputError(f"threshold_bits must be 0 or more, not {threshold_bits:g}")
        super().__init__(counters, slots, prior=prior, bins=bins)
        self._threshold_bits = threshold_bits

    @property
    def gamma(self) -> Gamma | None:
        """The whole belief in two numbers, or None while the histogram has taken over."""
        return None if self._log_likelihood.any() else self._gamma

    def _absorb(self, counts: dict[int, int]) -> None:
        super()._absorb(counts)
        posterior = self.posterior
        gamma, divergence_bits = closest_gamma(posterior.rates, posterior.weights)
        if divergence_bits <= self._threshold_bits:
            self._gamma = gamma
            self._log_likelihood.fill(0)


class GammaFilter(SwitchingFilter):
    """Replaces the posterior by the closest Gamma after every interval, however far that is."""

    def __init__(
        self,
        counters: Sequence[Counter],
        slots: int,
        *,
        prior: Gamma = VAGUE_PRIOR,
        bins: int = BINS,
    ) -> None:
        super().__init__(counters, slots, prior=prior, bins=bins, threshold_bits=math.inf)
