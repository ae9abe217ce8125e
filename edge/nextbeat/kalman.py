"""A scalar Kalman filter in integers."""

from array import array

from nextbeat._checks import check_integer, saturate
from nextbeat._viper import const, micropython, ptr32

_LEVEL_Q9 = const(0)  # the estimate, above `low`
_VARIANCE = const(1)  # P, in the unit of Q and R; 0 before the first value
_SLOTS = const(2)

_MAX_VALUE = const(1 << 28)
_MAX_SPAN = const(1 << 20)
_MAX_VARIANCE = const(1 << 27)


def new_filter() -> "array[int]":
    """The state for `filter_step`."""
    return array("i", [0] * _SLOTS)


def reset_filter(state: "array[int]") -> None:
    """Have the next value taken as it is."""
    state[_VARIANCE] = 0


@micropython.viper
def filter_step(state: ptr32, measured: int, process: int, measurement: int) -> int:
    """Take a value from 0 to 2^20, with variances Q and R from 1 to 2^27; give the estimate."""
    variance = state[_VARIANCE]
    level_q9 = measured << 9
    if variance == 0:
        variance = measurement
    else:
        # The gain P / (P + R), by long division since P has no room for a shift.
        total = variance + measurement
        rest = variance
        gain_q15 = 0
        for _ in range(15):
            rest <<= 1
            gain_q15 <<= 1
            if rest >= total:
                rest -= total
                gain_q15 += 1
        # Each product is taken in two halves, to stay within 30 bits.
        error_q9 = level_q9 - state[_LEVEL_Q9]
        level_q9 = state[_LEVEL_Q9] + (error_q9 >> 15) * gain_q15
        level_q9 += ((error_q9 & 0x7FFF) * gain_q15 + 0x4000) >> 15
        variance -= (variance >> 15) * gain_q15 + (((variance & 0x7FFF) * gain_q15) >> 15)
    state[_LEVEL_Q9] = level_q9
    state[_VARIANCE] = variance + process
    return (level_q9 + 256) >> 9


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
