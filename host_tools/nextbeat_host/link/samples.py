"""Samples on the wire: frames down to a board for replay, rows up from it for a recording.

Both carry each word as its change since the row before, with the sign in the lowest bit.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from nextbeat.records import WRAP
from nextbeat_device.feed import BODY_BYTES, FRAME, FRAME_NUMBERS, LAST, MORE
from nextbeat_device.link import ATTENTION
from nextbeat_device.loop import BURST_ROWS

Block = NDArray[np.int64]

_HALF = WRAP // 2
_HEADER_BYTES = 3
_ROW_WORDS = 4


def within_half_wrap(blocks: Iterable[Block]) -> Iterator[Block]:
    """The same rows, in blocks that each span less than half a wrap of the clock."""
    for block in blocks:
        while len(block):
            end = np.searchsorted(block[:, 0], block[0, 0] + _HALF)
            yield block[:end]
            block = block[end:]


def by_sensor(block: Block) -> Iterator[tuple[int, Block]]:
    """Each run of rows from one sensor: 0 or 1, and the rows `[tick, a, b, c]`.

    Only rows of both signals name their sensor, in a fifth column.
    """
    if block.shape[1] <= _ROW_WORDS:
        yield 0, block
        return
    sensors = block[:, _ROW_WORDS]
    cuts = (np.flatnonzero(sensors[1:] != sensors[:-1]) + 1).tolist()
    for first, end in pairwise([0, *cuts, len(block)]):
        yield int(sensors[first]), block[first:end, :_ROW_WORDS]


def frames(blocks: Iterable[Block], width: int) -> Iterator[tuple[int, bytes]]:
    """Numbered frames for the first `width` words of each row, then the empty one that ends.

    Each comes with the time of its first row.
    """
    number = 0
    previous = np.zeros((1, width), dtype=np.int64)
    for sensor, block in chain.from_iterable(map(by_sensor, within_half_wrap(blocks))):
        changes = (np.diff(block[:, :width], axis=0, prepend=previous) + _HALF) % WRAP - _HALF
        previous = block[-1:, :width]
        rows = [b"".join(map(_digits, row)) for row in (changes << 1 ^ changes >> 63).tolist()]
        for first, end in _cuts(rows):
            yield int(block[first, 0]), _frame(number, sensor, rows[first:end])
            number += 1
    yield int(previous[0, 0]), last_frame(number)


def last_frame(number: int) -> bytes:
    """The empty frame, which ends a replay."""
    return _frame(number, 0, [])


def unpack_rows(fields: Sequence[int]) -> list[tuple[int, ...]]:
    """The samples `(t_ms, a, b, c)` of a ROWS record."""
    words = [field >> 1 ^ -(field & 1) for field in fields]
    for place in range(4, len(words)):
        words[place] += words[place - 4]
    return [
        (words[first] % WRAP, *words[first + 1 : first + 4])
        for first in range(0, len(words) - 3, 4)
    ]


def _digits(number: int) -> bytes:
    digits = bytearray()
    while number >= LAST:
        digits.append(MORE + number % MORE)
        number //= MORE
    digits.append(LAST + number)
    return bytes(digits)


def _cuts(rows: Sequence[bytes]) -> Iterator[tuple[int, int]]:
    """The first and end row of each frame."""
    first, size = 0, _HEADER_BYTES
    for place, row in enumerate(rows):
        if size + len(row) > BODY_BYTES or place - first == BURST_ROWS:
            yield first, place
            first, size = place, _HEADER_BYTES
        size += len(row)
    yield first, len(rows)


def _frame(number: int, sensor: int, rows: Sequence[bytes]) -> bytes:
    body = bytes([LAST + number % FRAME_NUMBERS, LAST + len(rows), LAST + sensor]) + b"".join(rows)
    body += b" " * (len(body) % 2)
    return bytes([ATTENTION, FRAME, MORE + len(body) // 2]) + body + b"*%08X" % zlib.crc32(body)
