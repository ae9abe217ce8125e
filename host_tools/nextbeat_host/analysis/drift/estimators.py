"""The estimators of the paper's section 5.1, besides ADWIN and K-ADWIN, and their interface."""

import math
from collections import deque
from typing import Protocol

from nextbeat_host.errors import InputError
from nextbeat_host.reference.kalman import Kalman


class Estimator(Protocol):
    """Follows the mean of a stream of finite numbers."""

    def update(self, value: float) -> bool:
        """Take one value; return True if it reveals a change. Some estimators never do."""

    @property
    def estimate(self) -> float:
        """The mean now."""


class Exponential:
    """Moves a share `alpha` of the way to each value."""

    def __init__(self, alpha: float = 0.1) -> None:
        if not 0 < alpha <= 1:
            raise InputError(f"alpha must be above 0 and at most 1, not {alpha}")
        self._alpha = alpha
        self._gain = 1.0  # the first value is taken as it is
        self.estimate = 0.0

    def update(self, value: float) -> bool:
        self.estimate += self._gain * (value - self.estimate)
        self._gain = self._alpha
        return False


class FixedKalman:
    """A Kalman filter with constant variances Q and R."""

    def __init__(self, process_variance: float = 1.0, measurement_variance: float = 1000.0) -> None:
        _check_positive(
            process_variance=process_variance, measurement_variance=measurement_variance
        )
        self._filter = Kalman(
            process_variance=process_variance, measurement_variance=measurement_variance
        )
        self.estimate = 0.0

    def update(self, value: float) -> bool:
        self.estimate = self._filter.update(value)
        return False


class CusumKalman:
    """The Kalman filter with Q = 1 and R = 1000, restarted when its residuals lean one way.

    A two-sided CUSUM test adds up the residuals, less `allowance` each, until they pass
    `threshold`. Both are in the unit of the values; the defaults suit values from 0 to 1.
    """

    def __init__(self, allowance: float = 0.005, threshold: float = 5.0) -> None:
        _check_positive(allowance=allowance, threshold=threshold)
        self._allowance, self._threshold = allowance, threshold
        self._filter = Kalman()
        self._rise = self._fall = self.estimate = 0.0

    def update(self, value: float) -> bool:
        residual = 0.0 if self._filter.variance is None else value - self.estimate
        self._rise = max(self._rise + residual - self._allowance, 0.0)
        self._fall = max(self._fall - residual - self._allowance, 0.0)
        changed = max(self._rise, self._fall) > self._threshold
        if changed:
            self._rise = self._fall = 0.0
            self._filter.reset()
        self.estimate = self._filter.update(value)
        return changed


class AdaptiveKalman:
    """A Kalman filter that measures its variances over the last `width` values.

    R is half the mean square difference of successive values, and Q the mean square of the
    filter's own corrections.
    """

    def __init__(self, width: int = 100) -> None:
        self._differences, self._corrections = FixedWindow(width), FixedWindow(width)
        self._filter = Kalman()
        self._previous: float | None = None
        self.estimate = 0.0

    def update(self, value: float) -> bool:
        previous = value if self._previous is None else self._previous
        self._previous = value
        self._differences.update((value - previous) ** 2 / 2)
        noise = self._differences.estimate
        if noise <= 0:
            # Nothing has varied, so there is nothing to filter and no scale for the variances.
            self._filter.reset()
            self.estimate = value
            return False
        self._filter.measurement_variance = noise
        self._filter.process_variance = max(self._corrections.estimate, 0.0)
        estimate = self._filter.update(value)
        self._corrections.update((estimate - self.estimate) ** 2)
        self.estimate = estimate
        return False


class FixedWindow:
    """The mean of the last `width` values."""

    def __init__(self, width: int = 128) -> None:
        if not (isinstance(width, int) and width >= 1):
            raise InputError(f"width must be a whole number, 1 or more, not {width}")
        self._values: deque[float] = deque(maxlen=width)
        self._total = self.estimate = 0.0
        self._until_resum = width

    def update(self, value: float) -> bool:
        if len(self._values) == self._values.maxlen:
            self._total -= self._values[0]
        self._values.append(value)
        self._total += value
        self._until_resum -= 1
        if not self._until_resum:
            # A running total would keep the rounding error of values that have long gone.
            self._total, self._until_resum = math.fsum(self._values), len(self._values)
        self.estimate = self._total / len(self._values)
        return False


class FlushingWindow:
    """A fixed window that is emptied when its mean leaves that of its first filling.

    The test is Hoeffding's, at the level `delta`, for values within `spread` of each other.
    """

    def __init__(self, width: int = 128, spread: float = 1.0, delta: float = 0.002) -> None:
        _check_positive(spread=spread)
        if not 0 < delta < 1:
            raise InputError(f"delta is a probability: give one between 0 and 1, not {delta}")
        self._window = FixedWindow(width)
        self._width = width
        self._bound = spread * math.sqrt(math.log(2 / delta) / width)
        self._seen = 0
        self._first_mean = self.estimate = 0.0

    def update(self, value: float) -> bool:
        self._window.update(value)
        self._seen += 1
        if self._seen <= self._width:
            self._first_mean = self._window.estimate
        changed = abs(self._window.estimate - self._first_mean) > self._bound
        if changed:
            self._window, self._seen = FixedWindow(self._width), 0
            self.update(value)
        self.estimate = self._window.estimate
        return changed


def _check_positive(**settings: float) -> None:
    for name, value in settings.items():
        if not 0 < value < math.inf:
            raise InputError(f"{name} must be a positive number, not {value}")
