"""From a tick's mean light to candidate beats."""

import math

import numpy as np

from nextbeat_host.reference.event import Event
from nextbeat_host.reference.grid import TICK_MS, Floats, Tick
from nextbeat_host.reference.peaks import PeakFinder, PeakSettings
from nextbeat_host.reference.section import Section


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


class PulseDetector:
    """Band-passes the slope, scaled to a mean size of one and turned so that beats point up."""

    HEIGHT_UNIT = 1 / 1024  # mean sizes, in a record
    _PEAKS = PeakSettings(
        1,
        floor=1 / 64,
        fraction=0.5,
        decay=0.011,
        from_trough=False,
        window_ticks=28,
        stride_ticks=1,
    )
    _CLIP = 4  # mean sizes
    _MEMORY_TICKS = 64
    _DELAY_MS = 50

    def __init__(self, channels: int) -> None:
        self._peaks = PeakFinder(self._PEAKS)
        self._mix = ColourMix(channels)
        self._size, self._size_ticks, self._misfit = 0.0, 0, 0
        self._skew, self._rises = 0.0, False
        self._flip = 0.049 if channels == 1 else 0.117
        self._flat = self._drift = self._edge = self._trend = self._fast = self._wave = 0.0
        self._speed, self._bend = 1.0, 0.55
        self._pace = 0.127  # at which the waveform repeats, as a low-pass's corner
        self._section = Section()

    def update(self, tick: Tick) -> Event | None:
        """Take a tick; return the candidate beat that it reveals, if any."""
        level = self._band_pass(self._scale(self._mix.update(tick.means)))
        peak = self._peaks.update(level, np.array([self._wave / 4]))
        if peak is None:
            return None
        # The flickers of a sensor's last bit are all alike: on a flat line, likeness says nothing.
        match = 0 if self._flat > 0.5 else peak.likeness**3
        self._pace += (min(math.pi / peak.repeat_ticks, 0.44) - self._pace) * match / 2
        return Event(
            tick.end_ms - (peak.age_ticks + 0.5) * TICK_MS - self._DELAY_MS,
            peak.height,
            odds=peak.share**2 * (0.5 + match),
            evidence=5.7 * (match - 0.115),
        )

    def _scale(self, slope: float) -> float:
        """Divide by the mean size, which starts afresh when a finger comes or goes."""
        size = abs(slope)
        self._flat += ((size < 1 / 16) - self._flat) / 64
        is_large = size > self._CLIP * self._size
        if is_large or size < self._size / 6:
            self._misfit += 1
            if self._misfit > 22:
                self._misfit = self._size_ticks = 0
        else:
            self._misfit = max(self._misfit - 4, 0)
        self._size_ticks = min(self._size_ticks + 1, self._MEMORY_TICKS)
        if self._size_ticks > 8 and is_large:
            size = self._CLIP * self._size
        self._size += (size - self._size) / self._size_ticks
        return math.copysign(min(size / (self._size + 1 / 16), self._CLIP), slope)

    def _band_pass(self, slope: float) -> float:
        # A pulse's leading edge is its steepest, so the slope's skew tells the polarity.
        self._drift += (slope - self._drift) / 16
        self._edge = (self._edge + slope - self._drift) / 2
        if self._misfit < 5:  # out of scale for longer, it is no pulse
            self._skew += (self._edge * abs(self._edge) - self._skew) / 128
        if abs(self._skew) > self._flip:
            self._rises = self._skew < 0

        # The band narrows for a rough signal, and rises with the pace: a fast pulse is rough too.
        narrowing = min(max(self._bend / self._speed - 0.55, 0) / 4, 0.164)
        self._trend += (slope - self._trend) * max(3 / 16 + narrowing, 1.625 * self._pace)
        fast = slope - self._trend
        self._wave = (self._wave + fast) / 2
        self._speed += (abs(fast) - self._speed) / 64 + 1e-9
        self._bend += (abs(fast - self._fast) - self._bend) / 64
        self._fast = fast
        _, level = self._section.update(fast, max(0.273 - narrowing, self._pace))
        return -level if self._rises else level
