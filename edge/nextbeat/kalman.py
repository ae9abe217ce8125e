"""A scalar Kalman filter in integers."""

from nextbeat._checks import check_integer, saturate
from nextbeat._kalman_step import Level
from nextbeat._viper import const

_MAX_VALUE = const(1 << 28)
_MAX_SPAN = const(1 << 20)
_MAX_VARIANCE = const(1 << 27)


class Kalman:
    """Follows a level that wanders, seen through noise. Allocates only when it is built.

    Values are integers and saturate at `low` and `high`, which are at most 2^20 apart. Only the
    ratio of the two variances matters. The first value is taken as it is.

    >>> level = Kalman(0, 1000, process_variance=1, measurement_variance=100)
    >>> [level.update(value) for value in (500, 520, 480, 540)]
    [500, 510, 500, 510]
    """

    def __init__(
        self, low: int, high: int, *, process_variance: int = 1, measurement_variance: int = 1000
    ) -> None:
        check_integer("low", low, -_MAX_VALUE, _MAX_VALUE)
        check_integer("high", high, low + 1, low + _MAX_SPAN)
        check_integer("process_variance", process_variance, 1, 1000000)
        check_integer("measurement_variance", measurement_variance, 1, 1000000)
        self._low = low
        self._span = high - low
        scale = _MAX_VARIANCE // max(process_variance, measurement_variance)
        self._process = process_variance * scale
        self._measurement = measurement_variance * scale
        self._level = Level()
        self.estimate = low  # in the unit of the values

    def update(self, value: int) -> int:
        """Take one value and return the new estimate."""
        measured = saturate(value, self._low, self._span)
        self.estimate = self._low + self._level.update(measured, self._process, self._measurement)
        return self.estimate

    def reset(self) -> None:
        """Forget every value."""
        self._level.variance = 0
        self.estimate = self._low
