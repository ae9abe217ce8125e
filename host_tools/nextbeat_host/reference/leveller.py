"""The light's slope on a scale of its own, so that gain, offset and polarity do not matter."""

import math

from nextbeat_host.reference.colours import ColourMix
from nextbeat_host.reference.grid import Floats

_CLIP = 4  # mean sizes: an exposure jump counts for no more than a strong beat
_MEMORY_TICKS = 64
_UNTRUSTED_TICKS = 8  # for which a new mean size clips nothing
_MISFIT_TICKS = 22  # out of scale for this long, the mean size starts afresh
_JUMP_TICKS = 5  # out of scale for this long, it is no pulse and tells no polarity


class Leveller:
    """High-passes the fall of the light, divides it by its mean size, and clips it."""

    def __init__(self, channels: int) -> None:
        self._mix = ColourMix(channels)
        self._light, self._highest = 0.0, math.nan
        self._flat = self._drift = self._edge = self._skew = 0.0
        self._size, self._size_ticks, self._misfit = 0.0, 0, 0
        self._flip = 0.049 if channels == 1 else 0.117
        self._rises = False

    def is_flat(self) -> bool:
        """Whether the light has mostly stood still of late."""
        return self._flat > 0.5

    def is_at_top(self) -> bool:
        """Whether it is as high as it has ever been, or at the full scale of a converter."""
        bits = f"{round(self._light):b}".rstrip("0")
        return self._light >= self._highest or (len(bits) >= 8 and set(bits) == {"1"})

    def update(self, means: Floats) -> float:
        """The levelled slope, from a tick's means."""
        slope = self._mix.update(means)
        self._light = float(means[0])
        is_still = abs(slope) < 1 / 16
        self._flat += (is_still - self._flat) / 64
        if not (is_still or self._light <= self._highest):
            self._highest = self._light
        slope -= self._drift
        self._drift += slope * 26 / 256

        # The mean size starts afresh when a finger comes or goes.
        size = abs(slope)
        is_large = size > _CLIP * self._size
        if is_large or size < self._size / 6:
            self._misfit += 1
            if self._misfit > _MISFIT_TICKS:
                self._misfit = self._size_ticks = 0
        else:
            self._misfit = max(self._misfit - 4, 0)
        self._size_ticks = min(self._size_ticks + 1, _MEMORY_TICKS)
        if self._size_ticks > _UNTRUSTED_TICKS and is_large:
            size = _CLIP * self._size
        self._size += (size - self._size) / self._size_ticks
        return math.copysign(min(size / (self._size + 1 / 16), _CLIP), slope)

    def polarity(self, slope: float, is_telling: bool) -> int:
        """1 if the light falls at each beat, else -1: a pulse's leading edge is its steepest."""
        self._edge = (self._edge + slope) / 2
        if is_telling and self._misfit < _JUMP_TICKS:
            self._skew += (self._edge * abs(self._edge) - self._skew) / 128
        if abs(self._skew) > self._flip:
            self._rises = self._skew < 0
        return -1 if self._rises else 1
