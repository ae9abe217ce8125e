"""How the wrist sways, and the light without what that sway explains."""

from array import array

from nextbeat._viper import const, micropython, ptr16, ptr32

_MASK = const((1 << 29) - 1)
_TICK_MS = const(40)
_END_MS = const(3)  # in a tick, after its means
_ZERO = const(1 << 26)  # of a tick's means
_BIAS = const(1 << 25)  # added to signed values in the state
_LIMIT = const(8191)  # of the sway (8 g) and of what is left; also added to a stored sway

_POLE_Q10 = const(922)  # of the high-pass: 0.4 Hz
_PLACE_BITS = const(5)  # a place in the ring is 32 ms: less than a tick, and a wrap is whole turns
_PLACES = const(64)  # so the accelerometer may be 2 s ahead of the light,
_MOST_LAG_TICKS = const(3)  # and this far behind it

# Slots of the sway's state.
_COUNTS_PER_G = const(0)
_LAG_TICKS = const(1)
_LAST_END_MS = const(2)
_LAST_Q10 = const(3)  # by axis, biased, as is the next
_AXES_Q14 = const(6)
_ENDS_MS = const(9)  # by place in the ring

# The history is the newest axes, then the taps of the even ticks, then those of the odd ones.
_TAP_COUNT = const(12)  # every other tick's axes, the newest first
_EVEN = const(3)
_ODD = const(_EVEN + _TAP_COUNT)
_TAPS = const(_TAP_COUNT)  # a slot after the weights: which of those two this tick has

_STEP_Q20 = const(62915)  # 0.06
_QUIET_Q16 = const(19661)  # 0.3 g^2: a sway with less energy teaches the filter little
_LEAK_BITS = const(10)
_HEAVIEST_Q20 = const((1 << 24) - 1)


class Sway:
    """The high-passed acceleration of the last few seconds, in g / 1024, by the time of each tick.

    The two sensors have their own clocks and FIFOs, so they meet in a ring that time indexes.
    """

    def __init__(self, counts_per_g: int) -> None:
        self.ring = array("H", bytes(2 * 3 * _PLACES))
        self._state = array("i", [_MASK >> 1] * (_ENDS_MS + _PLACES))
        self._state[_COUNTS_PER_G] = counts_per_g
        self._state[_LAG_TICKS] = 0

    @micropython.viper
    def update(self, tick: ptr32) -> object:
        """Take a tick of the accelerometer's."""
        state = ptr32(self._state)
        ring = ptr16(self.ring)
        place = tick[_END_MS] >> _PLACE_BITS & (_PLACES - 1)
        follows = (tick[_END_MS] - state[_LAST_END_MS]) & _MASK == _TICK_MS
        state[_LAST_END_MS] = tick[_END_MS]
        state[_ENDS_MS + place] = tick[_END_MS]
        limit = 128 * state[_COUNTS_PER_G] - 1  # 16 g
        for axis in range(3):
            value = tick[axis] - _ZERO
            value = limit if value > limit else 0 - limit if value < 0 - limit else value
            value = (value << 7) // state[_COUNTS_PER_G] + _BIAS
            sway = (state[_AXES_Q14 + axis] - _BIAS) * _POLE_Q10 >> 10 if follows else 0
            if follows:
                sway += (value - state[_LAST_Q10 + axis]) << 4
            state[_LAST_Q10 + axis] = value
            state[_AXES_Q14 + axis] = sway + _BIAS
            sway = ((sway + 8) >> 4) + _LIMIT
            ring[3 * place + axis] = 0 if sway < 0 else sway if sway < 2 * _LIMIT else 2 * _LIMIT
        return None

    @micropython.viper
    def find(self, end_ms: int) -> int:
        """Where in `ring` the sway is for the light's tick that ends then, or -1.

        It lags as far as it once had to, so that the filter's taps keep their meaning.
        """
        state = ptr32(self._state)
        while state[_LAG_TICKS] <= _MOST_LAG_TICKS:
            wanted_ms = (end_ms - state[_LAG_TICKS] * _TICK_MS) & _MASK
            for earlier in range(3):
                place = ((wanted_ms >> _PLACE_BITS) - earlier) & (_PLACES - 1)
                if (wanted_ms - state[_ENDS_MS + place]) & _MASK < _TICK_MS:
                    return 3 * place
            state[_LAG_TICKS] = state[_LAG_TICKS] + 1
        state[_LAG_TICKS] = 0
        return -1


class Canceller:
    """A normalised LMS filter, four taps an axis, that predicts the light's slope from the sway."""

    def __init__(self, sway: Sway) -> None:
        self.has_sway = False
        self.history = array("H", [_LIMIT] * (_ODD + _TAP_COUNT))
        self._find_sway = sway.find
        self._ring = sway.ring
        self._weights = array("i", [_BIAS] * _TAP_COUNT + [_EVEN])  # Q20

    @micropython.viper
    def update(self, slope: int, end_ms: int) -> int:
        """What is left of `slope` (Q10) after the prediction."""
        history = ptr16(self.history)
        weights = ptr32(self._weights)
        ring = ptr16(self._ring)
        found = int(self._find_sway(end_ms))
        self.has_sway = found >= 0
        taps = _EVEN + _ODD - weights[_TAPS]
        weights[_TAPS] = taps
        energy_q16 = _QUIET_Q16
        for axis in range(3):
            newer = ring[found + axis] if found >= 0 else _LIMIT
            history[axis] = newer
            for number in range(axis, _TAP_COUNT, 3):
                tap = newer - _LIMIT
                slope -= (((weights[number] - _BIAS) >> 10) * tap + 512) >> 10
                energy_q16 += tap * tap >> 4
                newer = history[taps + number]
                history[taps + number] = tap + _LIMIT
        left = _LIMIT if slope > _LIMIT else -_LIMIT if slope < -_LIMIT else slope
        gain_q14 = (left * _STEP_Q20 + (energy_q16 >> 1)) // energy_q16
        for number in range(_TAP_COUNT):
            weight = weights[number] - _BIAS
            weight += (gain_q14 * (history[taps + number] - _LIMIT) >> 4) - (weight >> _LEAK_BITS)
            if weight < _HEAVIEST_Q20 and weight > -_HEAVIEST_Q20:
                weights[number] = weight + _BIAS
        return left
