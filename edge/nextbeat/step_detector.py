"""Footsteps in an accelerometer's signal."""

from array import array

from nextbeat._checks import check_integer
from nextbeat._detector import Detector
from nextbeat._looks import Looks
from nextbeat._peaks import PeakFinder
from nextbeat._section import new_section, run_section, settle_section
from nextbeat._viper import const, micropython, ptr32

_ZERO = const(1 << 26)  # of a tick's means
_BIAS = const(1 << 20)  # added to signed values in the state, and to the waveform
_G = const(4096)  # the unit of levels and heights is g / 4096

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

# Slots of the filters.
_COUNTS_PER_G = const(0)
_STARTED = const(1)
_VIGOUR_Q5 = const(2)  # mean distance of the acceleration's size from its mean
_MEAN_Q6 = const(3)  # not taken for 1 g, which a cheap sensor has 10% wrong
_GRAVITY = const(4)  # by axis, biased
_SWAY = const(7)  # by axis, biased
_SLOTS = const(10)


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
        peaks = PeakFinder(
            channels=3,
            floor=450,  # 0.11 g
            fraction_q8=80,  # 0.31
            decay_q12=40,  # 1%
            from_trough=True,
            window_ticks=80,  # 3.2 s
            stride_ticks=3,
        )
        super().__init__(rate_hz, 3, peaks)
        self._filters = filters = array("i", [0] * _SLOTS)
        filters[_COUNTS_PER_G] = counts_per_g
        filters[_MEAN_Q6] = _G << 6
        for axis in range(3):
            filters[_SWAY + axis] = _BIAS
        self._high_pass = new_section(is_high_pass=True)
        self._first_low_pass = new_section()
        self._second_low_pass = new_section()

    def delay_ms(self) -> int:
        """How far `level` lags behind the samples: less as the corners rise."""
        delay_ms = 140 - (self._filters[_VIGOUR_Q5] >> 10)
        return delay_ms if delay_ms > 40 else 40

    def _weigh(self, peak: PeakFinder, looks: Looks) -> None:
        share, likeness = peak.share_q8, peak.likeness_q8
        looks.odds_q8 = share * share * 11 >> 10 if share < 308 else 1023  # even at 0.6
        looks.evidence_q5 = (likeness * likeness * 3 >> 11) - 16  # 3 nats times (likeness^2 - 1/6)

    @micropython.viper
    def _condition(self, tick: object) -> int:
        """Band-pass the size of the acceleration. The waveform is each axis without gravity."""
        filters = ptr32(self._filters)
        means = ptr32(tick)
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
            gravity = filters[_GRAVITY + axis] if filters[_STARTED] else value
            gravity += (value - gravity + 8) >> 4
            sway = (filters[_SWAY + axis] + value + _BIAS - gravity) >> 1
            filters[_GRAVITY + axis] = gravity
            filters[_SWAY + axis] = sway
            means[axis] = ((sway - _BIAS + 32) >> 6) + _BIAS
        for _ in range(3):  # Newton's square root, from a guess at most 73% high
            size = (size + square // size + 1) >> 1
        size *= _G // 1024
        if not filters[_STARTED]:
            filters[_STARTED] = 1
            settle_section(self._high_pass, size)

        filters[_MEAN_Q6] += size - (filters[_MEAN_Q6] >> 6)
        value = size - (filters[_MEAN_Q6] >> 6)
        filters[_VIGOUR_Q5] += (value if value > 0 else 0 - value) - (filters[_VIGOUR_Q5] >> 5)
        vigour = filters[_VIGOUR_Q5] >> 5
        high_pass = _HIGH_PASS_Q10
        if vigour > _CALM:
            high_pass += (vigour - _CALM) * _HIGH_PASS_RISE_Q10 >> 10
            if high_pass > _HIGHEST_HIGH_PASS_Q10:
                high_pass = _HIGHEST_HIGH_PASS_Q10
        low_pass = _LOW_PASS_Q10
        if vigour > _RUNNING:
            low_pass += (vigour - _RUNNING) * _LOW_PASS_RISE_Q10 >> 10
            if low_pass > _HIGHEST_LOW_PASS_Q10:
                low_pass = _HIGHEST_LOW_PASS_Q10
        level = run_section(self._high_pass, size, high_pass)
        level = run_section(self._first_low_pass, level, low_pass)
        return int(run_section(self._second_low_pass, level, low_pass))
