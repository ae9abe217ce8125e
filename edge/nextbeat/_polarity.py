"""Whether the light falls or rises at a beat: a pulse's leading edge is its steepest."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_BIAS = const(1 << 20)  # added to signed values in the state
_LEVELLER_Q8 = const(26)  # the corner of the leveller's high-pass
_CORNER_Q8 = const(16)  # a gentler one, which bends the edges less
_FIRST_TICKS = const(25)  # before which there may have been only one edge
_HOLD_BITS = const(5)  # the steepest edges are remembered for about 2^5 ticks

# The skew against the present polarity that reverses it.
_FLIP_Q10 = const(40)
_CAMERA_FLIP_Q10 = const(100)  # a camera's picture darkens at each beat, unless it was inverted
_SETTLED_FLIP_Q10 = const(160)

# How much longer the skew's memory is from the first lock on.
_LOCKED_BITS = const(1)
_UNLOCKED_BITS = const(4)

# Slots of the state.
_FLIP_Q17 = const(0)
_SLOWER_BITS = const(1)  # the skew's memory is 2^(7 + this) ticks
_WAITING_TICKS = const(2)
_STEEPEST_FALL = const(3)
_STEEPEST_RISE = const(4)
_RISES = const(5)
_RESTORED_Q4 = const(6)  # this and the rest are biased
_EDGE = const(7)
_SKEW_Q17 = const(8)  # from -1 if all edges are rises to 1 if all are falls
_SLOTS = const(9)


class Polarity:
    """It is the sensor's own, so once a lock has shown it, only lasting evidence changes it."""

    def __init__(self, is_camera: bool) -> None:
        self._state = state = array("i", [0] * _SLOTS)
        state[_FLIP_Q17] = (_CAMERA_FLIP_Q10 if is_camera else _FLIP_Q10) << 7
        state[_RESTORED_Q4] = state[_EDGE] = state[_SKEW_Q17] = _BIAS
        state[_WAITING_TICKS] = _FIRST_TICKS

    def skew_q10(self) -> int:
        """How much steeper one edge is than the other."""
        return abs(self._state[_SKEW_Q17] - _BIAS) >> 7

    def settle(self, is_locked: bool) -> None:
        """Take the state of the lock. Without one the edges are mostly noise's, and count less."""
        if is_locked or self._state[_SLOWER_BITS]:
            self._state[_FLIP_Q17] = _SETTLED_FLIP_Q10 << 7
            self._state[_SLOWER_BITS] = _LOCKED_BITS if is_locked else _UNLOCKED_BITS

    @micropython.viper
    def update(self, slope: int) -> int:
        """Take a levelled slope that may be a pulse's. Does the light rise at each beat?"""
        state = ptr32(self._state)
        restored_q4 = state[_RESTORED_Q4] - _BIAS
        edge = (state[_EDGE] - _BIAS + slope + (restored_q4 >> 4)) >> 1
        state[_EDGE] = edge + _BIAS
        change = (slope << 4) * (_LEVELLER_Q8 - _CORNER_Q8) - restored_q4 * _CORNER_Q8
        state[_RESTORED_Q4] = state[_RESTORED_Q4] + ((change + 128) >> 8)
        fall = state[_STEEPEST_FALL] - (state[_STEEPEST_FALL] >> _HOLD_BITS)
        rise = state[_STEEPEST_RISE] - (state[_STEEPEST_RISE] >> _HOLD_BITS)
        if edge > fall:
            fall = edge
        if edge + rise < 0:
            rise = 0 - edge
        state[_STEEPEST_FALL] = fall
        state[_STEEPEST_RISE] = rise
        if state[_WAITING_TICKS]:
            state[_WAITING_TICKS] = state[_WAITING_TICKS] - 1
            return 0
        skew = state[_SKEW_Q17] - _BIAS
        vote_q10 = ((fall - rise) << 10) // (fall + rise + 1)
        skew += (vote_q10 - (skew >> 7)) >> state[_SLOWER_BITS]
        state[_SKEW_Q17] = skew + _BIAS
        if skew > state[_FLIP_Q17]:
            state[_RISES] = 0
        elif skew + state[_FLIP_Q17] < 0:
            state[_RISES] = 1
        return state[_RISES]
