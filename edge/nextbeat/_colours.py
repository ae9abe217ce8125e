"""A camera's three colours as one channel."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_STEEPEST = const((1 << 21) - 1)  # slope, in eighths of a count a tick

# Slots of the state. All but the first are by colour.
_STARTED = const(0)
_MEAN = const(1)
_SLOPE = const(4)  # offset by _STEEPEST
_SLOPES_Q6 = const(7)  # the slope's mean size
_BENDS_Q6 = const(10)  # the mean size of its change
_WEIGHT = const(13)
_SLOTS = const(16)


class ColourMix:
    """Weighs each colour by the fourth power of its smoothness, so a noisy one counts little."""

    def __init__(self) -> None:
        self._state = array("i", bytes(4 * _SLOTS))
        for colour in range(3):
            self._state[_SLOPE + colour] = _STEEPEST

    @micropython.viper
    def update(self, means: ptr32) -> int:
        """How much the mixed light fell since the last tick."""
        state = ptr32(self._state)
        total = 0
        for colour in range(3):
            slope = (means[colour] - state[_MEAN + colour]) * state[_STARTED]
            state[_MEAN + colour] = means[colour]
            if slope > _STEEPEST:
                slope = _STEEPEST
            elif slope < -_STEEPEST:
                slope = -_STEEPEST
            bend = slope + _STEEPEST - state[_SLOPE + colour]
            state[_SLOPE + colour] = slope + _STEEPEST
            slopes = state[_SLOPES_Q6 + colour]
            bends = state[_BENDS_Q6 + colour]
            slopes += (slope if slope > 0 else 0 - slope) - (slopes >> 6)
            bends += (bend if bend > 0 else 0 - bend) - (bends >> 6)
            state[_SLOPES_Q6 + colour] = slopes
            state[_BENDS_Q6 + colour] = bends
            weight = slopes // ((bends >> 5) + 16)  # Q5
            if weight > 128:
                weight = 128
            weight = (weight * weight * weight * weight >> 14) + 1
            state[_WEIGHT + colour] = weight
            total += weight
        state[_STARTED] = 1
        slope = 0
        for colour in range(3):
            share_q8 = (state[_WEIGHT + colour] << 8) // total
            slope += (state[_SLOPE + colour] - _STEEPEST) * share_q8
        return 0 - (slope >> 8)
