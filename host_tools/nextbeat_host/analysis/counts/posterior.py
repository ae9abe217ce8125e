"""A belief about a rate, held as a density over the rate's logarithm."""

import math
from functools import lru_cache

import numpy as np

from nextbeat_host.analysis.counts.counter import Floats
from nextbeat_host.analysis.counts.gamma import Gamma, log_density
from nextbeat_host.errors import InputError

LOWEST_RATE = 1e-9
_NEGLIGIBLE_NATS = 30
_POINTS = 400


def log_rate_bins(slots: int, bins: int) -> Floats:
    """Even steps from the lowest rate to `slots`, and one more at each end for interpolation."""
    low, high = math.log(LOWEST_RATE), math.log(slots)
    return low + (high - low) / (bins - 1) * np.arange(-1.0, bins + 1)


def check_level(level: float) -> None:
    """Raise unless an interval can have this probability."""
    if not 0 < level < 1:
        raise InputError(f"level is a probability: it must lie between 0 and 1, not {level:g}")


@lru_cache(maxsize=64)
def _cubic_weights(parts: int) -> Floats:
    """Lagrange's weights of four bins, at each of `parts` places between the middle two."""
    x = np.arange(parts) / parts
    return np.array(
        [
            -x * (x - 1) * (x - 2) / 6,
            (x + 1) * (x - 1) * (x - 2) / 2,
            -(x + 1) * x * (x - 2) / 2,
            (x + 1) * x * (x - 1) / 6,
        ]
    )


class Posterior:
    """What a filter believes of the rate, in events an interval. Filters make these.

    It is a Gamma times a likelihood that is known in bins. After many intervals the belief is
    narrower than a bin, but the log likelihood is still smooth, so the bins that matter are
    subdivided by interpolating that.
    """

    def __init__(self, log_rates: Floats, gamma: Gamma, log_likelihood: Floats) -> None:
        inner = (log_density(gamma, log_rates) + log_likelihood)[1:-1]
        likely = 1 + np.flatnonzero(inner > inner.max() - _NEGLIGIBLE_NATS)
        first, last = max(likely[0] - 1, 1), min(likely[-1] + 1, len(inner))
        parts = math.ceil(_POINTS / (last - first))
        neighbours = log_likelihood[np.arange(first, last)[:, None] + np.arange(-1, 3)]
        fine = np.append(neighbours @ _cubic_weights(parts), log_likelihood[last])
        self._log_rates = np.linspace(log_rates[first], log_rates[last], len(fine))
        fine += log_density(gamma, self._log_rates)
        self._log_density = fine - fine.max()
        self.rates: Floats = np.exp(self._log_rates)
        """The rates at which the belief is held, rising, in even steps of their logarithm."""
        self.weights: Floats = np.exp(self._log_density)
        """The probability at each of `rates`."""
        self.weights[[0, -1]] /= 2  # the trapezoid rule
        self._log_density -= math.log(
            self.weights.sum() * (self._log_rates[1] - self._log_rates[0])
        )
        self.weights /= self.weights.sum()

    @property
    def density(self) -> Floats:
        """The probability density at each of `rates`."""
        return np.exp(self._log_density) / self.rates

    @property
    def mean(self) -> float:
        """The expected rate."""
        return float(self.weights @ self.rates)

    @property
    def mode(self) -> float:
        """The most probable rate."""
        heights = self._log_density - self._log_rates
        peak = int(heights.argmax())
        if peak in (0, len(heights) - 1):
            return float(self.rates[peak])
        before, top, after = heights[peak - 1 : peak + 2]
        offset = (before - after) / (2 * (before - 2 * top + after))
        return float(self.rates[peak] * (self.rates[1] / self.rates[0]) ** offset)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The central range that holds the rate with probability `level`."""
        check_level(level)
        heights = np.exp(self._log_density)
        below = np.concatenate(([0.0], np.cumsum(heights[1:] + heights[:-1])))
        low, high = np.interp([(1 - level) / 2, (1 + level) / 2], below / below[-1], self.rates)
        return float(low), float(high)
