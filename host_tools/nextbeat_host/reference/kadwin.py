"""K-ADWIN, section 5 of Bifet and Gavalda (2006)."""

from nextbeat_host.reference.adwin import Adwin
from nextbeat_host.reference.kalman import Kalman


class KAdwin:
    """A Kalman filter that smooths more the longer ADWIN has seen no change.

    The settings are those of `Adwin`.
    """

    def __init__(
        self,
        low: float,
        high: float,
        *,
        delta: float = 0.002,
        max_width: int | None = 1000,
        spread_pct: float = 0,
        spread: float | None = None,
        exact: bool = True,
    ) -> None:
        self._window = Adwin(
            low,
            high,
            delta=delta,
            max_width=max_width,
            spread_pct=spread_pct,
            spread=spread,
            exact=exact,
        )
        self._filter = Kalman(low, high)

    def update(self, value: float) -> bool:
        """Take one value; return True when it reveals a change, once for each change."""
        changed = self._window.update(value)
        width = self._window.width
        self._filter.process_variance = 200 / width
        self._filter.measurement_variance = width**2 / 50
        self._filter.update(value)
        return changed

    def reset(self) -> None:
        """Forget every value."""
        self._window.reset()
        self._filter.reset()

    @property
    def estimate(self) -> float:
        """The filtered level; `low` before the first value."""
        return self._filter.estimate

    @property
    def width(self) -> int:
        """The number of values in the window."""
        return self._window.width
