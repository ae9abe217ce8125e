"""A second-order Butterworth state-variable filter, which stays stable while its corner moves."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_BIAS = const(1 << 20)  # added to the integrators, so that they are never negative
_DAMPING_Q10 = const(1448)  # the square root of two

# Slots of a section.
_BAND = const(0)
_LOW = const(1)
_IS_HIGH_PASS = const(2)
_SLOTS = const(3)


def new_section(*, is_high_pass: bool = False) -> "array[int]":
    """A section at rest at 0."""
    section = array("i", [_BIAS] * _SLOTS)
    section[_IS_HIGH_PASS] = is_high_pass
    return section


def settle_section(section: "array[int]", value: int) -> None:
    """Make it as if `value` had always been the input."""
    section[_BAND] = _BIAS
    section[_LOW] = value + _BIAS


@micropython.viper
def run_section(section: ptr32, value: int, corner_q10: int) -> int:
    """Filter a tick's `value` (within 2^17). The corner is tan(pi * f * tick), 133 for each Hz."""
    band = section[_BAND] - _BIAS
    low = section[_LOW] - _BIAS
    high = ((value - low) << 10) - (_DAMPING_Q10 + corner_q10) * band
    high //= 1024 + (corner_q10 * (_DAMPING_Q10 + corner_q10) >> 10)
    rise = (corner_q10 * high + 512) >> 10
    band += rise
    section[_BAND] = band + rise + _BIAS
    rise = (corner_q10 * band + 512) >> 10
    low += rise
    section[_LOW] = low + rise + _BIAS
    return high if section[_IS_HIGH_PASS] else low
