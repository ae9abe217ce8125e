"""Footsteps in an accelerometer's signal."""

from array import array

from nextbeat._checks import check_integer
from nextbeat._detector import Detector
from nextbeat._peaks import PeakFinder
from nextbeat._viper import const, micropython, ptr32

_ZERO = const(1 << 26)  # of a tick's means
_BIAS = const(1 << 20)  # added to signed values in the state, and to the waveform
_G = const(4096)  # the unit of levels and heights is g / 4096
_DAMPING_Q10 = const(1448)  # Butterworth

# A corner is tan(pi * f / 25 Hz), about 133 for each Hz. The high-pass rises with the vigour of the
# movement, to drop the arm's swing at half the steps' rate. The low-pass rises only for a run: a
# walk's heel strikes ring in a pocket, and would count twice.
_CALM = const(330)  # 0.08 g
_HIGH_PASS_Q10 = const(90)
_HIGH_PASS_RISE_Q10 = const(140)  # for each 1024 of vigour above calm
_HIGHEST_HIGH_PASS_Q10 = const(400)
_RUNNING = const(1730)  # 0.42 g
_LOW_PASS_Q10 = const(350)
_LOW_PASS_RISE_Q10 = const(400)  # for each 1024 of vigour above running
_HIGHEST_LOW_PASS_Q10 = const(665)

# Three axes; at least 0.11 g and 0.31 of an envelope that fades by 1% a tick; from the
# trough; likeness over 3.2 s.
_PEAKS = (3, 450, 80, 40, 1, 80, 3)

# Slots of the filters.
_COUNTS_PER_G = const(0)
_STARTED = const(1)
_VIGOUR_Q5 = const(2)  # mean distance of the acceleration's size from its mean
_MEAN_Q6 = const(3)  # not taken for 1 g, which a cheap sensor has 10% wrong
_GRAVITY = const(4)  # by axis, biased
_SWAY = const(7)  # by axis, biased
_SECTIONS = const(10)  # a biased pair of integrators for each of three second-order sections
_END = const(16)


class StepDetector(Detector):
    """Finds candidate steps in three axes of acceleration, gravity included, in any orientation.

    Allocates only when it is built.

    >>> detector = StepDetector(rate_hz=50, counts_per_g=1000)
    >>> bounce = [1000 + 20 * abs(i % 25 - 12) for i in range(500)]  # 19 whole bounces
    >>> sum(detector.update(0, 0, az) for az in bounce)
    19
    """

    def __init__(self, rate_hz: float = 50, counts_per_g: int = 8192) -> None:
        check_integer("counts_per_g", counts_per_g, 16, 65535)
        super().__init__(rate_hz, 3, PeakFinder(_PEAKS), _condition)
        self._filters = array("i", (counts_per_g, 0, 0, _G << 6) + (_BIAS,) * (_END - _GRAVITY))

    def delay_ms(self) -> int:
        """How far `level` lags behind the samples: less as the corners rise."""
        delay_ms = 140 - (self._filters[_VIGOUR_Q5] >> 10)
        return delay_ms if delay_ms > 40 else 40

    def _weigh(self, marks: "array[int]") -> None:
        marks[1] = marks[1] * marks[1] * 11 >> 10 if marks[1] < 308 else 1023  # even at 0.6
        marks[2] = (marks[2] * marks[2] * 3 >> 11) - 16  # 3 nats times (likeness^2 - 1/6)


@micropython.viper
def _condition(filters: ptr32, means: ptr32) -> int:
    """Band-pass the size of the acceleration. The waveform is each axis without gravity."""
    counts_per_g = filters[_COUNTS_PER_G]
    limit = 128 * counts_per_g - 1  # 16 g
    square = 0
    size = 1
    for axis in range(3):
        value = means[axis] - _ZERO
        if value > limit:
            value = limit
        elif value < 0 - limit:
            value = 0 - limit
        value = (value << 7) // counts_per_g  # in g / 1024
        square += value * value
        size += value if value > 0 else 0 - value
        value = (value << 4) + _BIAS
        if not filters[_STARTED]:
            filters[_GRAVITY + axis] = value
        filters[_GRAVITY + axis] += (value - filters[_GRAVITY + axis] + 8) >> 4
        value += _BIAS - filters[_GRAVITY + axis]
        filters[_SWAY + axis] = value = (filters[_SWAY + axis] + value) >> 1
        means[axis] = ((value - _BIAS + 32) >> 6) + _BIAS
    for _ in range(3):  # Newton's square root, from a guess at most 73% high
        size = (size + square // size + 1) >> 1
    level = size * (_G // 1024)
    if not filters[_STARTED]:
        filters[_STARTED] = 1
        filters[_SECTIONS + 1] = level + _BIAS

    filters[_MEAN_Q6] += level - (filters[_MEAN_Q6] >> 6)
    value = level - (filters[_MEAN_Q6] >> 6)
    vigour = filters[_VIGOUR_Q5]
    vigour += (value if value > 0 else 0 - value) - (vigour >> 5)
    filters[_VIGOUR_Q5] = vigour
    vigour >>= 5
    corner = _HIGH_PASS_Q10
    if vigour > _CALM:
        corner += (vigour - _CALM) * _HIGH_PASS_RISE_Q10 >> 10
        if corner > _HIGHEST_HIGH_PASS_Q10:
            corner = _HIGHEST_HIGH_PASS_Q10
    for section in range(_SECTIONS, _END, 2):
        # A state-variable section, which stays stable while its corner moves.
        band = filters[section] - _BIAS
        low = filters[section + 1] - _BIAS
        high = ((level - low) << 10) - (_DAMPING_Q10 + corner) * band
        high //= 1024 + (corner * (_DAMPING_Q10 + corner) >> 10)
        rise = (corner * high + 512) >> 10
        band += rise
        filters[section] = band + rise + _BIAS
        rise = (corner * band + 512) >> 10
        level = low + rise
        filters[section + 1] = level + rise + _BIAS
        if section == _SECTIONS:  # the first is the high-pass; two low-passes follow
            level = high
            corner = _LOW_PASS_Q10
            if vigour > _RUNNING:
                corner += (vigour - _RUNNING) * _LOW_PASS_RISE_Q10 >> 10
                if corner > _HIGHEST_LOW_PASS_Q10:
                    corner = _HIGHEST_LOW_PASS_Q10
    return level
