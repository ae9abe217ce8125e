"""A second-order state-variable filter, which stays stable while its corner moves."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_BIAS = const(1 << 20)  # added to the integrators, so that they are never negative
_BUTTERWORTH_Q10 = const(1448)  # the square root of two

# What a section gives.
_LOW_PASS = const(0)
_HIGH_PASS = const(1)
_BAND_PASS = const(2)  # with a gain of one at the corner

# Slots of a section.
_BAND = const(0)
_LOW = const(1)
_OUTPUT = const(2)
_DAMPING_Q10 = const(3)
_SLOTS = const(4)


def new_section(*, is_high_pass: bool = False, is_band_pass: bool = False) -> "array[int]":
    """A Butterworth section, at rest at 0."""
    section = array("i", [_BIAS] * _SLOTS)
    section[_OUTPUT] = _HIGH_PASS if is_high_pass else _BAND_PASS if is_band_pass else _LOW_PASS
    section[_DAMPING_Q10] = _BUTTERWORTH_Q10
    return section


def damp_section(section: "array[int]", damping_q10: int) -> None:
    """Set the width of its band over its corner."""
    section[_DAMPING_Q10] = damping_q10


@micropython.viper
def run_section(section: ptr32, value: int, corner_q10: int) -> int:
    """Filter a tick's `value` (within 2^17). The corner is tan(pi * f * tick), 133 for each Hz."""
    band = section[_BAND] - _BIAS
    low = section[_LOW] - _BIAS
    damping_q10 = section[_DAMPING_Q10]
    high = ((value - low) << 10) - (damping_q10 + corner_q10) * band
    high //= 1024 + (corner_q10 * (damping_q10 + corner_q10) >> 10)
    rise = (corner_q10 * high + 512) >> 10
    band += rise
    section[_BAND] = band + rise + _BIAS
    rise = (corner_q10 * band + 512) >> 10
    low += rise
    section[_LOW] = low + rise + _BIAS
    if section[_OUTPUT] == _BAND_PASS:
        return band * damping_q10 >> 10
    return high if section[_OUTPUT] == _HIGH_PASS else low
