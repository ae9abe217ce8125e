"""A camera's three colours as one channel."""

import numpy as np

from nextbeat_host.reference.grid import Floats


class ColourMix:
    """Weighs each channel by the fourth power of its smoothness, so a noisy one counts little."""

    def __init__(self, channels: int) -> None:
        self._last_means: Floats | None = None
        self._last_slopes = self._slopes = self._bends = np.zeros(channels)

    def update(self, means: Floats) -> float:
        """How much the mixed light fell since the last tick."""
        slopes = means - (means if self._last_means is None else self._last_means)
        self._slopes = self._slopes + (abs(slopes) - self._slopes) / 64
        self._bends = self._bends + (abs(slopes - self._last_slopes) - self._bends) / 64
        self._last_means, self._last_slopes = means, slopes
        weights = np.minimum(self._slopes / (self._bends + 1), 4) ** 4 + 1 / 64
        return float(-slopes @ weights / weights.sum())
