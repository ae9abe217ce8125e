"""A belief about the heart's rate, over the bins of a spectrum, carried from one to the next."""

from array import array

from nextbeat._checks import saturate
from nextbeat._decay import DECAY_Q15, nats_below_one_q5
from nextbeat._viper import const, micropython, ptr16, ptr32

_BINS = const(129)
_BIN_CPM = const(293)  # rates are in hundredths a minute
_BINS_PER_CPM_Q20 = const(3579)
_HALF_Q20 = const(1 << 19)
_FIRST = const(14)  # the bins from 40 to 210 a minute
_END = const(72)
_ONE = const(4096)

_SLOWEST_STRIDE_CPM = const(3600)
_FASTEST_STRIDE_CPM = const(10200)
_TOOTH_CPM = const(500)  # the standard deviation of a tooth of the comb
_FIRST_SWAYING = const(10)  # the bins that the teeth's share of the sway is taken over
_END_SWAYING = const(90)
_FAINT = const(207)  # the power of 0.02 g: less sway than this hardly moves the light
_STILL = const(13)  # that of 0.005 g
_SWAYING = const(828)  # that of 0.04 g
_DRIFT_Q8 = const(96)  # the belief that spreads to the next bin in 2 s: 3 a minute on average
_LEAP_Q16 = const(8)  # and to any bin
_NEAR_BINS = const(3)
_SURE_Q12 = const(3277)  # 0.8 of the belief, near its peak
_ON_STRIDE_Q12 = const(2458)  # 0.6 of the last half minute on a tooth: that may be the stride
_STRIDE_MEMORY = const(15)  # updates

# Slots of the state.
_STRONGEST = const(0)  # the sway's highest power in the band
_PEAK = const(1)
_MASS_Q12 = const(2)
_PURITY_Q12 = const(3)
_SLOTS = const(4)


class Belief:
    """Rates at which the arm moves are unknown, not unlikely: the heart does pass through them."""

    def __init__(self) -> None:
        self._state = array("i", bytes(4 * _SLOTS))
        self._chances = array("i", bytes(4 * _END))  # Q16
        self._teeth = array("H", bytes(2 * _BINS))  # Q12
        self._tilts = array("H", bytes(2 * _BINS))  # Q12: the rate to the power of -1/4
        for k in range(_FIRST, _BINS):
            self._tilts[k] = DECAY_Q15[nats_below_one_q5((_FIRST << 15) // k) + 2 >> 2] >> 3
        self.reset()

    def reset(self) -> None:
        """Believe in 80 a minute, give or take 30."""
        for k in range(_FIRST, _END):
            self._chances[k] = DECAY_Q15[((k * _BIN_CPM - 8000) // 30) ** 2 // 625] >> 3
        self.rate_cpm = 0  # 0 before the first update
        self.is_sure = False
        self.purity_q12 = 0  # the share of what is seen that has lately been near the rate
        self.is_moving = False
        self.smoothing_q8 = 0  # how far the motion demands a narrow filter
        self._updates = self._on_stride_q12 = 0

    def update(self, light: "array[int]", motion: "array[int]") -> None:
        """Take the powers of the last 8 s, every 2 s. They are overwritten."""
        state = self._state
        _comb(motion, self._teeth, state)
        _distrust(light, motion, self._teeth, self._tilts)
        _drift(self._chances)
        self.rate_cpm = _weigh(self._chances, light, motion, state)
        if self._updates < _STRIDE_MEMORY:
            self._updates += 1
        self._on_stride_q12 += (self._teeth[state[_PEAK]] - self._on_stride_q12) // self._updates
        self.is_sure = state[_MASS_Q12] > _SURE_Q12 and self._on_stride_q12 < _ON_STRIDE_Q12
        self.purity_q12 += (state[_PURITY_Q12] - self.purity_q12) // (
            self._updates if self._updates < 4 else 4
        )
        self.is_moving = state[_STRONGEST] > _STILL
        swaying_q8 = saturate(384 - 512 * _SWAYING // (state[_STRONGEST] + _SWAYING), 0, 256)
        self.smoothing_q8 = swaying_q8 * saturate(_ONE - state[_PURITY_Q12] >> 2, 0, 256) >> 8


@micropython.viper
def _comb(motion: ptr32, teeth: ptr16, state: ptr32) -> object:
    """Set `teeth` near 1 at each multiple of a regular stride. Scale `motion` by its highest."""
    decay = ptr16(DECAY_Q15)
    strongest = 0
    for k in range(_FIRST, _END):
        if motion[k] > strongest:
            strongest = motion[k]
    state[_STRONGEST] = strongest
    scale = strongest + _FAINT
    shift = 0
    while scale >> shift >= 1 << 14:
        shift += 1
    scale >>= shift
    for k in range(_BINS):
        power = motion[k] >> shift
        power = (power << 12) // scale if power < 15 * scale else 15 * _ONE
        motion[k] = power
        teeth[k] = decay[int(nats_below_one_q5(power >> 1)) >> 1] if power else 0  # the amplitude
    stride = _SLOWEST_STRIDE_CPM
    best = 0
    if strongest:  # without an accelerometer there is nothing to search
        for candidate in range(_SLOWEST_STRIDE_CPM, _FASTEST_STRIDE_CPM, 50):
            # Strides and steps count double. Only the fourth multiple can be beyond the bins.
            bin_q20 = candidate * _BINS_PER_CPM_Q20
            score = teeth[(bin_q20 + _HALF_Q20) >> 20] + teeth[(2 * bin_q20 + _HALF_Q20) >> 20]
            k = (4 * bin_q20 + _HALF_Q20) >> 20
            score = 2 * score + teeth[(3 * bin_q20 + _HALF_Q20) >> 20]
            score += teeth[k if k < _BINS else _BINS - 1]
            if score > best:
                best = score
                stride = candidate
    total = 1
    on_teeth = 0
    tooth = stride
    for k in range(_BINS):
        if k * _BIN_CPM > tooth + (stride >> 1):
            tooth += stride
        z = k * _BIN_CPM - tooth
        z = z * z // (_TOOTH_CPM * _TOOTH_CPM // 16)
        teeth[k] = decay[z] >> 3 if z < 320 else 0
        if k >= _FIRST_SWAYING and k < _END_SWAYING:
            total += motion[k]
            on_teeth += motion[k] * teeth[k] >> 12
    regular_q8 = (on_teeth << 7) // total * 10 - 512  # from 0.4 to 0.6 of the sway
    regular_q8 = 256 if regular_q8 > 256 else regular_q8 if regular_q8 > 0 else 0
    regular_q8 -= regular_q8 * _SWAYING // (strongest + _SWAYING)
    for k in range(_BINS):
        teeth[k] = teeth[k] * regular_q8 >> 8
    return None


@micropython.viper
def _distrust(light: ptr32, motion: ptr32, teeth: ptr16, tilts: ptr16) -> object:
    """Turn `motion` into the trust in each bin (Q12), and `light` into what is seen there."""
    for k in range(_FIRST, _BINS):
        doubt = 2 * teeth[k] if 2 * teeth[k] > motion[k] else motion[k]
        trust = _ONE * _ONE // (_ONE + 2 * doubt)
        motion[k] = trust
        power = light[k] >> 3 if light[k] < 1 << 23 else (1 << 20) - 1
        light[k] = power * (trust * tilts[k] >> 14) >> 11
    for k in range(_FIRST, _END):  # a pulse has a harmonic
        harmonic = light[2 * k if 2 * k < _BINS else _BINS - 1]
        light[k] += harmonic if harmonic < light[k] else light[k]
    return None


@micropython.viper
def _drift(chances: ptr32) -> object:
    """Spread the belief by a two-sided exponential, as one pole up the bins and one down."""
    carried = 0
    for step in range(_END - _FIRST):
        carried = chances[_FIRST + step] + (carried * _DRIFT_Q8 >> 8)
        chances[_FIRST + step] = carried
    carried = 0
    for step in range(_END - _FIRST):
        carried = chances[_END - 1 - step] + (carried * _DRIFT_Q8 >> 8)
        chances[_END - 1 - step] = carried + _LEAP_Q16
    return None


@micropython.viper
def _weigh(chances: ptr32, seen: ptr32, trust: ptr32, state: ptr32) -> int:
    """Multiply the belief by the likelihood. Returns the mean rate near its peak."""
    decay = ptr16(DECAY_Q15)
    mean = 0
    for k in range(_FIRST, _END):
        mean += seen[k]
    mean = mean // (_END - _FIRST) + 1
    total = 0
    peak = _FIRST
    for k in range(_FIRST, _END):
        ratio_q9 = (seen[k] << 9) // mean + 26 + ((_ONE - trust[k]) >> 4)
        likelihood = decay[int(nats_below_one_q5(ratio_q9)) * 77 >> 7]  # to the power of 0.6
        chances[k] = (chances[k] * (likelihood >> 2) >> 4) + 1
        total += chances[k]
        if chances[k] > chances[peak]:
            peak = k
    mass = moment = near = 0
    for k in range(_FIRST, _END):
        chances[k] = (chances[k] << 4) // ((total >> 12) + 1)
        if k >= peak - _NEAR_BINS and k <= peak + _NEAR_BINS:
            mass += chances[k]
            moment += chances[k] * (k - peak)
            near += seen[k]
    state[_PEAK] = peak
    state[_MASS_Q12] = mass >> 4
    state[_PURITY_Q12] = (near << 6) // mean * 64 // (_END - _FIRST)
    return peak * _BIN_CPM + moment * _BIN_CPM // mass
