"""From a board's bytes to its records, whatever has happened to the bytes on the way."""

import re
import zlib
from typing import NamedTuple

from nextbeat import records
from nextbeat_device import protocol
from nextbeat_host.errors import UnavailableError

LONGEST_LINE = 512
KEPT_TEXT_BYTES = 1024

_LINE = re.compile(rb"(\$([a-z]{1,16})((?: \d{1,9}){1,48}))\*([0-9A-F]{8})")
_NAMES = dict(enumerate(protocol.NAMES.split(), 1))
_KINDS = {
    prefix + _NAMES[kind]: offset + kind
    for prefix, offset in ((b"", 0), (_NAMES[records.SECOND], records.SECOND))
    for kind in range(1, records.RATE + 1)
}
_FIELD_COUNTS = {kind: count for kind, count in enumerate(records.FIELD_COUNTS) if count}


class Message(NamedTuple):
    """A record as the board sent it: `(kind, *fields)`, with times and counts still wrapped."""

    sequence: int
    record: tuple[int, ...]
    lost: int = 0  # records that went missing just before this one
    restarted: bool = False  # the numbering began again


class Decoder:
    """Takes bytes in pieces of any size, and holds less than 2 kB between calls.

    `received` counts good records, `lost` the numbers missing between them, `damaged` the lines
    that began like a record and failed, and `restarts` the times that the numbering began again.
    `text` is the end of what came between records, such as a traceback.
    """

    def __init__(self) -> None:
        self.received = self.lost = self.damaged = self.restarts = 0
        self.text = b""
        self._unfinished = b""
        self._expected: int | None = None

    def feed(self, data: bytes) -> list[Message]:
        """The records that `data` completes. Raises UnavailableError for another version."""
        data = self._unfinished + data
        messages: list[Message] = []
        done = 0
        for line in _LINE.finditer(data):
            if zlib.crc32(line[1]) == int(line[4], 16):
                self._pass_over(data[done : line.start()])
                done = line.end()
                self._accept(line[2], tuple(map(int, line[3].split())), messages)
        begun = data.rfind(b"$", max(done, len(data) - LONGEST_LINE))
        if begun < 0 or b"\n" in data[begun:]:
            begun = len(data)
        self._pass_over(data[done:begun])
        self._unfinished = data[begun:]
        return messages

    def _accept(self, name: bytes, numbers: tuple[int, ...], messages: list[Message]) -> None:
        sequence, fields = numbers[0], numbers[1:]
        kind = _KINDS.get(name)
        is_greeting = (kind or 0) % records.SECOND in (protocol.START, protocol.HELLO)
        if is_greeting and fields[:1] != (protocol.VERSION,):
            raise UnavailableError(
                f"the board speaks protocol version {fields[0] if fields else 0}, and this "
                f"nextbeat version {protocol.VERSION}: run nextbeat deploy again"
            )
        # Later firmware may add kinds, and fields at the end of a kind.
        wanted = _FIELD_COUNTS.get(kind or 0, len(fields))
        if len(fields) < wanted:
            self.damaged += 1
            return
        lost, restarted = self._follow(sequence)
        if kind is not None:
            messages.append(Message(sequence, (kind, *fields[:wanted]), lost, restarted))

    def _follow(self, sequence: int) -> tuple[int, bool]:
        ahead = 0 if self._expected is None else (sequence - self._expected) % records.WRAP
        restarted = ahead >= records.WRAP // 2
        lost = sequence if restarted else ahead
        self._expected = sequence + 1
        self.received += 1
        self.lost += lost
        self.restarts += restarted
        return lost, restarted

    def _pass_over(self, text: bytes) -> None:
        self.damaged += text.count(b"$")
        if text.strip():
            self.text = (self.text + text)[-KEPT_TEXT_BYTES:]
