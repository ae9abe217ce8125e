"""Heartbeats in the light that a fingertip lets through."""

from array import array

from nextbeat._detector import Detector
from nextbeat._peaks import PeakFinder
from nextbeat._viper import const, micropython, ptr32

_BIAS = const(1 << 20)  # added to signed values in the state, and to the waveform
_STEEPEST = const((1 << 21) - 1)  # slope, in eighths of a count a tick
_ONE = const(1024)  # the unit of levels and heights is the slope's mean size / 1024
_CLIP = const(4)  # mean sizes: an exposure jump counts for no more than a strong beat
_MEMORY_TICKS = const(64)
_UNTRUSTED_TICKS = const(8)  # for which a new mean size clips nothing
_MISFIT_TICKS = const(22)  # out of scale for this long, the mean size starts afresh
_FLIP_Q10 = const(150)  # the skew against the present polarity that reverses it
_DAMPING_Q10 = const(1448)  # Butterworth
_HIGH_PASS_Q8 = const(64)  # 1.1 Hz
_LOW_PASS_Q10 = const(300)  # tan(pi * 2.3 Hz / 25 Hz), for a clean signal
_CLEAN_Q8 = const(141)  # roughness up to which a signal is clean
_SPIKY_Q8 = const(320)  # roughness of a signal that only flickers in its last bit
_DELAY_MS = const(50)

# One channel; at least 0.52 of an envelope that fades by 1% a tick; from zero; likeness over 1.2 s.
_PEAKS = (1, 16, 133, 40, 0, 30, 1)

# Slots of the filters.
_CHANNELS = const(0)
_STARTED = const(1)
_SIZE_Q4 = const(2)  # mean size of the slope
_SIZE_TICKS = const(3)  # that it is the mean of
_MISFIT = const(4)
_RISES = const(5)  # 1 if the signal rises at each beat, 0 if it falls
_SPEED_Q6 = const(6)  # mean size of the high-passed slope
_BEND_Q6 = const(7)  # mean size of its change
_ROUGHNESS_Q8 = const(8)  # their ratio
_SKEW_Q17 = const(9)  # offset by _SKEW_ZERO
_TREND = const(10)  # this and the next four are biased
_FAST = const(11)
_WAVE = const(12)
_BAND = const(13)
_LOW = const(14)
_LAST_MEAN = const(15)  # this and the rest are by channel
_LAST_SLOPE = const(18)  # offset by _STEEPEST
_SLOPES_Q6 = const(21)
_BENDS_Q6 = const(24)
_END = const(27)
_SKEW_ZERO = const(1 << 22)


class PulseDetector(Detector):
    """Finds candidate beats in one optical channel, or in a camera's mean red, green and blue.

    The scale, the polarity and the best colour are found from the signal. An event's time is
    that of the pulse's steepest edge. Allocates only when it is built.

    >>> detector = PulseDetector(rate_hz=30)
    >>> light = [50000 + 10 * (i % 30) for i in range(15, 315)]  # 10 s, one sharp fall a second
    >>> sum(detector.update(value) for value in light)
    10
    """

    def __init__(self, rate_hz: float = 30, channels: int = 1) -> None:
        if channels not in (1, 3):
            raise ValueError("channels must be 1 or 3, not %r" % (channels,))
        super().__init__(rate_hz, channels, PeakFinder(_PEAKS), _condition)
        self._filters = filters = array("i", bytes(4 * _END))
        filters[_CHANNELS] = channels
        filters[_SPEED_Q6] = _ONE << 6
        filters[_BEND_Q6] = _ONE * _CLEAN_Q8 >> 2
        filters[_SKEW_Q17] = _SKEW_ZERO
        for slot in range(_TREND, _LAST_MEAN):
            filters[slot] = _BIAS
        for channel in range(3):
            filters[_LAST_SLOPE + channel] = _STEEPEST

    def _delay_ms(self) -> int:
        return _DELAY_MS

    def _weigh(self, marks: "array[int]") -> None:
        marks[1] = marks[1] * marks[1] >> 9  # odds of 1 to 2 at the envelope
        # 5.7 nats times (likeness^3 - 0.13): noise seldom comes close, so a close match says much.
        marks[2] = ((marks[2] * marks[2] * marks[2] >> 8) * 182 >> 16) - 24
        marks[2] -= max(self._filters[_ROUGHNESS_Q8] - _SPIKY_Q8, 0) * 2


@micropython.viper
def _condition(filters: ptr32, means: ptr32) -> int:
    """Band-pass the slope, scaled to a mean size of one and turned so that beats point up."""
    # Each channel's slope, and a weight that is the fourth power of its smoothness.
    channels = filters[_CHANNELS]
    total = 0
    for channel in range(channels):
        slope = (means[channel] - filters[_LAST_MEAN + channel]) * filters[_STARTED]
        filters[_LAST_MEAN + channel] = means[channel]
        if slope > _STEEPEST:
            slope = _STEEPEST
        elif slope < -_STEEPEST:
            slope = -_STEEPEST
        bend = slope + _STEEPEST - filters[_LAST_SLOPE + channel]
        filters[_LAST_SLOPE + channel] = slope + _STEEPEST
        slopes = filters[_SLOPES_Q6 + channel]
        bends = filters[_BENDS_Q6 + channel]
        slopes += (slope if slope > 0 else 0 - slope) - (slopes >> 6)
        bends += (bend if bend > 0 else 0 - bend) - (bends >> 6)
        filters[_SLOPES_Q6 + channel] = slopes
        filters[_BENDS_Q6 + channel] = bends
        weight = slopes // ((bends >> 5) + 16)  # Q5
        if weight > 128:
            weight = 128
        means[channel] = weight = (weight * weight * weight * weight >> 14) + 1
        total += weight
    filters[_STARTED] = 1
    slope = 0
    for channel in range(channels):
        slope -= (filters[_LAST_SLOPE + channel] - _STEEPEST) * ((means[channel] << 8) // total)
    slope >>= 5

    # Scale by the mean size, which starts afresh when a finger comes or goes.
    size = (slope if slope > 0 else 0 - slope) << 4
    mean = filters[_SIZE_Q4]
    if size // _CLIP > mean or size < mean // 6:
        filters[_MISFIT] += 1
        if filters[_MISFIT] > _MISFIT_TICKS:
            filters[_MISFIT] = filters[_SIZE_TICKS] = 0
    else:
        filters[_MISFIT] = filters[_MISFIT] - 4 if filters[_MISFIT] > 4 else 0
    if filters[_SIZE_TICKS] < _MEMORY_TICKS:
        filters[_SIZE_TICKS] += 1
    if filters[_SIZE_TICKS] > _UNTRUSTED_TICKS and size // _CLIP > mean:
        size = mean * _CLIP + _CLIP
    filters[_SIZE_Q4] = mean = mean + (size - mean) // filters[_SIZE_TICKS]
    if size // _CLIP > mean:
        size = _CLIP * _ONE
    elif mean < 1 << 17:
        size = size * _ONE // (mean + 64)
    else:
        size //= mean // _ONE
    slope = size if slope > 0 else 0 - size

    # A pulse's leading edge is its steepest, so the slope's skew tells the polarity.
    skew = filters[_SKEW_Q17] - _SKEW_ZERO
    skew += (slope * size >> 10) - (skew >> 7)
    filters[_SKEW_Q17] = skew + _SKEW_ZERO
    if skew < -_FLIP_Q10 << 7:
        filters[_RISES] = 1
    elif skew > _FLIP_Q10 << 7:
        filters[_RISES] = 0

    filters[_TREND] += ((slope + _BIAS - filters[_TREND]) * _HIGH_PASS_Q8 + 128) >> 8
    fast = slope + _BIAS - filters[_TREND]
    filters[_WAVE] = (filters[_WAVE] + fast + _BIAS) >> 1
    means[0] = ((filters[_WAVE] - _BIAS) >> 2) + _BIAS

    # The rougher the signal, the lower the low-pass's corner.
    bend = fast + _BIAS - filters[_FAST]
    filters[_FAST] = fast + _BIAS
    filters[_SPEED_Q6] += (fast if fast > 0 else 0 - fast) - (filters[_SPEED_Q6] >> 6)
    filters[_BEND_Q6] += (bend if bend > 0 else 0 - bend) - (filters[_BEND_Q6] >> 6)
    filters[_ROUGHNESS_Q8] = roughness = (filters[_BEND_Q6] << 8) // (filters[_SPEED_Q6] + 1)
    corner = _LOW_PASS_Q10
    if roughness > _CLEAN_Q8:
        corner -= roughness - _CLEAN_Q8
        if corner < _LOW_PASS_Q10 * 2 // 5:
            corner = _LOW_PASS_Q10 * 2 // 5

    # A state-variable section, which stays stable while its corner moves.
    band = filters[_BAND] - _BIAS
    low = filters[_LOW] - _BIAS
    high = ((fast - low) << 10) - (_DAMPING_Q10 + corner) * band
    high //= 1024 + (corner * (_DAMPING_Q10 + corner) >> 10)
    rise = (corner * high + 512) >> 10
    band += rise
    filters[_BAND] = band + rise + _BIAS
    rise = (corner * band + 512) >> 10
    low += rise
    filters[_LOW] = low + rise + _BIAS
    return 0 - low if filters[_RISES] else low
