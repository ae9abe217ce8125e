"""From a tick's mean acceleration to candidate steps."""

import math

import numpy as np

from nextbeat_host.reference.event import Event
from nextbeat_host.reference.grid import TICK_MS, Floats, Tick
from nextbeat_host.reference.peaks import PeakFinder, PeakSettings
from nextbeat_host.reference.section import Section


class StepDetector:
    """Band-passes the size of the acceleration, higher the more vigorous the movement."""

    HEIGHT_UNIT = 1 / 4096  # g, in a record
    _PEAKS = PeakSettings(
        3,
        floor=0.11,
        fraction=0.3125,
        decay=0.0098,
        from_trough=True,
        window_ticks=80,
        stride_ticks=3,
    )

    def __init__(self, counts_per_g: int) -> None:
        self._counts_per_g = counts_per_g
        self._peaks = PeakFinder(self._PEAKS)
        self._sections: list[Section] = []
        self._gravity = self._sway = np.zeros(3)
        self._mean, self._vigour = 1.0, 0.0

    def update(self, tick: Tick) -> Event | None:
        """Take a tick; return the candidate step that it reveals, if any."""
        peak = self._peaks.update(*self._condition(tick.means))
        if peak is None:
            return None
        delay_ms = max(140 - 128 * self._vigour, 40)
        return Event(
            tick.end_ms - (peak.age_ticks + 0.5) * TICK_MS - delay_ms,
            peak.height,
            odds=2.75 * peak.share**2,
            evidence=3 * (peak.likeness**2 - 1 / 6),
        )

    def _condition(self, means: Floats) -> tuple[float, Floats]:
        axes = (means / self._counts_per_g).clip(-16, 16)
        size = math.hypot(*axes)
        if not self._sections:
            self._gravity, self._sections = axes, [Section(size), Section(), Section()]
        self._gravity = self._gravity + (axes - self._gravity) / 16
        self._sway = (self._sway + axes - self._gravity) / 2

        self._mean += (size - self._mean) / 64
        self._vigour += (abs(size - self._mean) - self._vigour) / 32
        high_pass = min(0.0879 + 0.547 * max(self._vigour - 0.0806, 0), 0.39)
        low_pass = min(0.3418 + 1.5625 * max(self._vigour - 0.4224, 0), 0.65)
        level, _ = self._sections[0].update(size, high_pass)
        for section in self._sections[1:]:
            _, level = section.update(level, low_pass)
        return level, self._sway / 4
