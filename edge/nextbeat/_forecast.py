"""The interval to the next beat, and how far off that may be."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_BIAS = const(1 << 12)  # added to signed values in the state
_ONE = const(1024)  # the period, and an echo of one
_HALF = const(512)
_LEARNING_RATE = const(102)  # a tenth
_FIRST_ERROR_Q4 = const(655)  # 4% of the period
_FIRST_MARGIN_Q8 = const(640)
_NARROWEST_Q8 = const(384)
_WIDEST_Q8 = const(2048)

# Slots of the state.
_INTERVAL = const(0)
_MARGIN = const(1)
_LAST_INTERVAL = const(2)
_ERROR_Q4 = const(3)  # its mean size
_MARGIN_Q8 = const(4)  # in mean errors
_EXCESS = const(5)  # of the last interval and of the one before; biased, as are the next
_ECHO = const(7)
_SLOTS = const(9)


class Forecast:
    """The period, plus echoes of the last two intervals' excess over it.

    One leg's step is longer than the other's, and breathing sways the pulse: the two echoes are
    learned from the errors (normalised LMS). The margin is a multiple of the mean error, which
    widens nine times as fast after a miss as it narrows after a hit: one beat in ten falls outside.
    Times are in the tracker's units.
    """

    def __init__(self, last_echo_pct: int, earlier_echo_pct: int) -> None:
        self.interval = 0
        self.margin = 0
        self._state = state = array("i", [0] * _EXCESS + [_BIAS] * (_SLOTS - _EXCESS))
        state[_ERROR_Q4] = _FIRST_ERROR_Q4
        state[_MARGIN_Q8] = _FIRST_MARGIN_Q8
        for back, echo_pct in enumerate((last_echo_pct, earlier_echo_pct)):
            state[_ECHO + back] += echo_pct * _ONE // 100

    def restart(self, period: int) -> None:
        """Take a beat with none shortly before it."""
        if self._state[_ERROR_Q4] < _FIRST_ERROR_Q4:
            self._state[_ERROR_Q4] = _FIRST_ERROR_Q4
        self._predict(period, period, period)

    @micropython.viper
    def update(self, interval: int, period: int, missed: int) -> object:
        """Take a beat `interval` after the last one."""
        state = ptr32(self._state)
        error = interval - state[_INTERVAL]
        margin_q8 = state[_MARGIN_Q8]
        if (error if error > 0 else 0 - error) > state[_MARGIN]:
            state[_MARGIN_Q8] += margin_q8 * 9 // 100 if margin_q8 < _WIDEST_Q8 else 0
        elif margin_q8 > _NARROWEST_Q8:
            state[_MARGIN_Q8] -= (margin_q8 + 50) // 100
        if missed:
            return self._predict(period, period, period)

        error = error * _ONE // period
        state[_ERROR_Q4] += (((error if error > 0 else 0 - error) << 4) - state[_ERROR_Q4]) >> 3
        power = (state[_ERROR_Q4] * state[_ERROR_Q4] >> 7) + 1
        for back in range(2):
            power += (state[_EXCESS + back] - _BIAS) * (state[_EXCESS + back] - _BIAS)
        error = (error * _LEARNING_RATE << 10) // power
        for back in range(2):
            echo = state[_ECHO + back] - _BIAS
            echo += error * (state[_EXCESS + back] - _BIAS) + 512 >> 10
            state[_ECHO + back] = (_ONE if echo > _ONE else -_ONE if echo < -_ONE else echo) + _BIAS
        return self._predict(period, interval, state[_LAST_INTERVAL])

    @micropython.viper
    def _predict(self, period: int, last: int, earlier: int) -> object:
        state = ptr32(self._state)
        state[_LAST_INTERVAL] = last
        echo_q2 = 0
        for back in range(2):
            excess = (((earlier if back else last) - period) * _ONE + (period >> 1)) // period
            excess = _HALF if excess > _HALF else -_HALF if excess < -_HALF else excess
            state[_EXCESS + back] = excess + _BIAS
            echo_q2 += (state[_ECHO + back] - _BIAS) * excess
        echo_q2 >>= 8
        if (echo_q2 if echo_q2 > 0 else 0 - echo_q2) > 4 * _HALF:
            echo_q2 = 4 * _HALF if echo_q2 > 0 else -4 * _HALF
        interval = period + (period * echo_q2 >> 12)
        margin = period * ((state[_MARGIN_Q8] * state[_ERROR_Q4] >> 12) + 3) >> 10
        state[_INTERVAL] = interval
        state[_MARGIN] = margin if margin < interval else interval - 1
        self.interval = interval
        self.margin = state[_MARGIN]
        return None
