"""An alarm for a sensor that is dead, is stuck, or whose level has jumped for good.

The five-state model of Herbrink, "Jobfeed alarm system" (2018), on one reading a second: the
length of that second's mean vector. The states' probabilities are carried exactly and the level is
a running mean, so there are no particles. nextbeat_host.reference.alarm is the same in floats.
"""

from array import array

from nextbeat._checks import check_integer
from nextbeat._viper import const, micropython, ptr32
from nextbeat.records import ALARM, RECORD_WORDS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# An ALARM record's cause.
DEAD = const(1)  # zeros, or no samples at all
STUCK = const(2)  # the same value again and again, on every channel or on one axis
JUMP = const(3)  # a level far from the normal one

_WINDOW_MS = const(1000)
_SPACING_MS = const(16)  # at most 63 samples a window, so their sum fits
_TIME_MASK = const(0x1FFFFFFF)
_BIAS = const(0x800000)  # added to each sample, so that the state is never negative
_CERTAIN = const(1024)  # a likelihood of 1
_OUTLIER_DENSITY = const(32)  # the likelihood of any level that is not normal

# Words of an ALARM record.
_RECORD_AT_MS = const(1)
_RECORD_CAUSE = const(2)

# The hidden states.
_NORMAL = const(0)
_OUTLIER = const(1)
_ZERO_ONCE = const(2)
_BROKEN = const(3)
_ZERO_LONG = const(4)
_STATES = const(5)

# Slots of the state. Those that take several words come first.
_CHANCES = const(0)  # by hidden state; their sum is from 2^28 to 2^29
_LIKELIHOODS = const(5)  # of the last window, in the same order
_SUMS = const(10)  # by channel, as are the next three
_LOWS = const(13)
_HIGHS = const(16)
_LASTS = const(19)
_TAKEN = const(22)  # samples in the window
_OPENED_MS = const(23)
_TAKEN_MS = const(24)
_COUNTS_PER_G = const(25)
_READING = const(26)  # counts, Q4, as are the next three
_MOTION = const(27)  # the widest range of a channel within the window
_LEVEL = const(28)
_SIGMA = const(29)
_ADOPT = const(30)  # 1: the next reading becomes the level
_CAUSE = const(31)
_SLOTS = const(32)


@micropython.viper
def _gather(state: ptr32, rows: ptr32, row: int, count: int) -> int:
    """Add rows to the window. Returns the row that closes it, or `count`."""
    while row < count:
        t_ms = rows[row << 2]
        elapsed_ms = (t_ms - state[_OPENED_MS]) & _TIME_MASK
        if state[_TAKEN] == 0:
            state[_OPENED_MS] = t_ms
        elif elapsed_ms >= _WINDOW_MS:
            break
        elif elapsed_ms < ((state[_TAKEN_MS] - state[_OPENED_MS]) & _TIME_MASK) + _SPACING_MS:
            row += 1
            continue
        state[_TAKEN_MS] = t_ms
        state[_TAKEN] += 1
        for channel in range(3):
            value = (rows[(row << 2) + 1 + channel] & 0xFFFFFF) ^ _BIAS
            state[_SUMS + channel] += value
            state[_LASTS + channel] = value
            if value < state[_LOWS + channel]:
                state[_LOWS + channel] = value
            if value > state[_HIGHS + channel]:
                state[_HIGHS + channel] = value
        row += 1
    return row


@micropython.viper
def _measure(state: ptr32) -> int:
    """Reduce the window to a reading and its motion. Returns DEAD or STUCK if it is flat."""
    taken = state[_TAKEN]
    motion = 0
    flat_channels = 0
    largest = 0
    for channel in range(3):
        spread = state[_HIGHS + channel] - state[_LOWS + channel]
        if spread == 0:
            flat_channels += 1
        if spread > motion:
            motion = spread
        # The next window starts from this one's last sample, so a step between them counts.
        last = state[_LASTS + channel]
        state[_LOWS + channel] = last
        state[_HIGHS + channel] = last
        mean = 0
        if taken:
            mean = (state[_SUMS + channel] + (taken >> 1)) // taken - _BIAS
        if mean < 0:
            mean = 0 - mean
        state[_SUMS + channel] = mean
        largest |= mean

    shift = 0
    while (largest >> shift) >= 0x4000:
        shift += 1
    square = 0
    for channel in range(3):
        mean = state[_SUMS + channel] >> shift
        square += mean * mean
        state[_SUMS + channel] = 0
    root = 0
    bit = 0x4000
    while bit:
        if (root + bit) * (root + bit) <= square:
            root += bit
        bit >>= 1

    state[_READING] = root << (shift + 4)
    state[_MOTION] = motion << 4
    state[_TAKEN] = 0

    if taken == 0 or (motion | largest) == 0:
        return DEAD
    if motion == 0:
        return STUCK
    if flat_channels == 0 or state[_COUNTS_PER_G] == 0:
        return 0
    # One quiet axis means something only while another moves.
    return STUCK if motion > (state[_COUNTS_PER_G] >> 2) or state[_CAUSE] == STUCK else 0


@micropython.viper
def _weigh(state: ptr32) -> int:
    """How likely the reading is from a normal sensor, with any other at _OUTLIER_DENSITY."""
    if state[_ADOPT]:
        state[_ADOPT] = 0
        state[_LEVEL] = state[_READING]
        state[_SIGMA] = state[_READING] >> 2
    level = state[_LEVEL]
    width = (level >> 4) + 32  # never under two counts
    if state[_SIGMA] > width:
        width = state[_SIGMA]

    # A swinging arm adds to an accelerometer's mean; little takes away from it.
    motion = state[_MOTION]
    two_g = state[_COUNTS_PER_G] << 5
    error = state[_READING] - level
    if two_g > 0 and error < 0:
        width += motion >> 5
    elif two_g > 0 and motion > two_g:
        width += two_g // 6
    else:
        width += motion // 6

    if error < 0:
        error = 0 - error
    while width >= 0x10000:  # only ratios matter from here on
        width >>= 1
        error >>= 1
        level >>= 1
    if error >= (width << 3):
        return 0
    if level < (width << 2):
        level = width << 2

    # Student's t around the level, over a density that is uniform up to about four times it.
    z_q8 = (error << 8) // width
    bell_q14 = (1 << 26) // (4096 + (z_q8 * z_q8 >> 8))
    for _ in range(3):  # (1 + z^2 / 16) ^ -8
        bell_q14 = bell_q14 * bell_q14 >> 14
    return (bell_q14 * ((_OUTLIER_DENSITY * 3 >> 1) * level // width) + 0x2000) >> 14


@micropython.viper
def _advance(state: ptr32, flat: int, normal_likelihood: int) -> int:
    """One step of the hidden Markov model. Returns the cause of the alarm now, or 0."""
    other_likelihood = _OUTLIER_DENSITY
    if flat:  # a quiet sensor may repeat itself for a while, but never gives only zeros
        normal_likelihood = (_CERTAIN >> 1) if flat == STUCK else 0
        other_likelihood = normal_likelihood
    state[_LIKELIHOODS + _NORMAL] = normal_likelihood
    state[_LIKELIHOODS + _OUTLIER] = other_likelihood
    state[_LIKELIHOODS + _ZERO_ONCE] = _CERTAIN if flat else 0
    state[_LIKELIHOODS + _BROKEN] = 1 if flat == DEAD else other_likelihood
    state[_LIKELIHOODS + _ZERO_LONG] = state[_LIKELIHOODS + _ZERO_ONCE]

    normal = state[_CHANCES + _NORMAL]
    outlier = state[_CHANCES + _OUTLIER]
    zero_once = state[_CHANCES + _ZERO_ONCE]
    broken = state[_CHANCES + _BROKEN]
    zero_long = state[_CHANCES + _ZERO_LONG]
    total = normal + outlier + zero_once + broken + zero_long

    # Each transition probability is a power of two; what is left returns to normal.
    state[_CHANCES + _OUTLIER] = ((normal + zero_long) >> 5) + (outlier >> 1) + (zero_once >> 3)
    state[_CHANCES + _ZERO_ONCE] = ((normal + broken) >> 10) + (outlier >> 9)
    state[_CHANCES + _BROKEN] = ((normal + outlier + zero_long) >> 12) + broken - (broken >> 6)
    state[_CHANCES + _ZERO_LONG] = (zero_once >> 1) + zero_long - (zero_long >> 4)
    for kind in range(_OUTLIER, _STATES):
        total -= state[_CHANCES + kind]
    state[_CHANCES + _NORMAL] = total

    total = 0
    for kind in range(_STATES):
        chance = state[_CHANCES + kind]
        likelihood = state[_LIKELIHOODS + kind]
        chance = (chance >> 10) * likelihood + ((chance & 1023) * likelihood >> 10)
        state[_CHANCES + kind] = chance
        total += chance
    while total < (1 << 28):
        total <<= 1
        for kind in range(_STATES):
            state[_CHANCES + kind] <<= 1

    # Gravity shows only while an accelerometer is calm.
    counts_per_g = state[_COUNTS_PER_G]
    calm = counts_per_g == 0 or state[_MOTION] < (counts_per_g << 2)
    if calm and flat == 0 and state[_CHANCES + _NORMAL] > (total >> 1):
        error = state[_READING] - state[_LEVEL]
        state[_LEVEL] += error >> 3
        if error < 0:
            error = 0 - error
        state[_SIGMA] += (error + (error >> 2) - state[_SIGMA]) >> 3

    broken = state[_CHANCES + _BROKEN]
    zero_long = state[_CHANCES + _ZERO_LONG]
    if broken + zero_long > total - (total >> 2):  # a false alarm costs three times a late one
        state[_CAUSE] = flat if zero_long > broken else JUMP
    elif broken + zero_long < (total >> 6):
        state[_CAUSE] = 0
    return state[_CAUSE]


class SensorAlarm:
    """Watches the bursts that a pipeline is fed, and sends one ALARM record for each fault.

    Give an accelerometer's `counts_per_g`: its normal level is then 1 g from the start. Leave it
    0 for an optical sensor, whose level is learned. Nothing allocates after construction.

    `cause` is DEAD, STUCK or JUMP while a fault lasts, and 0 otherwise. `alarms` counts them.

    >>> alarm = SensorAlarm(counts_per_g=8192)
    >>> zeros = array("i", [0, 0, 0, 0, 1000, 0, 0, 0, 2000, 0, 0, 0])
    >>> alarm.feed(zeros, 3) == DEAD
    True
    """

    def __init__(
        self,
        counts_per_g: int = 0,
        *,
        sink: "Callable[[array[int]], object] | None" = None,
        _kind_offset: int = 0,
    ) -> None:
        check_integer("counts_per_g", counts_per_g, 0, _BIAS - 1)
        self._sink = sink
        self._record = array("i", [ALARM + _kind_offset] + [0] * (RECORD_WORDS - 1))
        self._state = state = array("i", [0] * _SLOTS)
        for slot in range(_LOWS, _TAKEN):
            state[slot] = _BIAS
        state[_COUNTS_PER_G] = counts_per_g
        state[_LEVEL] = counts_per_g << 4
        self._silent_ms = 0
        self.alarms = 0
        self.reset()
        state[_ADOPT] = 0 if counts_per_g else 1

    def reset(self) -> None:
        """End the alarm, and take the level of the next second as normal."""
        state = self._state
        for kind in range(_OUTLIER, _STATES):
            state[_CHANCES + kind] = 0
        state[_CHANCES + _NORMAL] = 1 << 28
        state[_ADOPT] = 1
        state[_CAUSE] = self.cause = 0

    def feed(self, rows: "array[int]", count: int) -> int:
        """Take `count` rows of `[t_ms, a, b, c]`. Returns `cause`."""
        if count * 4 > len(rows):
            raise ValueError("count must be at most len(rows) // 4")
        if count:
            self._silent_ms = 0
        row = _gather(self._state, rows, 0, count)
        while row < count:
            self._close_window(rows[row << 2])
            row = _gather(self._state, rows, row, count)
        return self.cause

    def wait(self, elapsed_ms: int) -> int:
        """Note that the sensor has given nothing for another `elapsed_ms`. Returns `cause`."""
        self._silent_ms += min(elapsed_ms, _WINDOW_MS)
        if self._silent_ms >= _WINDOW_MS:
            self._silent_ms -= _WINDOW_MS
            self._state[_TAKEN] = 0
            self._close_window(self._state[_TAKEN_MS])
        return self.cause

    def _close_window(self, at_ms: int) -> None:
        flat = _measure(self._state)
        cause = _advance(self._state, flat, 0 if flat else _weigh(self._state))
        raised = cause and cause != self.cause
        self.cause = cause
        if raised:
            self.alarms = (self.alarms + 1) & _TIME_MASK
            if self._sink:
                self._record[_RECORD_AT_MS] = at_ms
                self._record[_RECORD_CAUSE] = cause
                self._sink(self._record)
