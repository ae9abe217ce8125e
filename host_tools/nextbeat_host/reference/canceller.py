"""How the wrist sways, and the light without what that sway explains."""

from collections import deque

import numpy as np

from nextbeat_host.reference.grid import TICK_MS, Floats, Tick

_POLE = 0.9  # of the high-pass: 0.4 Hz
_KEPT_TICKS = 51
_MOST_LAG_TICKS = 3
_LAGS = [0, 2, 4, 6]  # in ticks
_STEP = 0.06
_QUIET_G2 = 0.3  # a sway with less energy than this teaches the filter little
_LEAK = 1 / 1024


class Sway:
    """The high-passed acceleration of the last few seconds, in g, by the time of each tick."""

    def __init__(self, counts_per_g: int) -> None:
        self._counts_per_g = counts_per_g
        self._ticks: deque[tuple[float, Floats]] = deque(maxlen=_KEPT_TICKS)
        self._last = self._axes = np.zeros(3)
        self._lag_ticks = 0

    def update(self, tick: Tick) -> None:
        """Take a tick of the accelerometer's."""
        axes = (tick.means / self._counts_per_g).clip(-16, 16)
        follows = self._ticks and tick.end_ms - self._ticks[-1][0] == TICK_MS
        self._axes = _POLE * self._axes + axes - self._last if follows else np.zeros(3)
        self._last = axes
        self._ticks.append((tick.end_ms, self._axes.clip(-8, 8)))

    def find(self, end_ms: float) -> Floats | None:
        """The sway for the light's tick that ends then. It lags as far as it once had to."""
        for self._lag_ticks in range(self._lag_ticks, _MOST_LAG_TICKS + 1):  # noqa: B020
            for ended_ms, axes in reversed(self._ticks):
                if 0 <= end_ms - self._lag_ticks * TICK_MS - ended_ms < TICK_MS:
                    return axes
        self._lag_ticks = 0
        return None


class Canceller:
    """A normalised LMS filter, four taps an axis, that predicts the light's slope from the sway."""

    def __init__(self, sway: Sway) -> None:
        self.has_sway = False
        self.axes = np.zeros(3)
        self._sway = sway
        self._history = np.zeros((_LAGS[-1] + 1, 3))
        self._weights = np.zeros((len(_LAGS), 3))

    def update(self, slope: float, end_ms: float) -> float:
        """What is left of `slope` after the prediction."""
        found = self._sway.find(end_ms)
        self.has_sway = found is not None
        self.axes = np.zeros(3) if found is None else found
        self._history = np.vstack([self.axes, self._history[:-1]])
        taps = self._history[_LAGS]
        left = min(max(slope - float(np.vdot(self._weights, taps)), -8), 8)
        gain = _STEP * left / (_QUIET_G2 + np.vdot(taps, taps))
        self._weights += gain * taps - _LEAK * self._weights
        return left
