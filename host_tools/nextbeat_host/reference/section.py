"""The filter that both detectors are made of."""

import math


class Section:
    """A second-order state-variable filter, stable while its corner moves."""

    def __init__(self, start: float = 0.0) -> None:
        self.damping = math.sqrt(2)  # Butterworth
        self._band, self._low = 0.0, start

    def update(self, value: float, corner: float) -> tuple[float, float]:
        """The high-passed and the low-passed value; the rest is the band-passed.

        `corner` is tan(pi * f * tick).
        """
        damping = self.damping + corner
        high = (value - self._low - damping * self._band) / (1 + corner * damping)
        band = self._band + corner * high
        low = self._low + corner * band
        self._band, self._low = band + corner * high, low + corner * band
        return high, low
