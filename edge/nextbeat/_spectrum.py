"""The power of the last 8 s of light and of sway, at each rate."""

from array import array
from math import cos, pi

from nextbeat._viper import const, micropython, ptr16, ptr32

_POINT_BITS = const(8)
_POINTS = const(1 << _POINT_BITS)  # of a transform, at 12.5 Hz: a bin is 2.93 a minute
_HALF = const(_POINTS // 2)
_BINS = const(_HALF + 1)
_WINDOW = const(100)
_TAPERED = const(10)  # points at each end of the window
_POLE_Q8 = const(102)  # of a low-pass, which takes back some of the slope's tilt
_LIMIT = const(8191)  # of a value (Q10); also added to a stored one
_BIAS = const(1 << 21)  # added to the values of a transform

# Slots of the state.
_CHANNELS = const(0)  # the light, and then the three axes if there are any
_TICK = const(1)  # two make a point of the window
_SMOOTH = const(2)  # the low-passed light, offset by 2 * _LIMIT
_SLOTS = const(3)


def new_cosines() -> "array[int]":
    """A whole turn in Q10, offset by 1024."""
    return array("H", (round(1024 + 1024 * cos(2 * pi * i / _POINTS)) for i in range(_POINTS)))


_COSINES_Q10 = new_cosines()


class Spectrum:
    """After `transform`, `light` and `motion` hold each bin's power: 1 g in a bin gives 2^19."""

    def __init__(self, axes: "array[int] | None") -> None:
        """`axes`, if there is an accelerometer, begins with each tick's sway (Q10, plus 8191)."""
        channels = 4 if axes else 1
        self._axes = axes or array("H", [0])
        self.light = array("i", bytes(4 * _BINS))
        self.motion = array("i", bytes(4 * _BINS))
        self._state = state = array("i", bytes(4 * _SLOTS))
        state[_CHANNELS] = channels
        state[_SMOOTH] = 2 * _LIMIT
        self._window = array("H", (2 * _LIMIT for _ in range(channels * _WINDOW)))
        self._real = array("i", bytes(4 * _POINTS))
        self._imaginary = array("i", bytes(4 * _POINTS))

    @micropython.viper
    def update(self, slope: int) -> object:
        """Take a tick's levelled slope (Q10), and its sway."""
        axes = ptr16(self._axes)
        state = ptr32(self._state)
        window = ptr16(self._window)
        smooth = slope + ((state[_SMOOTH] - 2 * _LIMIT) * _POLE_Q8 >> 8)
        smooth = _LIMIT if smooth > _LIMIT else -_LIMIT if smooth < -_LIMIT else smooth
        state[_SMOOTH] = smooth + 2 * _LIMIT
        tick = state[_TICK]
        state[_TICK] = tick + 1 if tick + 1 < 2 * _WINDOW else 0
        for channel in range(state[_CHANNELS]):
            place = channel * _WINDOW + (tick >> 1)
            value = axes[channel - 1] if channel else smooth + _LIMIT
            window[place] = window[place] + value if tick & 1 else value
        return None

    def transform(self) -> None:
        """One complex transform serves two real signals."""
        for first in range(0, self._state[_CHANNELS], 2):
            _taper(self._real, self._window, self._state, first)
            _taper(self._imaginary, self._window, self._state, first + 1)
            _fourier(self._real, self._imaginary, _COSINES_Q10)
            _measure(self._real, self._imaginary, self.light, self.motion, first)


@micropython.viper
def _taper(values: ptr32, window: ptr16, state: ptr32, channel: int) -> object:
    """Lay out a channel (Q9) in the order of reversed bits, and do the transform's first pass.

    That pairs each point with one in the padding, which is zero: so it only makes a copy.
    """
    cosines = ptr16(_COSINES_Q10)
    place = (state[_TICK] + 1) >> 1
    count = _WINDOW - (state[_TICK] & 1) if channel < state[_CHANNELS] else 0  # whole points
    target = 0
    for point in range(_HALF):
        value = _BIAS
        if point < count:
            place = place if place < _WINDOW else 0
            from_end = point if 2 * point < count else count - 1 - point
            weight_q11 = 2048 - cosines[from_end * 13] if from_end < _TAPERED else 2048
            value += ((window[channel * _WINDOW + place] - 2 * _LIMIT) * weight_q11 + 4096) >> 13
            place += 1
        values[target] = value
        values[target + 1] = value
        bit = _HALF
        while target & bit:
            target ^= bit
            bit >>= 1
        target |= bit
    return None


@micropython.viper
def _fourier(real: ptr32, imaginary: ptr32, cosines: ptr16) -> object:
    """The fast Fourier transform in place, from its second pass: radix 2, decimation in time."""
    span = 2
    turn = _POINTS // 4
    while turn:
        for pair in range(span):
            cosine = cosines[pair * turn] - 1024
            sine = cosines[pair * turn + _POINTS // 4] - 1024  # of minus the angle
            low = pair
            while not low >> _POINT_BITS:  # cheaper in viper than a comparison
                high = low + span
                x = real[high] - _BIAS
                y = imaginary[high] - _BIAS
                change = (x * cosine - y * sine + 512) >> 10
                value = real[low]
                real[high] = value - change
                real[low] = value + change
                change = (x * sine + y * cosine + 512) >> 10
                value = imaginary[low]
                imaginary[high] = value - change
                imaginary[low] = value + change
                low = high + span
        span <<= 1
        turn >>= 1
    return None


@micropython.viper
def _measure(real: ptr32, imaginary: ptr32, light: ptr32, motion: ptr32, first: int) -> object:
    """Part the two signals by their symmetry, and add up their powers."""
    for k in range(_BINS):
        mirror = (_POINTS - k) & (_POINTS - 1)
        x = (real[k] + real[mirror] - (2 * _BIAS - 32)) >> 6
        y = (imaginary[k] - imaginary[mirror] + 32) >> 6
        power = x * x + y * y
        if first:
            power += motion[k]
        else:
            light[k] = power
            power = 0
        x = (imaginary[k] + imaginary[mirror] - (2 * _BIAS - 32)) >> 6
        y = (real[mirror] - real[k] + 32) >> 6
        motion[k] = power + x * x + y * y
    return None
