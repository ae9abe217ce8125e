"""From a tick's mean acceleration to candidate steps, and what tells a gait from other rhythms."""

import math

import numpy as np

from nextbeat_host.reference.event import Event
from nextbeat_host.reference.grid import TICK_MS, Floats, Tick
from nextbeat_host.reference.peaks import Peak, PeakFinder, PeakSettings
from nextbeat_host.reference.section import Section

# Levels of vigour, in g.
_SOFT, _HARD, _QUICKENING, _BRISK, _RUNNING = 0.05, 0.1, 0.16, 0.1875, 0.4224
_HARDEST_JOLT = 0.1875  # g: the most of a heel strike that is added to a soft step
_FIRM_STRIKE = 0.16  # g
_UPRIGHT = 0.727  # a usual gait's share of movement along gravity
_UNSWUNG = 0.85  # so upright that no arm is swinging
_TWO_LEGS = 0.25  # a clear alternation
_WORST_GAIT = -6  # nats
_SOFT_STEP_MS = 470  # the shortest that soft steps take
_SLOW_STRIDE_MS = 1400  # from here on a step may have two bumps
_HARD_STEP_MS = 880  # the longest that hard ones take


class StepDetector:
    """Band-passes the size of the acceleration, higher the more vigorous the movement."""

    HEIGHT_UNIT = 1 / 4096  # g, in a record
    _PEAKS = PeakSettings(
        3,
        floor=0.038,
        fraction=0.25,
        decay=0.0059,
        from_trough=True,
        window_ticks=80,
        stride_ticks=4,
        looks_further=True,
    )

    def __init__(self, counts_per_g: int) -> None:
        self._counts_per_g = counts_per_g
        self._peaks = PeakFinder(self._PEAKS)
        self._sections: list[Section] = []
        self._gravity = self._sway = np.zeros(3)
        self._mean = self._size = self._earlier_size = 1.0
        self._vigour = 0.0  # mean size of the movement along gravity
        self._movement = 0.0  # and in any direction
        self._jolt = 0.0  # the size's sharpest bend since the last peak
        self._roughness = 0.0  # its mean bend
        self._low_pass = 0.3418
        self._alternation = self._strike = 0.0

    def update(self, tick: Tick) -> Event | None:
        """Take a tick; return the candidate step that it reveals, if any."""
        peak = self._peaks.update(*self._condition(tick.means))
        if peak is None:
            return None
        delay_ms = max(56 / self._low_pass - 24 - 128 * self._vigour, 40)
        return self._weigh(peak, tick.end_ms - (peak.age_ticks + 0.5) * TICK_MS - delay_ms)

    def _weigh(self, peak: Peak, t_ms: float) -> Event:
        upright = self._vigour / (self._movement + 0.001)
        # What repeats is a rhythm; and the more closely, the more it tells of what kind.
        evidence = 2.25 * peak.likeness**2 - 0.39
        evidence += self._gait(peak, upright) * (peak.likeness + 0.175) / 0.875
        evidence -= 4 * max(_BRISK - self._vigour, 0)  # a car's seat bounces softly too
        # Random bumps are fairly even once filtered: uneven steps must at least be alike.
        jitter_toll = 4 * (1 - peak.likeness)
        return Event(
            t_ms,
            peak.height,
            odds=1.5 * peak.share**2,
            evidence=evidence,
            jitter_toll=jitter_toll,
            **self._bound_period(peak, upright),
        )

    def _gait(self, peak: Peak, upright: float) -> float:
        """Evidence on a gait, which is upright, alternates between two legs and strikes.

        One strong sign makes up for a weak one. Claps, brushing and pedals have at most one.
        """
        self._alternation += (peak.alternation - self._alternation) / 8
        self._strike += (self._jolt - self._strike) / 8
        self._jolt = 0.0
        gait = 13 * (upright - _UPRIGHT)
        gait += 14 * max(self._alternation, 0)
        gait -= 28 * max(_FIRM_STRIKE - self._strike, 0)
        if gait > 0:  # only hard steps that clearly alternate speak for one, however uneven
            return 2 * max(self._alternation - _TWO_LEGS, 0) if self._vigour > _HARD else 0
        return max(gait, _WORST_GAIT)

    def _bound_period(self, peak: Peak, upright: float) -> dict[str, float]:
        """Fast steps are hard steps, and the waveform repeats after a stride of two steps."""
        repeat_ms = peak.repeat_ticks * TICK_MS
        bounds = {"shortest_ms": _SOFT_STEP_MS - 560 * max(self._vigour - _QUICKENING, 0)}
        if repeat_ms > _SLOW_STRIDE_MS and self._alternation < _TWO_LEGS:
            bounds["half_beat_ms"] = repeat_ms / 4
        if self._vigour > _HARD and upright < _UNSWUNG:
            # So hard a swing that is slow too is a stride, unless it takes two such to repeat.
            bounds["longest_ms"] = max(repeat_ms * 2 / 3, _HARD_STEP_MS)
        return bounds

    def _condition(self, means: Floats) -> tuple[float, Floats]:
        axes = (means / self._counts_per_g).clip(-16, 16)
        size = math.hypot(*axes)
        if not self._sections:
            self._gravity, self._sections = axes, [Section(size), Section(), Section()]
            self._size = self._earlier_size = size
        self._gravity = self._gravity + (axes - self._gravity) / 8
        self._sway = self._sway + (axes - self._gravity - self._sway) / 4

        self._movement += (math.hypot(*(axes - self._gravity)) - self._movement) / 32
        self._mean += (size - self._mean) / 64
        self._vigour += (abs(size - self._mean) - self._vigour) / 32
        jolt = abs(size - 2 * self._size + self._earlier_size)
        self._earlier_size, self._size = self._size, size
        self._jolt = max(self._jolt, jolt)
        self._roughness += (jolt - self._roughness) / 32

        high_pass = min(0.044 + 0.578 * max(self._vigour - _SOFT, 0), 0.39)
        softness = max(_BRISK - self._vigour, 0)
        self._low_pass = min(0.3418 - softness + 1.5625 * max(self._vigour - _RUNNING, 0), 0.65)
        # A slow walk hardly bounces. Its heel strikes are above the band, but their size is not;
        # and unlike a machine's vibration they stand out from the mean.
        size += min(max(jolt - 1.5 * self._roughness, 0), _HARDEST_JOLT) * 8 * softness
        level, _ = self._sections[0].update(size, high_pass)
        for section in self._sections[1:]:
            _, level = section.update(level, self._low_pass)
        return level, self._sway
