"""Heartbeats in the light that a fingertip lets through."""

from array import array

from nextbeat._detector import Detector
from nextbeat._looks import Looks
from nextbeat._peaks import PeakFinder
from nextbeat._section import new_section, run_section
from nextbeat._viper import const, micropython, ptr32

_BIAS = const(1 << 20)  # added to signed values in the state, and to the waveform
_STEEPEST = const((1 << 21) - 1)  # slope, in eighths of a count a tick
_ONE = const(1024)  # the unit of levels and heights is the slope's mean size / 1024
_CLIP = const(4)  # mean sizes: an exposure jump counts for no more than a strong beat
_MEMORY_TICKS = const(64)
_UNTRUSTED_TICKS = const(8)  # for which a new mean size clips nothing
_MISFIT_TICKS = const(22)  # out of scale for this long, the mean size starts afresh
_JUMP_TICKS = const(5)  # out of scale for this long, it is no pulse and tells no polarity
_FLIP_Q10 = const(50)  # the skew against the present polarity that reverses it
_CAMERA_FLIP_Q10 = const(120)  # a camera's picture darkens at each beat, unless it was inverted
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

# Slots of the filters.
_FLIP_Q17 = const(0)
_STARTED = const(1)
_SIZE_Q7 = const(2)  # mean size of the slope
_SIZE_TICKS = const(3)  # that it is the mean of
_MISFIT = const(4)
_RISES = const(5)  # 1 if the signal rises at each beat, 0 if it falls
_SPEED_Q6 = const(6)  # mean size of the high-passed slope
_BEND_Q6 = const(7)  # mean size of its change
_FLAT_Q14 = const(8)  # share of ticks without any slope
_PACE_Q10 = const(9)
_SKEW_Q17 = const(10)  # offset by _SKEW_ZERO
_DRIFT = const(11)  # this and the next four are biased
_EDGE = const(12)
_TREND = const(13)
_FAST = const(14)
_WAVE = const(15)
_LOW_PASS_CORNER_Q10 = const(16)
_LAST_MEAN = const(17)
_COLOUR_MEAN = const(18)  # this and the rest are by colour
_COLOUR_SLOPE = const(21)  # offset by _STEEPEST
_SLOPES_Q6 = const(24)
_BENDS_Q6 = const(27)
_END = const(30)
_SKEW_ZERO = const(1 << 27)


class PulseDetector(Detector):
    """Finds candidate beats in one optical channel, or in a camera's mean red, green and blue.

    The scale, the polarity and the best colour are found from the signal. An event's time is
    that of the pulse's steepest edge. Allocates only when it is built.

    >>> detector = PulseDetector(rate_hz=30)
    >>> light = [50000 + 10 * (i % 30) for i in range(135)]  # one sharp fall a second
    >>> [round(detector.t_ms, -2) for value in light if detector.update(value)][-3:]
    [2000, 3000, 4000]
    """

    def __init__(self, rate_hz: float = 30, channels: int = 1) -> None:
        if channels not in (1, 3):
            raise ValueError("channels must be 1 or 3, not %r" % (channels,))
        peaks = PeakFinder(
            channels=1,
            floor=16,
            fraction_q8=128,
            decay_q12=45,  # 1.1%
            from_trough=False,
            window_ticks=28,  # 1.1 s
            stride_ticks=1,
        )
        super().__init__(rate_hz, channels, peaks)
        self._has_colours = channels == 3
        self._low_pass = new_section()
        self._filters = filters = array("i", bytes(4 * _END))
        filters[_FLIP_Q17] = (_FLIP_Q10 if channels == 1 else _CAMERA_FLIP_Q10) << 7
        filters[_SPEED_Q6] = _ONE << 6
        filters[_BEND_Q6] = _ONE * _CLEAN_Q8 >> 2
        filters[_PACE_Q10] = _FIRST_PACE_Q10
        filters[_SKEW_Q17] = _SKEW_ZERO
        for slot in range(_DRIFT, _WAVE + 1):
            filters[slot] = _BIAS
        for colour in range(3):
            filters[_COLOUR_SLOPE + colour] = _STEEPEST

    def delay_ms(self) -> int:
        """How far `level` lags behind the samples."""
        return _DELAY_MS

    def _weigh(self, peak: PeakFinder, looks: Looks) -> None:
        match_q8 = _follow_pace(self._filters, peak.likeness_q8, peak.repeat_q6)
        looks.odds_q8 = peak.share_q8**2 * (128 + match_q8) >> 16  # 0.5 to 1.5 at the envelope
        looks.evidence_q5 = (match_q8 * 182 >> 8) - 21  # 5.7 nats times (match - 0.115)

    @micropython.viper
    def _condition(self, tick: object) -> int:
        state = self._filters
        if self._has_colours:
            _mix(state, tick)
        fast = _high_pass(state, tick)
        filters = ptr32(state)
        level = int(run_section(self._low_pass, fast, filters[_LOW_PASS_CORNER_Q10]))
        return 0 - level if filters[_RISES] else level


@micropython.viper
def _follow_pace(filters: ptr32, likeness_q8: int, repeat_q6: int) -> int:
    """Move towards the pace at which a peak repeats, as far as it matches; return the match."""
    # Noise seldom comes close to repeating itself, so the cube. But the flickers of a sensor's
    # last bit are all alike: on a mostly flat line, likeness says nothing.
    match = 0 if filters[_FLAT_Q14] > 1 << 13 else likeness_q8 * likeness_q8 * likeness_q8 >> 16
    pace = _PI_Q16 // (repeat_q6 + 1)
    if pace > _FASTEST_PACE_Q10:
        pace = _FASTEST_PACE_Q10
    filters[_PACE_Q10] += ((pace - filters[_PACE_Q10]) * match + 256) >> 9
    return match


@micropython.viper
def _mix(filters: ptr32, means: ptr32) -> object:
    """Move `means[0]` on by the colours' slopes, weighted by their smoothness to the fourth."""
    total = 0
    for colour in range(3):
        slope = (means[colour] - filters[_COLOUR_MEAN + colour]) * filters[_STARTED]
        filters[_COLOUR_MEAN + colour] = means[colour]
        if slope > _STEEPEST:
            slope = _STEEPEST
        elif slope < -_STEEPEST:
            slope = -_STEEPEST
        bend = slope + _STEEPEST - filters[_COLOUR_SLOPE + colour]
        filters[_COLOUR_SLOPE + colour] = slope + _STEEPEST
        slopes = filters[_SLOPES_Q6 + colour]
        bends = filters[_BENDS_Q6 + colour]
        slopes += (slope if slope > 0 else 0 - slope) - (slopes >> 6)
        bends += (bend if bend > 0 else 0 - bend) - (bends >> 6)
        filters[_SLOPES_Q6 + colour] = slopes
        filters[_BENDS_Q6 + colour] = bends
        weight = slopes // ((bends >> 5) + 16)  # Q5
        if weight > 128:
            weight = 128
        weight = (weight * weight * weight * weight >> 14) + 1
        means[colour] = weight
        total += weight
    slope = 0
    for colour in range(3):
        slope += (filters[_COLOUR_SLOPE + colour] - _STEEPEST) * ((means[colour] << 8) // total)
    filters[_LAST_MEAN] = _STEEPEST
    means[0] = _STEEPEST + (slope >> 8)
    return None


@micropython.viper
def _high_pass(filters: ptr32, means: ptr32) -> int:
    """Band-pass the slope, scaled to a mean size of one and turned so that beats point up."""
    slope = (filters[_LAST_MEAN] - means[0]) * filters[_STARTED]  # light falls at a beat
    filters[_LAST_MEAN] = means[0]
    filters[_STARTED] = 1
    filters[_FLAT_Q14] += (0 if slope else 256) - (filters[_FLAT_Q14] >> 6)

    # Scale by the mean size, which starts afresh when a finger comes or goes.
    size = slope if slope > 0 else 0 - slope
    size = (size if size < _STEEPEST else _STEEPEST) << 7
    mean = filters[_SIZE_Q7]
    if size // _CLIP > mean or size < mean // 6:
        filters[_MISFIT] += 1
        if filters[_MISFIT] > _MISFIT_TICKS:
            filters[_MISFIT] = 0
            filters[_SIZE_TICKS] = 0
    else:
        filters[_MISFIT] = filters[_MISFIT] - 4 if filters[_MISFIT] > 4 else 0
    if filters[_SIZE_TICKS] < _MEMORY_TICKS:
        filters[_SIZE_TICKS] += 1
    if filters[_SIZE_TICKS] > _UNTRUSTED_TICKS and size // _CLIP > mean:
        size = mean * _CLIP + _CLIP
    mean += (size - mean) // filters[_SIZE_TICKS]
    filters[_SIZE_Q7] = mean
    if size // _CLIP > mean:
        size = _CLIP * _ONE
    elif mean < 1 << 17:
        size = size * _ONE // (mean + 64)
    else:
        size //= mean // _ONE
    slope = size if slope > 0 else 0 - size

    # A pulse's leading edge is its steepest, so the slope's skew tells the polarity. The band-pass
    # would bend the edges, so the skew has gentler filters of its own.
    filters[_DRIFT] += (slope + _BIAS - filters[_DRIFT] + 8) >> 4
    edge = (filters[_EDGE] + slope - filters[_DRIFT]) >> 1
    filters[_EDGE] = edge + _BIAS
    skew = filters[_SKEW_Q17] - _SKEW_ZERO
    if filters[_MISFIT] < _JUMP_TICKS:
        skew += (edge * (edge if edge > 0 else 0 - edge) >> 10) - (skew >> 7)
    filters[_SKEW_Q17] = skew + _SKEW_ZERO
    if skew > filters[_FLIP_Q17]:
        filters[_RISES] = 0
    elif skew + filters[_FLIP_Q17] < 0:
        filters[_RISES] = 1

    narrowing = (filters[_BEND_Q6] << 8) // (filters[_SPEED_Q6] + 1) - _CLEAN_Q8
    if narrowing < 0:
        narrowing = 0
    elif narrowing > _NARROWEST_Q10:
        narrowing = _NARROWEST_Q10
    pace = filters[_PACE_Q10]

    corner = _HIGH_PASS_Q8 + (narrowing >> 2)
    if corner < pace * 13 >> 5:
        corner = pace * 13 >> 5
    filters[_TREND] += ((slope + _BIAS - filters[_TREND]) * corner + 128) >> 8
    fast = slope + _BIAS - filters[_TREND]
    filters[_WAVE] = (filters[_WAVE] + fast + _BIAS) >> 1
    means[0] = ((filters[_WAVE] - _BIAS) >> 2) + _BIAS
    bend = fast + _BIAS - filters[_FAST]
    filters[_FAST] = fast + _BIAS
    filters[_SPEED_Q6] += (fast if fast > 0 else 0 - fast) - (filters[_SPEED_Q6] >> 6)
    filters[_BEND_Q6] += (bend if bend > 0 else 0 - bend) - (filters[_BEND_Q6] >> 6)

    corner = _LOW_PASS_Q10 - narrowing
    filters[_LOW_PASS_CORNER_Q10] = corner if corner > pace else pace
    return fast
