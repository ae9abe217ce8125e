"""Heartbeats in the light that skin lets through."""

from array import array

from nextbeat._detector import Detector
from nextbeat._events import Looks
from nextbeat._leveller import Leveller
from nextbeat._peaks import PeakFinder
from nextbeat._polarity import Polarity
from nextbeat._section import damp_section, new_section, run_section
from nextbeat._shape import Shape
from nextbeat._viper import const, micropython, ptr32

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat._canceller import Canceller
    from nextbeat._spectrum import Spectrum

_WAVEFORM = const(0)  # in a tick, in place of its first mean
_IS_JUMPING = const(1)  # as the leveller leaves it
_END_MS = const(3)
_BIAS = const(1 << 20)  # added to signed values in the state, and to the waveform
_ONE = const(1024)  # the unit of levels and heights is the slope's mean size / 1024
_DELAY_MS = const(50)

# The band narrows for a rough signal. A fast pulse is rough too, so the band also rises with the
# pace at which the waveform repeats. A pace, like a low-pass's corner, is about 130 for each Hz.
_HIGH_PASS_Q8 = const(48)  # 0.8 Hz
_LOW_PASS_Q10 = const(280)  # 2.1 Hz
_CLEAN_Q8 = const(141)  # roughness up to which a signal is clean
_NARROWEST_Q10 = const(168)  # the furthest that the low-pass falls
_FIRST_PACE_Q10 = const(130)
_FASTEST_PACE_Q10 = const(450)
_PI_Q16 = const(205887)
_LEVELLER_Q8 = const(26)  # the corner of the leveller's high-pass, which this one replaces
_ROUGH_Q8 = const(340)  # roughness that only noise has

# It opens for a clean signal, in which a small beat then stands out from the last one's rebound.
_OPENING_Q8 = const(60)  # the furthest that the high-pass falls
_LOWEST_HIGH_PASS_Q8 = const(6)
_OPENING_Q10 = const(170)  # the furthest that the low-pass rises
_FRACTION_Q8 = const(40)  # of the envelope: lower peaks are not even looked at
_DECAY_Q12 = const(45)  # of the envelope: 1.1% a tick

# In motion, beats come through a resonator that is tuned to the spectrum's rate.
_RESONANCE_Q10 = const(54)  # its width: 0.4 Hz
_RESONANCE_GAIN_Q8 = const(384)  # a pulse is taller than its first harmonic
_HALF_Q8 = const(128)  # of the level: beyond this share, beats are marked as smoothed
_RINGING_DECAY_Q12 = const(200)  # its own, or the first jolts of a run would hide the next beats
_RINGING_MATCH_Q8 = const(128)  # its peaks all look alike, so they are not compared,
_SURE_Q5 = const(32)  # and their evidence is the spectrum's
_UNSURE_Q5 = const(-64)

# Slots of the filters.
_SPEED_Q6 = const(0)  # mean size of the high-passed slope
_BEND_Q6 = const(1)  # mean size of its change
_PACE_Q10 = const(2)
_SMOOTHING_Q8 = const(3)  # the resonator's share of the level
_CENTRE_Q10 = const(4)  # and its corner; 0 until it is tuned
_CLEANNESS_Q8 = const(5)
_RISES = const(6)  # whether the light does at a beat
_TREND_Q4 = const(7)  # this and the next two are biased
_FAST = const(8)
_WAVE = const(9)
_SLOTS = const(10)


class PulseDetector(Detector):
    """Finds candidate beats in one optical channel, or in a camera's mean red, green and blue.

    The scale, the polarity and the best colour are found from the signal. An event's time is
    that of the pulse's steepest edge. Allocates only when it is built.

    >>> detector = PulseDetector(rate_hz=30)
    >>> light = [50000 + 10 * (i % 30) for i in range(135)]  # one sharp fall a second
    >>> [round(detector.t_ms, -2) for value in light if detector.update(value)][-3:]
    [2000, 3000, 4000]
    """

    def __init__(
        self,
        rate_hz: float = 30,
        channels: int = 1,
        *,
        _spectrum: "Spectrum | None" = None,
        _canceller: "Canceller | None" = None,
    ) -> None:
        if channels not in (1, 3):
            raise ValueError("channels must be 1 or 3, not %r" % (channels,))
        peaks = PeakFinder(
            channels=1,
            floor=16,
            fraction_q8=_FRACTION_Q8,
            decay_q12=_DECAY_Q12,
            from_trough=False,
            window_ticks=28,  # 1.1 s
            stride_ticks=1,
        )
        super().__init__(rate_hz, channels, peaks)
        self.leveller = Leveller(channels)
        self.polarity = Polarity(channels == 3)
        self.shape = Shape(peaks)
        self.smoothed = False  # whether events come mostly through the resonator
        self._guided_q5 = 0
        self._level_light, self._watch_edges = self.leveller.update, self.polarity.update
        self._record_slope = _spectrum.update if _spectrum else None
        self._cancel = _canceller.update if _canceller else None
        self._low_pass = new_section()
        self._resonator = new_section(is_band_pass=True)
        self._filters = filters = array("i", [0] * _SLOTS)
        filters[_SPEED_Q6] = _ONE << 6
        filters[_BEND_Q6] = _ONE * _CLEAN_Q8 >> 2
        filters[_PACE_Q10] = _FIRST_PACE_Q10
        filters[_TREND_Q4] = filters[_FAST] = filters[_WAVE] = _BIAS

    def delay_ms(self) -> int:
        """How far `level` lags behind the samples."""
        return _DELAY_MS

    def threshold(self) -> int:
        """The level that a peak must now pass to be an event."""
        return self._peaks.threshold() * self.shape.least_share_q8 // _FRACTION_Q8

    def is_rough(self) -> bool:
        """Whether the light is as rough as a sensor's own noise."""
        return self._filters[_BEND_Q6] << 8 > self._filters[_SPEED_Q6] * _ROUGH_Q8

    def guide(self, rate_cpm: int, smoothing_q8: int, is_sure: bool) -> None:
        """Tune the resonator, and give it that share of the level."""
        angle_q10 = rate_cpm * 1405 >> 16  # pi * f * tick, whose tangent is the corner
        self._filters[_CENTRE_Q10] = angle_q10 + (angle_q10**3 >> 20) * 95 // 256
        self._filters[_SMOOTHING_Q8] = smoothing_q8
        damp_section(self._resonator, (_RESONANCE_Q10 << 10) // angle_q10)
        self.smoothed = smoothing_q8 > _HALF_Q8
        if self.smoothed:
            self._filters[_PACE_Q10] = angle_q10  # or the band would narrow to below the pulse
        self._peaks.set_decay(_RINGING_DECAY_Q12 if self.smoothed else _DECAY_Q12)
        self._guided_q5 = _SURE_Q5 if is_sure else _UNSURE_Q5

    def _weigh(self, peak: PeakFinder, looks: Looks) -> bool:
        if not self.shape.admits():
            return False
        is_flat = self.leveller.is_flat()  # then likeness says nothing: a last bit's flickers match
        if is_flat or self.smoothed:
            match_q8 = 0 if is_flat else _RINGING_MATCH_Q8
            self.shape.doubt()
        else:
            peak.compare()
            match_q8 = peak.likeness_q8**3 >> 16  # noise seldom comes close to repeating itself
            _follow_pace(self._filters, match_q8, peak.repeat_q6)
            self.shape.update(match_q8, self.polarity.skew_q10())
        self._filters[_CLEANNESS_Q8] = self.shape.cleanness_q8
        looks.odds_q8 = peak.share_q8**2 * (128 + match_q8) >> 16  # 0.5 to 1.5 at the envelope
        if looks.odds_q8 > 1023 or self.shape.is_beat:
            looks.odds_q8 = 1023
        # 5.7 nats times (match - 0.115)
        looks.evidence_q5 = self._guided_q5 if self.smoothed else (match_q8 * 182 >> 8) - 21
        return True

    @micropython.viper
    def _condition(self, tick: object) -> int:
        """Band-pass the levelled slope, without what the sway explains."""
        filters = ptr32(self._filters)
        words = ptr32(tick)
        levelled = self._level_light(tick)
        cancel = self._cancel
        if cancel:
            levelled = cancel(levelled, words[_END_MS])
        record_slope = self._record_slope
        if record_slope:
            record_slope(levelled)
        slope = int(levelled)
        if filters[_SMOOTHING_Q8] <= _HALF_Q8 and not words[_IS_JUMPING]:
            filters[_RISES] = int(self._watch_edges(levelled))

        narrowing = (filters[_BEND_Q6] << 8) // (filters[_SPEED_Q6] + 1) - _CLEAN_Q8
        if narrowing < 0:
            narrowing = 0
        elif narrowing > _NARROWEST_Q10:
            narrowing = _NARROWEST_Q10
        pace = filters[_PACE_Q10]
        corner = _HIGH_PASS_Q8 + (narrowing >> 2)
        if corner < pace * 13 >> 5:
            corner = pace * 13 >> 5
        opening = corner - _LOWEST_HIGH_PASS_Q8
        corner -= (opening if opening < _OPENING_Q8 else _OPENING_Q8) * filters[_CLEANNESS_Q8] >> 8
        trend_q4 = filters[_TREND_Q4] - _BIAS
        fast = (slope - ((trend_q4 + 8) >> 4)) * (256 - corner) >> 8
        change = (slope << 4) * (corner - _LEVELLER_Q8) - trend_q4 * corner
        filters[_TREND_Q4] = filters[_TREND_Q4] + ((change + 128) >> 8)
        filters[_WAVE] = (filters[_WAVE] + fast + _BIAS) >> 1
        words[_WAVEFORM] = ((filters[_WAVE] - _BIAS) >> 2) + _BIAS
        bend = fast + _BIAS - filters[_FAST]
        filters[_FAST] = fast + _BIAS
        size = fast if fast > 0 else 0 - fast
        if bend < 0:
            bend = 0 - bend
        filters[_SPEED_Q6] = filters[_SPEED_Q6] - (filters[_SPEED_Q6] >> 6) + size
        filters[_BEND_Q6] = filters[_BEND_Q6] - (filters[_BEND_Q6] >> 6) + bend

        corner = _LOW_PASS_Q10 - narrowing + (_OPENING_Q10 * filters[_CLEANNESS_Q8] >> 8)
        level = int(run_section(self._low_pass, fast, corner if corner > pace else pace))
        if filters[_CENTRE_Q10]:
            ringing = int(run_section(self._resonator, level, filters[_CENTRE_Q10]))
            level += ((ringing * _RESONANCE_GAIN_Q8 >> 8) - level) * filters[_SMOOTHING_Q8] >> 8
        return 0 - level if filters[_RISES] else level


def _follow_pace(filters: "array[int]", match_q8: int, repeat_q6: int) -> None:
    """Move towards the pace at which a peak repeats, as far as it matches."""
    pace = _PI_Q16 // (repeat_q6 + 1)
    if pace > _FASTEST_PACE_Q10:
        pace = _FASTEST_PACE_Q10
    filters[_PACE_Q10] += ((pace - filters[_PACE_Q10]) * match_q8 + 256) >> 9
