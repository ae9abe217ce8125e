"""One step of a scalar Kalman filter in integers, for `Kalman` and for K-ADWIN."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_LEVEL_Q9 = const(0)  # the estimate, above `low`
_VARIANCE = const(1)  # P, in the unit of Q and R; 0 before the first value
_SLOTS = const(2)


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
