"""Sends a sensor's samples to the host as they are fed. Loaded only for `nextbeat record`."""

from array import array

from nextbeat._viper import const, micropython, ptr32
from nextbeat_device.protocol import ROWS

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence

    from nextbeat_device.link import Link
    from nextbeat_device.loop import Lane

_MASK = const((1 << 29) - 1)
_SIGN = const(1 << 28)
_FIRST_FIELD = const(1)
_ROW_WORDS = const(4)
_LINE_WORDS = const(32)
_LINE_BYTES = const(352)
_PATIENCE_MS = const(200)  # a lost line spoils a recording, and any FIFO outlasts this


@micropython.viper
def _pack(record: ptr32, rows: ptr32, first: int, words: int) -> int:
    """Each word as its change since the row before, with the sign in the lowest bit.

    A line's first row is a change from zero, so that each line stands alone.
    """
    for word in range(words):
        change = rows[first + word] & _MASK
        if word >= _ROW_WORDS:
            change = (change - (rows[first + word - _ROW_WORDS] & _MASK)) & _MASK
        record[_FIRST_FIELD + word] = change * 2 if change < _SIGN else (_MASK - change) * 2 + 1
    return words


class Recorder:
    """Sends one lane's samples. Does not allocate after construction."""

    def __init__(self, link: "Link", kind_offset: int) -> None:
        self._link = link
        self._record = array("i", [ROWS + kind_offset] * (_FIRST_FIELD + _LINE_WORDS))
        self._usual = (link.line, link.events, link.port.patience_ms)
        link.line, link.events, link.port.patience_ms = bytearray(_LINE_BYTES), True, _PATIENCE_MS

    def send(self, rows: "array[int]", count: int) -> None:
        """Send that many rows, a few to a line."""
        first = 0
        while first < _ROW_WORDS * count:
            self._send_line(rows, first, min(_ROW_WORDS * count - first, _LINE_WORDS))
            first += _LINE_WORDS

    def close(self, lanes: "Sequence[Lane]") -> None:
        """End each lane's recording with its summary, and put the link back as this found it."""
        for lane in lanes:
            lane.pipeline.summarize()
            lane.recorder = None
        link = self._link
        link.line, link.events, link.port.patience_ms = self._usual

    def _send_line(self, rows: "array[int]", first: int, words: int) -> None:
        _pack(self._record, rows, first, words)
        self._link.write(self._record, words)
