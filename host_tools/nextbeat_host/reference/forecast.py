"""The interval to the next beat, and how far off that may be."""

import numpy as np

_FIRST_ERROR = 0.04  # of the period


class Forecast:
    """The period, plus echoes of the last two intervals' excess over it, learned by normalised LMS.

    The margin is a multiple of the mean error, steered so that one beat in ten falls outside.
    """

    def __init__(self, last_echo: float, earlier_echo: float) -> None:
        self.interval = self.margin = 0.0
        self._echoes = np.array([last_echo, earlier_echo])
        self._excesses = np.zeros(2)
        self._last_interval = 0.0
        self._error = _FIRST_ERROR
        self._margin = 2.5  # in mean errors

    def restart(self, period: float) -> None:
        """Take a beat with none shortly before it."""
        self._error = max(self._error, _FIRST_ERROR)
        self._predict(period, period, period)

    def update(self, interval: float, period: float, missed: int) -> None:
        """Take a beat `interval` after the last one."""
        error = interval - self.interval
        self._margin = min(max(self._margin * (1.09 if abs(error) > self.margin else 0.99), 1.5), 8)
        if missed:
            self._predict(period, period, period)
        else:
            self._learn(error / period)
            self._predict(period, interval, self._last_interval)

    def _learn(self, error: float) -> None:
        self._error += (abs(error) - self._error) / 8
        power = self._excesses @ self._excesses + 2 * self._error**2 + 1e-6
        self._echoes = np.clip(self._echoes + 0.1 * error * self._excesses / power, -1, 1)

    def _predict(self, period: float, last: float, earlier: float) -> None:
        self._last_interval = last
        self._excesses = np.minimum(np.array([last, earlier]) / period - 1, 0.5)
        self.interval = period * (1 + min(max(float(self._echoes @ self._excesses), -0.5), 0.5))
        self.margin = min(period * (self._margin * self._error + 0.003), self.interval)
