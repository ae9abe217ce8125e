"""A scalar Kalman filter in integers."""

from nextbeat._checks import check_integer, saturate
from nextbeat._kalman_step import filter_step, new_filter, reset_filter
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
        self._state = new_filter()
        self.estimate = low  # in the unit of the values

    def update(self, value: int) -> int:
        """Take one value and return the new estimate."""
        measured = saturate(value, self._low, self._span)
        level = filter_step(self._state, measured, self._process, self._measurement)
        self.estimate = self._low + level
        return self.estimate

    def reset(self) -> None:
        """Forget every value."""
        reset_filter(self._state)
        self.estimate = self._low
