"""Keeping settings and inputs in range, and a faulty compiler's kernels from running."""

from nextbeat._viper import micropython, ptr8


def saturate(value: int, low: int, span: int) -> int:
    """How far `value` is above `low`, from 0 to `span`. On a board, min and max are far slower."""
    return 0 if value < low else span if value > low + span else value - low


def check_range(field: str, value: float, low: float, high: float) -> None:
    """Raise ValueError unless `value` is a number from `low` to `high`."""
    if not (isinstance(value, (int, float)) and low <= value <= high):
        raise ValueError("%s must be from %s to %s, not %r" % (field, low, high, value))


def check_integer(field: str, value: int, low: int, high: int) -> None:
    """Raise ValueError unless `value` is an integer from `low` to `high`."""
    if not (isinstance(value, int) and low <= value <= high):
        raise ValueError("%s must be an integer from %d to %d, not %r" % (field, low, high, value))


@micropython.viper
def _can_store(pair: ptr8) -> bool:
    pair[1] = 7
    return pair[1] == 7


if not _can_store(bytearray(2)):  # other kernels would count wrongly, hang, or write astray
    raise ValueError("viper cannot store, as in 1.25 on Xtensa: update MicroPython")
