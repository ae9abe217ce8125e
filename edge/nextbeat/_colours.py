"""A camera's three colours as one channel."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_BIAS = const(1 << 27)  # added to signed values in the state
_STEEPEST = const((1 << 19) - 1)  # slope, in eighths of a count a tick
_DRIFT_BITS = const(3)  # a high-pass at 0.5 Hz
_MEMORY_BITS = const(6)  # of a correlation, in pairs of ticks
_LAGS = const(25)  # pairs of ticks: up to 2 s
_SHARPNESS = const(6)  # the power of a colour's merit in its weight
_FLOOR_Q8 = const(48)  # added to each colour's repetition, which takes seconds to show
_SMOOTH_Q8 = const(200)  # a pulse's size over its bend; a smoother colour is no better
_CLIP = const(3 * 64)  # three mean sizes

# Slots of each colour's state.
_MEAN = const(0)
_SIZE_Q6 = const(1)  # the band's mean size
_BEND_Q6 = const(2)  # that of the slope's change
_MERIT_Q8 = const(3)
_SLOPE = const(4)  # this and the rest are biased
_DRIFT_Q4 = const(5)
_BAND = const(6)
_PAST = const(7)  # the band, levelled, by lag
_CORRELATIONS = const(_PAST + _LAGS)  # by lag
_SLOTS = const(_CORRELATIONS + _LAGS)


class ColourMix:
    """Weighs each colour by its merit: a pulse is smooth and repeats itself. Noise and drift do not
    do both.
    """

    def __init__(self) -> None:
        self._state = array("i", (0 if n % _SLOTS < _SLOPE else _BIAS for n in range(3 * _SLOTS)))
        self._ticks = 0  # 0 at first, then 1 and 2 in turn

    @micropython.viper
    def update(self, means: ptr32) -> int:
        """How much the mixed light fell since the last tick."""
        state = ptr32(self._state)
        ticks = int(self._ticks)
        self._ticks = (ticks & 1) + 1
        best = 0
        for colour in range(3):
            at = colour * _SLOTS
            slope = means[colour] - state[at + _MEAN] if ticks else 0
            state[at + _MEAN] = means[colour]
            slope = _STEEPEST if slope > _STEEPEST else -_STEEPEST if slope < -_STEEPEST else slope
            bend = slope + _BIAS - state[at + _SLOPE]
            state[at + _BEND_Q6] += (bend if bend > 0 else 0 - bend) - (state[at + _BEND_Q6] >> 6)
            state[at + _SLOPE] = slope + _BIAS
            state[at + _DRIFT_Q4] += ((slope << 4) + _BIAS - state[at + _DRIFT_Q4]) >> _DRIFT_BITS
            slope -= (state[at + _DRIFT_Q4] - _BIAS) >> 4
            band = (state[at + _BAND] - _BIAS + slope) >> 1
            state[at + _BAND] = band + _BIAS
            state[at + _SIZE_Q6] += (band if band > 0 else 0 - band) - (state[at + _SIZE_Q6] >> 6)
            if ticks & 1:
                _correlate(self._state, at, (band << 6) // ((state[at + _SIZE_Q6] >> 6) + 2))
            if state[at + _MERIT_Q8] > state[best + _MERIT_Q8]:
                best = at
        total = mixed = 0
        for at in range(0, 3 * _SLOTS, _SLOTS):
            # A colour that is larger than the best one is scaled down to it.
            weight = (state[best + _SIZE_Q6] + 64 << 2) // ((state[at + _SIZE_Q6] >> 6) + 1)
            weight = weight if weight < 256 else 256
            for _ in range(_SHARPNESS):
                weight = weight * state[at + _MERIT_Q8] // (state[best + _MERIT_Q8] + 1)
            total += weight
            mixed += weight * (state[at + _SLOPE] - _BIAS)
        return 0 - mixed // (total + 1)


@micropython.viper
def _correlate(state: ptr32, at: int, value: int) -> object:
    """Set a colour's merit, from its highest correlation beyond the first negative one."""
    value = _CLIP if value > _CLIP else -_CLIP if value < -_CLIP else value
    past = value + _BIAS
    highest = has_dipped = 0
    for lag in range(_LAGS):
        correlation = state[at + _CORRELATIONS + lag] - _BIAS
        correlation += value * (past - _BIAS) - (correlation >> _MEMORY_BITS)
        state[at + _CORRELATIONS + lag] = correlation + _BIAS
        if correlation < 0:
            has_dipped = 1
        elif has_dipped and correlation > highest:
            highest = correlation
        older = state[at + _PAST + lag]
        state[at + _PAST + lag] = past
        past = older
    energy = state[at + _CORRELATIONS] - _BIAS
    smooth_q8 = (state[at + _SIZE_Q6] << 2) // ((state[at + _BEND_Q6] >> 6) + 4)
    smooth_q8 = smooth_q8 if smooth_q8 < _SMOOTH_Q8 else _SMOOTH_Q8
    state[at + _MERIT_Q8] = ((highest << 8) // (energy + 4096) + _FLOOR_Q8) * smooth_q8 >> 8
    return None
