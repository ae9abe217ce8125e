"""From a tick's mean light to candidate beats."""

import math

import numpy as np

from nextbeat_host.reference.canceller import Canceller
from nextbeat_host.reference.event import Event
from nextbeat_host.reference.grid import TICK_MS, Tick
from nextbeat_host.reference.leveller import Leveller
from nextbeat_host.reference.peaks import PeakFinder, PeakSettings
from nextbeat_host.reference.polarity import Polarity
from nextbeat_host.reference.section import Section
from nextbeat_host.reference.shape import Shape
from nextbeat_host.reference.spectrum import Spectrum

_DELAY_MS = 50
_LEVELLER = 26 / 256  # the corner of the leveller's high-pass, which this one replaces
_ROUGH = 1.33  # roughness that only noise has
_RESONANCE = 0.0527  # the width of the resonator that beats come through in motion: 0.4 Hz
_RESONANCE_GAIN = 1.5  # a pulse is taller than its first harmonic
_RINGING_DECAY = 0.0488  # its own, or the first jolts of a run would hide the next beats
_RINGING_MATCH = 0.5  # its peaks all look alike, so they are not compared,
_SURE, _UNSURE = 1.0, -2.0  # and their evidence is the spectrum's


class PulseDetector:
    """Band-passes the levelled slope, less what the sway explains, so that beats point up."""

    HEIGHT_UNIT = 1 / 1024  # mean sizes, in a record
    _PEAKS = PeakSettings(
        1,
        floor=1 / 64,
        fraction=0.156,
        decay=0.011,
        from_trough=False,
        window_ticks=28,
        stride_ticks=1,
    )

    def __init__(self, channels: int, spectrum: Spectrum, canceller: Canceller | None) -> None:
        self.leveller = Leveller(channels)
        self.smoothed = False  # whether events come mostly through the resonator
        self._spectrum, self._canceller = spectrum, canceller
        self._peaks = PeakFinder(self._PEAKS)
        self.polarity, self.shape = Polarity(channels == 3), Shape(self._peaks)
        self._low_pass, self._resonator = Section(), Section()
        self._trend = self._fast = self._wave = 0.0
        self._speed, self._bend = 1.0, 0.55
        self._pace = 0.127  # at which the waveform repeats, as a low-pass's corner
        self._centre = self._smoothing = self._guided = 0.0

    def is_rough(self) -> bool:
        """Whether the light is as rough as a sensor's own noise."""
        return self._bend > _ROUGH * self._speed

    def guide(self, rate: float, smoothing: float, is_sure: bool) -> None:
        """Tune the resonator, and give it that share of the level."""
        angle = math.pi * rate * TICK_MS / 60_000
        self._centre, self._smoothing = math.tan(angle), smoothing
        self._resonator.damping = _RESONANCE / angle
        self.smoothed = smoothing > 0.5
        if self.smoothed:
            self._pace = angle  # or the band would narrow to below the pulse
        self._peaks.decay = _RINGING_DECAY if self.smoothed else self._PEAKS.decay
        self._guided = _SURE if is_sure else _UNSURE

    def update(self, tick: Tick) -> Event | None:
        """Take a tick; return the candidate beat that it reveals, if any."""
        level = self._condition(tick)
        top = self._peaks.find(level, np.array([self._wave / 4]))
        if top is None or not self.shape.admits(top, tick.end_ms):
            return None
        is_flat = self.leveller.is_flat()  # then likeness says nothing: a last bit's flickers match
        if is_flat or self.smoothed:
            match = 0 if is_flat else _RINGING_MATCH
            self.shape.doubt()
        else:
            peak = self._peaks.describe(top)
            match = peak.likeness**3
            self._pace += (min(math.pi / peak.repeat_ticks, 0.44) - self._pace) * match / 2
            self.shape.update(top, match, self.polarity.skew)
        return Event(
            tick.end_ms - (top.age_ticks + 0.5) * TICK_MS - _DELAY_MS,
            top.height,
            odds=4 if self.shape.is_beat else top.share**2 * (0.5 + match),
            evidence=self._guided if self.smoothed else 5.7 * (match - 0.115),
        )

    def _condition(self, tick: Tick) -> float:
        slope = self.leveller.update(tick.means)
        if self._canceller:
            slope = self._canceller.update(slope, tick.end_ms)
        self._spectrum.update(slope, self._canceller.axes if self._canceller else np.zeros(3))
        if not (self.smoothed or self.leveller.is_jumping):
            self.polarity.update(slope)

        # The band narrows for a rough signal, and rises with the pace: a fast pulse is rough too.
        narrowing = min(max(self._bend / self._speed - 0.55, 0) / 4, 0.164)
        corner = max(3 / 16 + narrowing, 1.625 * self._pace)
        # It opens for a clean signal, so that a small beat stands out from the last one's rebound.
        corner -= min(corner - 0.023, 0.234) * self.shape.cleanness
        fast = (slope - self._trend) * (1 - corner)
        self._trend += slope * (corner - _LEVELLER) - self._trend * corner
        self._wave = (self._wave + fast) / 2
        self._speed += (abs(fast) - self._speed) / 64 + 1e-9
        self._bend += (abs(fast - self._fast) - self._bend) / 64
        self._fast = fast
        corner = max(0.273 - narrowing + 0.166 * self.shape.cleanness, self._pace)
        _, level = self._low_pass.update(fast, corner)
        if self._centre:
            high, low = self._resonator.update(level, self._centre)
            level += (_RESONANCE_GAIN * (level - high - low) - level) * self._smoothing
        return self.polarity.sign * level
