"""The interval to the next beat, and how far off that may be."""

from nextbeat._viper import const

_ONE = const(1024)  # the period, and an echo of one
_HALF = const(512)
_LEARNING_RATE = const(102)  # a tenth
_FIRST_ERROR_Q4 = const(655)  # 4% of the period
_FIRST_MARGIN_Q8 = const(640)
_NARROWEST_Q8 = const(384)
_WIDEST_Q8 = const(2048)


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
        self._last_echo = last_echo_pct * _ONE // 100
        self._earlier_echo = earlier_echo_pct * _ONE // 100
        self._last_interval = 0
        self._last = 0  # excess
        self._earlier = 0
        self._error_q4 = _FIRST_ERROR_Q4
        self._margin_q8 = _FIRST_MARGIN_Q8  # in mean errors

    def restart(self, period: int) -> None:
        """Take a beat with none shortly before it."""
        if self._error_q4 < _FIRST_ERROR_Q4:
            self._error_q4 = _FIRST_ERROR_Q4
        self._predict(period, period, period)

    def update(self, interval: int, period: int, missed: int) -> None:
        """Take a beat `interval` after the last one."""
        error = interval - self.interval
        if not -self.margin <= error <= self.margin:
            if self._margin_q8 < _WIDEST_Q8:
                self._margin_q8 += self._margin_q8 * 9 // 100
        elif self._margin_q8 > _NARROWEST_Q8:
            self._margin_q8 -= (self._margin_q8 + 50) // 100
        if missed:
            self._predict(period, period, period)
        else:
            self._learn(error * _ONE // period)
            self._predict(period, interval, self._last_interval)

    def _learn(self, error: int) -> None:
        self._error_q4 += (((error if error > 0 else -error) << 4) - self._error_q4) >> 3
        power = self._last * self._last + self._earlier * self._earlier
        power += (self._error_q4 * self._error_q4 >> 7) + 1
        error = (error * _LEARNING_RATE << 10) // power
        self._last_echo = _within(self._last_echo + (error * self._last + 512 >> 10), _ONE)
        self._earlier_echo = _within(self._earlier_echo + (error * self._earlier + 512 >> 10), _ONE)

    def _predict(self, period: int, last: int, earlier: int) -> None:
        self._last_interval = last
        self._last = _within(((last - period) * _ONE + (period >> 1)) // period, _HALF)
        self._earlier = _within(((earlier - period) * _ONE + (period >> 1)) // period, _HALF)
        echo_q2 = (self._last_echo * self._last + self._earlier_echo * self._earlier) >> 8
        self.interval = period + (period * _within(echo_q2, _HALF << 2) >> 12)
        self.margin = period * ((self._margin_q8 * self._error_q4 >> 12) + 3) >> 10
        if self.margin >= self.interval:
            self.margin = self.interval - 1


def _within(value: int, limit: int) -> int:
    return limit if value > limit else -limit if value < -limit else value
