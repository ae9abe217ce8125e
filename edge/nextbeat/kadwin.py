"""K-ADWIN in integers.

Bifet and Gavalda, "Kalman Filters and Adaptive Windows for Learning in Data Streams" (2006).
"""

from nextbeat._checks import saturate
from nextbeat._kalman_step import Level
from nextbeat.adwin import Adwin


class KAdwin:
    """A Kalman filter that smooths more the longer ADWIN has seen no change.

    The settings are those of `Adwin`. Allocates only when it is built.

    >>> period = KAdwin(300, 1500, max_width=128, spread_pct=8)
    >>> [i for i, value in enumerate([800] * 100 + [700] * 100) if period.update(value)]
    [106]
    >>> period.estimate
    700
    """

    def __init__(
        self,
        low: int,
        high: int,
        *,
        delta: float = 0.002,
        max_width: int = 1000,
        spread_pct: int = 0,
    ) -> None:
        self._window = Adwin(low, high, delta=delta, max_width=max_width, spread_pct=spread_pct)
        self._level = Level()
        self._low = low
        self._span = high - low
        self.estimate = low  # in the unit of the values
        self.width = 0  # values in the window

    def update(self, value: int) -> bool:
        """Take one value; return True when it reveals a change, once for each change."""
        changed = self._window.update(value)
        self.width = width = self._window.width
        value = saturate(value, self._low, self._span)
        # Q = 200 / W and R = W^2 / 50, both in thousandths.
        value = self._level.update(value, 200000 // width, 20 * width * width)
        self.estimate = self._low + value
        return changed

    def reset(self) -> None:
        """Forget every value."""
        self._window.reset()
        self._level.variance = self.width = 0
        self.estimate = self._low
