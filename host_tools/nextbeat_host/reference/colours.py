"""A camera's three colours as one channel."""

import numpy as np

from nextbeat_host.reference.grid import Floats

_LAGS = 25  # pairs of ticks: up to 2 s
_SHARPNESS = 6  # the power of a colour's merit in its weight
_FLOOR = 3 / 16  # added to each colour's repetition, which takes seconds to show
_SMOOTH = 0.78  # a pulse's size over its bend; a smoother colour is no better
_CLIP = 3  # mean sizes


class ColourMix:
    """Weighs each colour by its merit: a pulse is smooth and repeats itself."""

    def __init__(self, channels: int) -> None:
        self._means: Floats | None = None
        self._slopes = self._drifts = self._bands = np.zeros(channels)
        self._sizes = self._bends = self._merits = np.zeros(channels)
        self._past = self._correlations = np.zeros((_LAGS, channels))
        self._ticks = 0

    def update(self, means: Floats) -> float:
        """How much the mixed light fell since the last tick."""
        slopes = means - (means if self._means is None else self._means)
        self._means = means
        if len(means) == 1:
            return float(-slopes[0])
        self._bends = self._bends + (abs(slopes - self._slopes) - self._bends) / 64
        self._slopes = slopes
        self._drifts = self._drifts + (slopes - self._drifts) / 8
        self._bands = (self._bands + slopes - self._drifts) / 2
        self._sizes = self._sizes + (abs(self._bands) - self._sizes) / 64
        if self._ticks % 2:
            self._correlate(self._bands / (self._sizes + 1 / 4))
        self._ticks += 1
        best = self._merits.argmax()
        # A colour that is larger than the best one is scaled down to it.
        weights = np.minimum((self._sizes[best] + 1 / 8) / (self._sizes + 1 / 8), 1)
        weights *= (self._merits / (self._merits[best] + 1 / 256)) ** _SHARPNESS
        return float(-slopes @ weights / (weights.sum() + 1 / 256))

    def _correlate(self, values: Floats) -> None:
        """Set the merits, from each colour's highest correlation beyond the first negative one."""
        self._past = np.vstack([values.clip(-_CLIP, _CLIP), self._past[:-1]])
        self._correlations = self._correlations * (1 - 1 / 64) + self._past[0] * self._past
        has_dipped = np.maximum.accumulate(self._correlations < 0)
        highest = (self._correlations * has_dipped).max(axis=0)
        smooth = np.minimum(self._sizes / (self._bends + 1 / 2), _SMOOTH)
        self._merits = (highest / (self._correlations[0] + 1) + _FLOOR) * smooth
