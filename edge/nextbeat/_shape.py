"""The usual shape of a beat. Unlike a peak's likeness, it does not depend on the rhythm."""

from array import array

from nextbeat._checks import saturate
from nextbeat._viper import const, micropython, ptr16, ptr32

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat._peaks import PeakFinder

_PLACE_MASK = const((1 << 20) - 1)  # where a peak finder's places wrap
_RING_TICKS = const(128)  # of a peak finder's waveform
_WAVE_LIMIT = const(1023)
_BIAS = const(1 << 15)
_TICKS = const(8)  # around the pulse's leading edge
_MEMORY = const(9)  # tall peaks

# Shares of the envelope.
_TALL_Q8 = const(190)
_LEAST_Q8 = const(128)  # for a candidate
_LEAST_IF_CLEAN_Q8 = const(72)  # an early beat is a small one

# A fit is a squared correlation with the usual shape; clarity is the tall peaks' mean fit.
_FITTING_Q8 = const(215)
_EXACT_Q8 = const(240)  # a fit that makes even a small peak a beat
_NOISE_Q8 = const(128)  # a peak of noise fits about this well
_FIRST_CLARITY_Q8 = const(180)
_CLEAN_Q8 = const(216)
_RAMP_Q8 = const(16)  # about that, over which smaller peaks become candidates
_OPENING_Q8 = const(192)  # the band opens sooner, since a narrow one hides how alike beats are
_OPENING_RAMP_Q8 = const(26)
_CLEAR_Q8 = const(242)
_REPEATING_Q8 = const(180)  # a match that noise never has, and that counts at once
_STEEP_Q10 = const(130)  # noise is as steep down as up: without this skew, a fit says less
_UNSKEWED_Q8 = const(80)  # by so much

# A second wave follows each beat this soon, and is this much smaller.
_SECOND_WAVE_Q6 = const(672)  # ticks: 420 ms
_SECOND_WAVE_Q8 = const(180)


class Shape:
    """Learns the waveform up to a tall peak, and its second wave, and judges peaks by them."""

    def __init__(self, peaks: "PeakFinder") -> None:
        self.cleanness_q8 = 0  # from 0 for a rough signal to 256 for a clean one
        self.least_share_q8 = _LEAST_Q8
        self.is_clean = False  # the beats look alike
        self.is_clear = False  # so much so that they need no second opinion
        self.is_beat = False  # the last candidate is one, whenever it came
        self._peaks = peaks
        self._usual_q4 = array("i", [_BIAS] * _TICKS)
        self._talls = 0  # tall peaks so far, up to _MEMORY
        self._clarity_q8 = _FIRST_CLARITY_Q8
        self._tall_q6 = self._tall_height = 0
        self._wave_q8 = self._usual_wave_q8 = 0  # the second wave's height over its beat's

    def admits(self) -> bool:
        """Whether the new peak is a candidate: not too low, no second wave, and no rebound."""
        peak = self._peaks
        wave_q8 = (peak.height << 8) // (self._tall_height + 1)
        is_soon = (peak.place_q6 - self._tall_q6) & _PLACE_MASK <= _SECOND_WAVE_Q6
        if is_soon and wave_q8 < _SECOND_WAVE_Q8:
            if wave_q8 > self._wave_q8:
                self._wave_q8 = wave_q8
            if 2 * wave_q8 < 5 * self._usual_wave_q8:  # its height varies widely
                return False
        elif peak.share_q8 > _TALL_Q8:
            # It is learned sooner than it is forgotten: a low one is not even seen.
            is_higher = self._wave_q8 > self._usual_wave_q8
            memory = 4 if is_higher and self._talls > 3 else self._talls + 1
            self._usual_wave_q8 += (self._wave_q8 - self._usual_wave_q8) // memory
            self._wave_q8 = 0
            self._tall_q6, self._tall_height = peak.place_q6, peak.height
        if peak.share_q8 < self.least_share_q8:
            return False
        return peak.share_q8 > _TALL_Q8 or not self.is_clean or self._fit_q8(0) > _FITTING_Q8

    def update(self, match_q8: int, skew_q10: int) -> None:
        """Take a candidate, with how well it repeats the last few and the signal's skew."""
        is_tall = self._peaks.share_q8 > _TALL_Q8
        if is_tall and self._talls < _MEMORY:
            self._talls += 1
        fit_q8 = self._fit_q8(256 // self._talls if is_tall else 0)
        if is_tall and self._talls > 1:
            doubt_q8 = (_STEEP_Q10 - skew_q10) * _UNSKEWED_Q8 // _STEEP_Q10
            self._clarify(fit_q8 - doubt_q8 if doubt_q8 > 0 else fit_q8, match_q8)
        needed_q8 = _FITTING_Q8 if self._peaks.share_q8 > _LEAST_Q8 else _EXACT_Q8
        self.is_beat = self.is_clean and fit_q8 > needed_q8

    def doubt(self) -> None:
        """Take a candidate whose shape says nothing: it came through a narrow filter, say."""
        self._clarify(_NOISE_Q8, 0)
        self.is_beat = False

    def forget(self) -> None:
        """The signal has gone, and the next may be another's."""
        self._talls, self._clarity_q8 = 0, _FIRST_CLARITY_Q8
        self.is_clean = self.is_clear = False

    def _clarify(self, fit_q8: int, match_q8: int) -> None:
        if fit_q8 < _NOISE_Q8 + (match_q8 >> 1):
            fit_q8 = _NOISE_Q8 + (match_q8 >> 1)
        memory = 2 if match_q8 > _REPEATING_Q8 else self._talls + 1
        self._clarity_q8 += (fit_q8 - self._clarity_q8) // memory
        self.is_clean = self._clarity_q8 > _CLEAN_Q8
        self.is_clear = self._clarity_q8 > _CLEAR_Q8
        ramp = saturate(self._clarity_q8, _OPENING_Q8, _OPENING_RAMP_Q8)
        self.cleanness_q8 = 256 * ramp // _OPENING_RAMP_Q8
        ramp = saturate(self._clarity_q8, _CLEAN_Q8 - _RAMP_Q8 // 2, _RAMP_Q8)
        self.least_share_q8 = _LEAST_Q8 - (_LEAST_Q8 - _LEAST_IF_CLEAN_Q8) * ramp // _RAMP_Q8

    @micropython.viper
    def _fit_q8(self, gain_q8: int) -> int:
        """How well the new peak fits the usual shape, which then moves that far towards it."""
        place_q6 = int(self._peaks.place_q6)
        waveform = ptr16(self._peaks.waveform)
        usual_q4 = ptr32(self._usual_q4)
        product = total = usual_total = energy = usual_energy = 0
        for back in range(_TICKS):
            tick = (place_q6 >> 6) - back
            value = waveform[tick & (_RING_TICKS - 1)]
            value += (waveform[(tick + 1) & (_RING_TICKS - 1)] - value) * (place_q6 & 63) >> 6
            value -= _WAVE_LIMIT
            usual = (usual_q4[back] - _BIAS) >> 4
            total += value
            usual_total += usual
            product += value * usual
            energy += value * value
            usual_energy += usual * usual
            usual_q4[back] += ((value << 4) + _BIAS - usual_q4[back]) * gain_q8 >> 8
        # About their means, since an early beat rides on the slope of the last.
        product -= total * usual_total // _TICKS
        energy -= total * total // _TICKS
        usual_energy -= usual_total * usual_total // _TICKS
        if product <= 0:
            return 0
        gain_q9 = product // ((usual_energy >> 9) + 1)
        return (product << 5) // ((energy >> 4) + 1) * gain_q9 >> 10
