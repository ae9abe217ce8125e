"""ADWIN2 in integers and fixed memory.

Bifet and Gavalda, "Learning from Time-Changing Data with Adaptive Windowing" (2007).

Values are rounded to levels from 0 to 1023, whose sums are exact. The window is a row of buckets,
newest first, and each entry holds the totals of its own bucket and of all newer ones. So an entry
is the newer side of a possible cut, the last entry is the whole window, two buckets merge when the
entry between them is deleted, and a cut only shortens the row.
"""

from array import array
from math import log

from nextbeat._checks import check_integer, check_range, saturate
from nextbeat._viper import const, micropython, ptr8, ptr32

# The state: these slots, then the entries.
_LAST = const(0)  # where the last entry starts
_MAX_WIDTH = const(1)
_LOG_ODDS_Q4 = const(2)  # ln(2 / delta)
_SPREAD_Q4 = const(3)  # the range in the cut, in levels, when the mean is at `low`
_SPREAD_SLOPE_Q10 = const(4)  # and what each level of the mean adds to it
_EMPTY = const(5)  # an entry of zeros, ahead of the newest bucket

# An entry.
_COUNT = const(0)
_SUM = const(1)
_SQUARES = const(2)
_ENTRY = const(3)

_BUCKETS_PER_SIZE = const(5)
_MIN_SIDE = const(5)  # values on each side of a cut
_TOP_LEVEL = const(1023)
_WIDTH_LIMIT = const(1000)  # one more than this, of top levels squared, still fits in 30 bits
_MAX_VALUE = const(1 << 28)
_MAX_SPAN = const(1 << 20)

# ln(ln(n)) in the middle of each octave of n, by the bit length of n.
_LOG_LOG_Q4 = b"\x00\x00\x01\x09\x0e\x12\x15\x18\x1a\x1c\x1e"


@micropython.viper
def _insert(state: ptr32, level: int) -> int:
    """Add a bucket of one value, merge the oldest two of any crowded size, keep the cap."""
    i = state[_LAST]
    last = i + _ENTRY
    while i >= _EMPTY:
        state[i + (_ENTRY + _COUNT)] = state[i + _COUNT] + 1
        state[i + (_ENTRY + _SUM)] = state[i + _SUM] + level
        state[i + (_ENTRY + _SQUARES)] = state[i + _SQUARES] + level * level
        i -= _ENTRY
    size = 1
    between = _EMPTY + _ENTRY * _BUCKETS_PER_SIZE
    while between < last and state[between + (_ENTRY + _COUNT)] - state[between + _COUNT] == size:
        for word in range(between, last):
            state[word] = state[word + _ENTRY]
        last -= _ENTRY
        size <<= 1
        between += _ENTRY * (_BUCKETS_PER_SIZE - 1)
    if state[last + _COUNT] > state[_MAX_WIDTH]:
        last -= _ENTRY
    state[_LAST] = last
    return last


def _variance_q10(state: "array[int]", last: int) -> int:
    """Of the window's levels."""
    width = state[last + _COUNT]
    mean = state[last + _SUM] // width
    rest = state[last + _SUM] % width
    scatter = state[last + _SQUARES] - (mean * width + 2 * rest) * mean - rest * rest // width
    return (scatter // width << 10) + (scatter % width << 10) // width


def _root_q5(square_q10: int) -> int:
    """Newton's square root, rounded up, and never 0."""
    root = (square_q10 >> 8) + 64  # the tangent at four levels, which is never too low
    while root and root > square_q10 // root:
        root = (root + square_q10 // root) >> 1
    return root + 1


@micropython.viper
def _cut(state: ptr32, last: int, deviation_q5: int) -> int:
    """Drop the older side of the newest cut whose means differ; return where the row now ends.

    They differ by more than sqrt(2 var L / m) + 2 spread L / (3 m), with m = n0 n1 / n and
    L = ln(2 ln(n) / delta). Both sides are multiplied by m here.
    """
    width = state[last + _COUNT]
    total = state[last + _SUM]
    i = 0
    while width >> i:
        i += 1
    log_q4 = state[_LOG_ODDS_Q4] + ptr8(_LOG_LOG_Q4)[i]
    spread_q4 = state[_SPREAD_Q4] + (total // width * state[_SPREAD_SLOPE_Q10] >> 6)
    range_term_q2 = spread_q4 * log_q4 // 96
    i = _EMPTY + _ENTRY * _MIN_SIDE
    while i < last and state[i + _COUNT] + _MIN_SIDE <= width:
        newer = state[i + _COUNT]
        difference = state[i + _SUM] * width - total * newer
        if difference < 0:
            difference = 0 - difference
        excess_q2 = (difference << 2) // width - range_term_q2
        if excess_q2 > 0:
            score_q6 = (excess_q2 << 9) // deviation_q5
            m_q9 = (newer * (width - newer) << 9) // width
            if score_q6 > 0x3FFF or score_q6 * score_q6 > log_q4 * m_q9:
                state[_LAST] = i
                return i
        i += _ENTRY
    return last


class Adwin:
    """Keeps the longest recent window whose mean has not changed. Allocates only when it is built.

    Values are integers and saturate at `low` and `high`, which are at most 2^20 apart. `delta`
    bounds the chance of a false change at each value. At `max_width` the oldest bucket, at most a
    fifth of the window, is dropped, and that is not a change.

    The published cut allows for values that jump across the whole range, so it is slow to see a
    small step in a quiet series. For a positive quantity that stays within some percent of its
    mean, such as a period, give that percentage as `spread_pct`.

    >>> window = Adwin(0, 100)
    >>> [i for i, value in enumerate([20] * 200 + [80] * 200) if window.update(value)]
    [214]
    >>> window.estimate
    80
    """

    def __init__(
        self,
        low: int,
        high: int,
        *,
        delta: float = 0.002,
        max_width: int = _WIDTH_LIMIT,
        spread_pct: int = 0,
    ) -> None:
        check_integer("low", low, 0 if spread_pct else -_MAX_VALUE, _MAX_VALUE)
        check_integer("high", high, low + 1, low + _MAX_SPAN)
        check_range("delta", delta, 1e-9, 0.5)
        check_integer("max_width", max_width, 32, _WIDTH_LIMIT)
        check_integer("spread_pct", spread_pct, 0, 100)
        self._low = low
        self._span = high - low
        sizes = 1
        while (_BUCKETS_PER_SIZE << sizes) - _BUCKETS_PER_SIZE < max_width:
            sizes += 1
        self._state = state = array("i", [0] * (_EMPTY + _ENTRY * (_BUCKETS_PER_SIZE * sizes + 2)))
        state[_MAX_WIDTH] = max_width
        state[_LOG_ODDS_Q4] = int(16 * log(2 / delta) + 0.5)
        state[_SPREAD_Q4] = full_q4 = _TOP_LEVEL << 4
        if spread_pct:
            state[_SPREAD_Q4] = min(full_q4 * spread_pct * low // (100 * self._span), 1 << 21)
            state[_SPREAD_SLOPE_Q10] = (spread_pct << 10) // 100
        state[_LAST] = _EMPTY
        self._since_change = _WIDTH_LIMIT  # in values; saturates
        self.width = 0  # values in the window

    def update(self, value: int) -> bool:
        """Take one value; return True when it reveals a change, once for each change."""
        value = saturate(value, self._low, self._span)
        last = _insert(self._state, (value * _TOP_LEVEL + (self._span >> 1)) // self._span)
        kept = _cut(self._state, last, _root_q5(_variance_q10(self._state, last)))
        self.width = self._state[kept + _COUNT]
        if self._since_change < _WIDTH_LIMIT:
            self._since_change += 1
        # A cut that leaves all but a few of the values since the last change only trims that one.
        if kept == last or self.width + _MIN_SIDE > self._since_change:
            return False
        self._since_change = 0
        return True

    def reset(self) -> None:
        """Forget every value."""
        self._state[_LAST] = _EMPTY
        self._since_change = _WIDTH_LIMIT
        self.width = 0

    @property
    def estimate(self) -> int:
        """The window's mean, to about a thousandth of the range; `low` while it is empty."""
        if not self.width:
            return self._low
        total = self._state[self._state[_LAST] + _SUM]
        scaled = total // self.width * self._span + total % self.width * self._span // self.width
        return self._low + (scaled + (_TOP_LEVEL >> 1)) // _TOP_LEVEL
