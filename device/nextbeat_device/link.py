"""The board's end of the serial link. Nothing here allocates after construction."""

import select
import sys

from nextbeat._viper import const
from nextbeat.records import EVENT, FIELD_COUNTS, SECOND
from nextbeat_device.clock import ticks_ms
from nextbeat_device.protocol import encode, seal

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from nextbeat_device._types import Port

# A command is this byte, Ctrl-R, and a letter. The board never sends it, so neither an echo of
# the board's own output nor a modem probe is ever taken for a command.
ATTENTION = const(0x12)

_MASK = const((1 << 29) - 1)
_KIND = const(0)  # a record's first word
_LINE_BYTES = const(128)
_CHUNK_BYTES = const(32)
_PATIENCE_MS = const(20)
_BLOCKED_MS = const(250)  # over its patience: such a write has waited out the firmware's timeout
_REST_MS = const(1000)
_REST_GROWTH = const(16)
_LONGEST_REST_MS = const(256_000)


class Console:
    """A port over MicroPython streams: the REPL's console by default, or `Console(uart, uart)`.

    A write to USB blocks for half a second if the host is not reading and the bytes do not fit,
    while polling tells only that one byte would. So lines go out in chunks that divide the USB
    buffer evenly: where there is room for a byte, there is room for a chunk.

    The USB of an ESP32-S2 or S3 claims room even with no reader, and the write then blocks. Each
    try may cost samples, so the rests between tries grow, until a byte comes from the host.
    """

    def __init__(self, reader: "Any" = None, writer: "Any" = None) -> None:
        self.patience_ms = _PATIENCE_MS  # how long to wait for room; negative is for ever
        self.reader: Any = reader or getattr(sys.stdin, "buffer", sys.stdin)
        self._writer: Any = writer or getattr(sys.stdout, "buffer", sys.stdout)
        self._byte = bytearray(1)
        self._stalled_at_ms = self._rest_ms = 0
        self._blocked_rest_ms = _REST_MS
        poll: Any = select.poll
        self._input = poll()
        self._input.register(self.reader, select.POLLIN)
        self._input.ipoll(0)  # only the first call allocates
        self._room = poll()
        self._room.register(self._writer, select.POLLOUT)
        if not any(self._room.ipoll(5 * _PATIENCE_MS)):
            self._room = None  # older firmware never reports room

    def write(self, line: bytearray, length: int) -> bool:
        """Send `line[:length]`, or give up and return False. After that, rest for a while."""
        if self._rest_ms:
            if (ticks_ms() - self._stalled_at_ms) & _MASK < self._rest_ms:
                return False
            self._rest_ms = 0
        sent = 0
        while sent < length:
            if not self._write_chunk(line, sent):
                self._stalled_at_ms = ticks_ms() & _MASK
                return False
            sent += _CHUNK_BYTES
        self._blocked_rest_ms = _REST_MS
        return True

    def read_byte(self) -> int:
        """The next byte from the host, or -1 if none is waiting."""
        for _ in self._input.ipoll(0):
            if self.reader.readinto(self._byte):
                self._rest_ms = 0
                return self._byte[0]
        return -1

    def _write_chunk(self, line: bytearray, first: int) -> bool:
        began_ms = ticks_ms()
        is_sent = self._has_room() and self._writer.write(line, first, _CHUNK_BYTES) == _CHUNK_BYTES
        if 0 <= self.patience_ms < ((ticks_ms() - began_ms) & _MASK) - _BLOCKED_MS:
            self._rest_ms = self._blocked_rest_ms
            self._blocked_rest_ms = min(_REST_GROWTH * self._rest_ms, _LONGEST_REST_MS)
        elif not is_sent:
            self._rest_ms = _REST_MS
        return not self._rest_ms

    def _has_room(self) -> bool:
        if self._room is None:
            return True
        for _ in self._room.ipoll(self.patience_ms):
            return True
        return False


class Link:
    """Numbers records and writes them to a port. A dropped one keeps its number, so the host
    counts it too.
    """

    def __init__(self, port: "Port") -> None:
        self.port = port
        self.events = False  # whether to send EVENT records
        self.dropped = 0
        self.line = bytearray(_LINE_BYTES)
        self._sequence = 0
        self._previous_byte = 0

    def send(self, record: "array[int]") -> None:
        """Send a record of a kind that has a fixed size. This is a pipeline's sink."""
        kind = record[_KIND]
        if self.events or kind % SECOND != EVENT:
            self.write(record, FIELD_COUNTS[kind])

    def write(self, record: "array[int]", fields: int) -> None:
        """Send a record of any kind, with that many fields."""
        length = encode(self.line, record, fields, self._sequence)
        self._sequence = (self._sequence + 1) & _MASK
        if not self.port.write(self.line, seal(self.line, length)):
            self.dropped = (self.dropped + 1) & _MASK

    def command(self) -> int:
        """The letter of the host's next command, or 0. A flood of input cannot hold it."""
        allowance = 2 * _LINE_BYTES
        while allowance:
            allowance -= 1
            byte = self.port.read_byte()
            if byte < 0:
                break
            previous = self._previous_byte
            self._previous_byte = byte
            if previous == ATTENTION and byte != ATTENTION:
                return byte
        return 0
