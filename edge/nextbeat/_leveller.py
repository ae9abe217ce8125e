"""The light's slope on a scale of its own, so that gain and offset do not matter."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_LIGHT = const(0)  # in a tick: its first mean
_IS_JUMPING = const(1)  # left there: whether the light is out of scale, as when exposure changes
_ZERO = const(1 << 26)  # of a tick's means
_BIAS = const(1 << 27)  # added to signed values in the state
_STEEPEST = const((1 << 21) - 1)  # slope, in eighths of a count a tick
_ONE = const(1024)  # the slope's mean size, once it is levelled
_CLIP = const(6)  # mean sizes: an exposure jump counts for no more than a strong beat
_MEMORY_TICKS = const(64)
_UNTRUSTED_TICKS = const(8)  # for which a new mean size clips nothing
_MISFIT_TICKS = const(22)  # out of scale for this long, the mean size starts afresh
_JUMP_BITS = const(5)  # a slope of 2^5 mean sizes is no pulse's
_JUMP_TICKS = const(5)  # out of scale for this long, it is no pulse

# Slots of the state.
_STARTED = const(0)
_LAST_MEAN = const(1)
_HIGHEST_MEAN = const(2)  # while the light varied
_FLAT_Q14 = const(3)  # share of ticks without any slope
_SIZE_Q7 = const(4)  # mean size of the slope
_SIZE_TICKS = const(5)  # that it is the mean of
_MISFIT = const(6)
_DRIFT_Q4 = const(7)  # biased
_SLOTS = const(8)


class Leveller:
    """High-passes the fall of the light, divides it by its mean size, and clips it."""

    def __init__(self, channels: int) -> None:
        self._state = state = array("i", [0] * _SLOTS)
        state[_DRIFT_Q4] = _BIAS
        self._mix = None
        if channels == 3:
            from nextbeat._colours import ColourMix

            self._mix = ColourMix().update

    def is_flat(self) -> bool:
        """Whether the light has mostly stood still of late."""
        return self._state[_FLAT_Q14] > 1 << 13

    def is_at_top(self) -> bool:
        """Whether it is as high as it has ever been, or at the full scale of a converter."""
        mean = self._state[_LAST_MEAN]
        bits = mean - _ZERO
        while bits > 0 and not bits & 1:
            bits >>= 1
        return 0 < self._state[_HIGHEST_MEAN] <= mean or (bits >= 255 and not bits & (bits + 1))

    @micropython.viper
    def update(self, tick: object) -> int:
        """The levelled slope, from a tick's means. It marks the tick if the light is jumping."""
        state = ptr32(self._state)
        words = ptr32(tick)
        light = words[_LIGHT]
        mix = self._mix
        slope = int(mix(tick)) if mix else (state[_LAST_MEAN] - light) * state[_STARTED]
        state[_LAST_MEAN] = light
        state[_STARTED] = 1
        state[_FLAT_Q14] = state[_FLAT_Q14] - (state[_FLAT_Q14] >> 6) + (0 if slope else 256)
        if slope and light > state[_HIGHEST_MEAN]:
            state[_HIGHEST_MEAN] = light
        slope = _STEEPEST if slope > _STEEPEST else -_STEEPEST if slope < -_STEEPEST else slope
        slope -= (state[_DRIFT_Q4] - _BIAS + 8) >> 4

        # The mean size starts afresh when a finger comes or goes.
        sign = 1 if slope > 0 else -1
        size = sign * slope
        size = (size if size < _STEEPEST else _STEEPEST) << 7
        mean = state[_SIZE_Q7]
        ticks = state[_SIZE_TICKS]
        misfit = state[_MISFIT]
        is_high = size // _CLIP > mean
        if is_high or size < mean // 6:
            misfit += 1
            if misfit > _MISFIT_TICKS:
                misfit = ticks = 0
        else:
            misfit = misfit - 4 if misfit > 4 else 0
        words[_IS_JUMPING] = 1 if misfit >= _JUMP_TICKS or size >> _JUMP_BITS > mean else 0
        if ticks < _MEMORY_TICKS:
            ticks += 1
        if is_high and ticks > _UNTRUSTED_TICKS:
            size = mean * _CLIP + _CLIP
        # Clipped, so that a jump leaves no tail. A tenth of the way is a corner of 0.4 Hz.
        state[_DRIFT_Q4] = state[_DRIFT_Q4] + (sign * (size >> 7) * 26 >> 4)
        mean += (size - mean) // ticks
        state[_SIZE_Q7] = mean
        state[_SIZE_TICKS] = ticks
        state[_MISFIT] = misfit
        if size // _CLIP > mean:
            return sign * (_CLIP * _ONE)
        return sign * (size * _ONE // (mean + 64) if mean < 1 << 17 else size // (mean // _ONE))
