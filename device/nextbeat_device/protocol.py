"""The serial protocol: a record is a line of text, numbered and sealed with a CRC-32.

    $lock 17 12460 0*FB343C98

That is the kind's name, the sequence number, then the fields. firmware_notes/protocol.md has the
rest. Nothing here allocates.
"""

from array import array

from nextbeat._viper import const, micropython, ptr8, ptr16, ptr32

VERSION = const(1)

# The link's own kinds, after those of nextbeat.records.
START = const(8)  # a pipeline has begun afresh; the fields are HELLO's
HELLO = const(9)  # version, signal, channels, counts_per_g, rate_hz, shortest_ms, longest_ms,
#                   particles, seed, alarm
STATUS = const(10)  # at_ms, count, rate_cpm, locked, alarm cause, sensor faults, pipeline faults
ROWS = const(11)  # samples, while recording
READY = const(12)  # frame wanted, frames rejected, while replaying

SIGNALS = ["steps", "pulse", "events"]  # in a tuple, each string would take 32 bytes of heap
NAMES = (  # eight bytes for each kind, from 1
    b"event   beat    lock    change  gap     summary alarm   "
    b"start   hello   status  rows    ready   rate    -       -       pulse   "
)

_KIND = const(0)  # a record's first word
_FIELD_MASK = const((1 << 29) - 1)
_SECOND = const(16)  # its name goes before that of each kind that it was added to
_CHUNK_BYTES = const(32)
_SPACE = const(32)

# CRC-32 in two halves, since a whole one is not a small integer. A byte's entry is the exclusive or
# of its nibbles' entries: sixteen for the low nibble, then sixteen for the high one.
_LOW_HALF = const(0)
_HIGH_HALF = const(1)


def _tabulate() -> "array[int]":
    halves = array("H", bytes(2 * 2 * 32))
    for entry in range(32):
        low, high = entry if entry < 16 else (entry - 16) << 4, 0
        for _ in range(8):
            odd = low & 1
            low, high = (low >> 1 | (high & 1) << 15) ^ 0x8320 * odd, high >> 1 ^ 0xEDB8 * odd
        halves[2 * entry + _LOW_HALF], halves[2 * entry + _HIGH_HALF] = low, high
    return halves


_CRC_HALVES = _tabulate()
del _tabulate  # a board gets its memory back


@micropython.viper
def encode(line: ptr8, record: ptr32, fields: int, sequence: int) -> int:
    """Write the line for `record` up to its seal, and return the length."""
    names = ptr8(NAMES)
    line[0] = 36  # $
    end = 1
    kind = record[_KIND]
    while kind:
        part = _SECOND if kind > _SECOND else kind
        kind -= part
        source = (part - 1) * 8
        while names[source] != _SPACE:
            line[end] = names[source]
            source += 1
            end += 1
    for word in range(fields + 1):
        value = record[_KIND + word] & _FIELD_MASK if word else sequence
        line[end] = _SPACE
        place = end + 1
        power = 10
        while power <= value:
            power *= 10
            place += 1
        space = end
        end = place + 1
        while place > space:
            tenth = value // 10
            line[place] = 48 + value - 10 * tenth
            value = tenth
            place -= 1
    return end


@micropython.viper
def seal(line: ptr8, end: int) -> int:
    """Add `*`, the CRC-32 of `line[:end]` in hex, and a line end. Returns the new length.

    Spaces before the line end make that a whole number of chunks: see `link.Console`.
    """
    halves = ptr16(_CRC_HALVES)
    low = high = 0xFFFF
    for place in range(end):
        low ^= line[place]
        first = (low & 15) << 1
        second = (low >> 4 & 15 | 16) << 1
        low = (high & 255) << 8 | low >> 8
        low = halves[_LOW_HALF + first] ^ low ^ halves[_LOW_HALF + second]
        high = halves[_HIGH_HALF + first] ^ high >> 8 ^ halves[_HIGH_HALF + second]
    line[end] = 42  # *
    place = end + 8
    while place > end:
        digit = low & 15 ^ 15
        line[place] = digit + 48 if digit < 10 else digit + 55
        low = low >> 4 | (high & 15) << 12
        high >>= 4
        place -= 1
    end += 9
    while (end + 2) & (_CHUNK_BYTES - 1):
        line[end] = _SPACE
        end += 1
    line[end] = 13
    line[end + 1] = 10
    return end + 2
