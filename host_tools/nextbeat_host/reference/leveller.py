"""The light's slope on a scale of its own, so that gain and offset do not matter."""

import math

from nextbeat_host.reference.colours import ColourMix
from nextbeat_host.reference.grid import Floats

_CLIP = 6  # mean sizes: an exposure jump counts for no more than a strong beat
_MEMORY_TICKS = 64
_UNTRUSTED_TICKS = 8  # for which a new mean size clips nothing
_MISFIT_TICKS = 22  # out of scale for this long, the mean size starts afresh
_JUMP = 32  # mean sizes: such a slope is no pulse's
_JUMP_TICKS = 5  # out of scale for this long, it is no pulse


class Leveller:
    """High-passes the fall of the light, divides it by its mean size, and clips it."""

    def __init__(self, channels: int) -> None:
        self._mix = ColourMix(channels)
        self._light, self._highest = 0.0, math.nan
        self._flat = self._drift = 0.0
        self._size, self._size_ticks, self._misfit = 0.0, 0, 0
        self.is_jumping = False  # whether the light is out of scale, as when exposure changes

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

        # The mean size starts afresh when a finger comes or goes.
        size = abs(slope)
        is_large = size > _CLIP * self._size
        if is_large or size < self._size / 6:
            self._misfit += 1
            if self._misfit > _MISFIT_TICKS:
                self._misfit = self._size_ticks = 0
        else:
            self._misfit = max(self._misfit - 4, 0)
        self.is_jumping = self._misfit >= _JUMP_TICKS or size > _JUMP * self._size
        self._size_ticks = min(self._size_ticks + 1, _MEMORY_TICKS)
        if self._size_ticks > _UNTRUSTED_TICKS and is_large:
            size = _CLIP * self._size
        self._drift += math.copysign(size, slope) * 26 / 256  # clipped: a jump leaves no tail
        self._size += (size - self._size) / self._size_ticks
        return math.copysign(min(size / (self._size + 1 / 16), _CLIP), slope)
