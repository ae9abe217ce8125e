"""The exponential as a table, and logarithms and powers by looking things up in it."""

from array import array

from nextbeat._viper import const, micropython, ptr16

_STEPS = const(320)


def _tabulate() -> "array[int]":
    table = array("H", bytes(2 * _STEPS))
    value_q19 = 1 << 19
    for i in range(_STEPS):
        table[i] = (value_q19 + 8) >> 4
        value_q19 -= (value_q19 * 63 + 1024) >> 11
    return table


DECAY_Q15 = _tabulate()  # exp(-i / 32), for i below 320
del _tabulate  # a board gets its memory back


@micropython.viper
def nats_below_one_q5(fraction_q15: int) -> int:
    """Minus the logarithm: the last place in the table that holds `fraction_q15` or more."""
    decay = ptr16(DECAY_Q15)
    low = 0
    high = _STEPS
    while high - low - 1:  # until they are neighbours; cheaper in viper than a comparison
        middle = (low + high) >> 1
        if decay[middle] < fraction_q15:
            high = middle
        else:
            low = middle
    return low
