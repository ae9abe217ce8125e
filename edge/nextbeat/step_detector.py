"""Footsteps in an accelerometer's signal, and what tells a gait from other rhythms."""

from array import array

from nextbeat._checks import check_integer
from nextbeat._detector import Detector
from nextbeat._events import Looks
from nextbeat._peaks import PeakFinder
from nextbeat._section import new_section, run_section
from nextbeat._viper import const, micropython, ptr32

_ZERO = const(1 << 26)  # of a tick's means
_BIAS = const(1 << 20)  # added to signed values in the state, and to the waveform
_G = const(4096)  # the unit of levels, heights and vigour is g / 4096

# Levels of vigour: the mean size of the movement along gravity.
_SOFT = const(205)  # 0.05 g
_HARD = const(410)  # 0.1 g
_QUICKENING = const(655)  # 0.16 g
_BRISK = const(768)  # 0.19 g
_RUNNING = const(1730)  # 0.42 g

# A corner is tan(pi * f / 25 Hz), about 133 for each Hz. Soft steps are slow and hard ones fast, so
# both rise with the vigour: the high-pass to drop the arm's swing at half the steps' rate, the
# low-pass no sooner than it must, or the second bump of a step would count too.
_HIGH_PASS_Q10 = const(45)
_HIGH_PASS_RISE_Q10 = const(148)  # for each 1024 of vigour above soft
_HIGHEST_HIGH_PASS_Q10 = const(400)
_LOW_PASS_Q10 = const(350)  # from brisk to running
_LOW_PASS_RISE_Q10 = const(400)  # for each 1024 of vigour above running
_HIGHEST_LOW_PASS_Q10 = const(665)

_HARDEST_JOLT = const(768)  # 0.19 g: the most of a heel strike that is added to a soft step
_FIRM_STRIKE = const(655)  # 0.16 g
_UPRIGHT_Q8 = const(186)  # a usual gait's share of movement along gravity
_UNSWUNG_Q8 = const(218)  # so upright that no arm is swinging
_TWO_LEGS_Q11 = const(512)  # a clear alternation
_WORST_GAIT_Q5 = const(-192)  # six nats
_SOFT_STEP_MS = const(470)  # the shortest that soft steps take
_SLOW_STRIDE_MS = const(1400)  # from here on a step may have two bumps
_HARD_STEP_MS = const(880)  # the longest that hard ones take

# Slots of the filters.
_COUNTS_PER_G = const(0)
_FIRST_SIZE = const(1)  # 0 before the first tick; the band-pass starts at rest on it
_MEAN_Q6 = const(2)  # of the acceleration's size: not taken for 1 g, which a cheap sensor has wrong
_VIGOUR_Q5 = const(3)  # mean distance of the size from that
_MOVEMENT_Q5 = const(4)  # mean size of the acceleration without gravity, in any direction
_SIZE = const(5)
_EARLIER_SIZE = const(6)
_JOLT = const(7)  # the size's sharpest bend since the last peak
_ROUGHNESS_Q5 = const(8)  # its mean bend
_LOW_PASS = const(9)  # the present corner
_GRAVITY = const(10)  # by axis, biased
_SWAY = const(13)  # by axis, biased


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
            floor=156,  # 0.038 g
            fraction_q8=64,
            decay_q12=24,  # 0.6%
            from_trough=True,
            window_ticks=80,  # 3.2 s
            stride_ticks=4,
            looks_further=True,
        )
        super().__init__(rate_hz, 3, peaks)
        self._filters = filters = array("i", [0] * _SWAY + [_BIAS] * 3)
        filters[_COUNTS_PER_G] = counts_per_g
        filters[_MEAN_Q6] = _G << 6
        filters[_LOW_PASS] = _LOW_PASS_Q10
        self._high_pass = new_section(is_high_pass=True)
        self._first_low_pass = new_section()
        self._second_low_pass = new_section()
        self._vigour = self._upright_q8 = 0  # at the last peak
        self._alternation_q11 = 0  # over the last eight peaks or so,
        self._strike_q3 = 0  # and likewise their jolt

    def delay_ms(self) -> int:
        """How far `level` lags behind the samples: less as the corners rise."""
        delay_ms = 57344 // self._filters[_LOW_PASS] - 24 - (self._filters[_VIGOUR_Q5] >> 10)
        return delay_ms if delay_ms > 40 else 40

    def _weigh(self, peak: PeakFinder, looks: Looks) -> bool:
        peak.compare()
        self._vigour = self._filters[_VIGOUR_Q5] >> 5
        self._upright_q8 = (self._vigour << 13) // (self._filters[_MOVEMENT_Q5] + 128)
        share, likeness = peak.share_q8, peak.likeness_q8
        looks.odds_q8 = share * share * 3 >> 9 if share < 418 else 1023  # even at 0.8
        # What repeats is a rhythm; and the more closely, the more it tells of what kind.
        evidence_q5 = self._gait_q5(peak) * (likeness + 45) // 224
        evidence_q5 += (likeness * likeness * 9 >> 13) - 12
        if self._vigour < _BRISK:  # a car's seat bounces softly too
            evidence_q5 -= (_BRISK - self._vigour) >> 5
        looks.evidence_q5 = evidence_q5
        # Random bumps are fairly even once filtered: uneven steps must at least be alike.
        looks.jitter_toll_q5 = (256 - likeness) >> 1
        self._bound_period(peak, looks)
        return True

    def _gait_q5(self, peak: PeakFinder) -> int:
        """Evidence on a gait, which is upright, alternates between two legs and strikes.

        One strong sign makes up for a weak one. Claps, brushing and pedals have at most one.
        """
        self._alternation_q11 += peak.alternation_q8 - (self._alternation_q11 >> 3)
        self._strike_q3 += self._filters[_JOLT] - (self._strike_q3 >> 3)
        self._filters[_JOLT] = 0
        gait_q5 = (self._upright_q8 - _UPRIGHT_Q8) * 13 >> 3
        if self._alternation_q11 > 0:
            gait_q5 += self._alternation_q11 * 7 >> 5
        if self._strike_q3 < _FIRM_STRIKE * 8:
            gait_q5 -= (_FIRM_STRIKE * 8 - self._strike_q3) * 7 >> 8
        if gait_q5 > 0:  # only hard steps that clearly alternate speak for one, however uneven
            gait_q5 = (self._alternation_q11 - _TWO_LEGS_Q11) >> 5
            return gait_q5 if gait_q5 > 0 and self._vigour > _HARD else 0
        return gait_q5 if gait_q5 > _WORST_GAIT_Q5 else _WORST_GAIT_Q5

    def _bound_period(self, peak: PeakFinder, looks: Looks) -> None:
        """Fast steps are hard steps, and the waveform repeats after a stride of two steps."""
        repeat_ms = peak.repeat_q6 * 5 >> 3
        looks.half_beat_ms = 0
        if repeat_ms > _SLOW_STRIDE_MS and self._alternation_q11 < _TWO_LEGS_Q11:
            looks.half_beat_ms = repeat_ms >> 2
        looks.shortest_ms = _SOFT_STEP_MS
        if self._vigour > _QUICKENING:
            looks.shortest_ms -= (self._vigour - _QUICKENING) * 140 >> 10  # 560 ms for each g
        looks.longest_ms = 0
        if self._vigour > _HARD and self._upright_q8 < _UNSWUNG_Q8:
            # So hard a swing that is slow too is a stride, unless it takes two such to repeat.
            longest_ms = repeat_ms * 2 // 3
            looks.longest_ms = longest_ms if longest_ms > _HARD_STEP_MS else _HARD_STEP_MS

    @micropython.viper
    def _condition(self, tick: object) -> int:
        """Band-pass the size of the acceleration. The waveform is each axis without gravity."""
        filters = ptr32(self._filters)
        means = ptr32(tick)
        counts_per_g = filters[_COUNTS_PER_G]
        limit = 128 * counts_per_g - 1  # 16 g
        square = size = movement_square = movement = 1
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
            gravity = filters[_GRAVITY + axis] if filters[_FIRST_SIZE] else value
            gravity += (value - gravity + 4) >> 3
            filters[_GRAVITY + axis] = gravity
            value -= gravity
            sway = (3 * filters[_SWAY + axis] + value + _BIAS + 2) >> 2
            filters[_SWAY + axis] = sway
            means[axis] = ((sway - _BIAS + 8) >> 4) + _BIAS
            value = (value + 16) >> 5  # in g / 512
            movement_square += value * value
            movement += value if value > 0 else 0 - value
        for _ in range(3):  # Newton's square root, from a guess at most 73% high
            size = (size + square // size + 1) >> 1
        size *= _G // 1024
        movement -= movement >> 2  # from this guess, one step comes within 4%
        movement = (movement + movement_square // movement) * (_G // 1024)
        if not filters[_FIRST_SIZE]:
            filters[_FIRST_SIZE] = size
            filters[_SIZE] = size
            filters[_EARLIER_SIZE] = size

        filters[_MOVEMENT_Q5] = filters[_MOVEMENT_Q5] - (filters[_MOVEMENT_Q5] >> 5) + movement
        filters[_MEAN_Q6] = filters[_MEAN_Q6] - (filters[_MEAN_Q6] >> 6) + size
        value = size - (filters[_MEAN_Q6] >> 6)
        if value < 0:
            value = 0 - value
        filters[_VIGOUR_Q5] = filters[_VIGOUR_Q5] - (filters[_VIGOUR_Q5] >> 5) + value
        vigour = filters[_VIGOUR_Q5] >> 5
        jolt = size - 2 * filters[_SIZE] + filters[_EARLIER_SIZE]
        filters[_EARLIER_SIZE] = filters[_SIZE]
        filters[_SIZE] = size
        if jolt < 0:
            jolt = 0 - jolt
        if jolt > filters[_JOLT]:
            filters[_JOLT] = jolt
        filters[_ROUGHNESS_Q5] = filters[_ROUGHNESS_Q5] - (filters[_ROUGHNESS_Q5] >> 5) + jolt

        high_pass = _HIGH_PASS_Q10
        if vigour > _SOFT:
            high_pass += (vigour - _SOFT) * _HIGH_PASS_RISE_Q10 >> 10
            if high_pass > _HIGHEST_HIGH_PASS_Q10:
                high_pass = _HIGHEST_HIGH_PASS_Q10
        low_pass = _LOW_PASS_Q10
        if vigour < _BRISK:
            low_pass -= (_BRISK - vigour) >> 2
            # A slow walk hardly bounces. Its heel strikes are above the band, but their size is
            # not; and unlike a machine's vibration they stand out from the mean.
            jolt -= filters[_ROUGHNESS_Q5] * 3 >> 6
            if jolt > _HARDEST_JOLT:
                jolt = _HARDEST_JOLT
            if jolt > 0:
                size += (_BRISK - vigour) * jolt >> 9
        elif vigour > _RUNNING:
            low_pass += (vigour - _RUNNING) * _LOW_PASS_RISE_Q10 >> 10
            if low_pass > _HIGHEST_LOW_PASS_Q10:
                low_pass = _HIGHEST_LOW_PASS_Q10
        filters[_LOW_PASS] = low_pass
        level = run_section(self._high_pass, size - filters[_FIRST_SIZE], high_pass)
        level = run_section(self._first_low_pass, level, low_pass)
        return int(run_section(self._second_low_pass, level, low_pass))
