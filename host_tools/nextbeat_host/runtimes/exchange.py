"""One replay over a serial port, with flow control."""

import time
from collections.abc import Iterable, Iterator

from nextbeat.records import SECOND
from nextbeat_device import protocol
from nextbeat_device.feed import FRAME_NUMBERS, row_width
from nextbeat_host.errors import BoardLostError
from nextbeat_host.link import Decoder, RawRepl
from nextbeat_host.link.samples import Block, frames, last_frame
from nextbeat_host.link.timeline import Timeline
from nextbeat_host.runtimes.runtime import Record
from nextbeat_host.settings import Settings

RESEND_AFTER_S = 3.0
GIVE_UP_AFTER_S = 30.0
MOST_REJECTIONS = 20  # of one frame


class Exchange:
    """A frame goes down whenever the board asks for it, and records come up."""

    def __init__(self, repl: RawRepl, settings: Settings, blocks: Iterable[Block]) -> None:
        self._repl = repl
        self._frames = frames(blocks, row_width(settings.signal, settings.channels))
        self._decoder = Decoder()
        self._timeline = Timeline()
        self._frame = b""
        self._sent = 0
        self._rejected = self._rejections = 0
        self._is_running = True

    def records(self) -> Iterator[Record]:
        """The pipeline's records, until the board's loop ends. A lost one is an error."""
        for record in self._replies():
            if self._decoder.lost:
                raise BoardLostError(
                    f"records were lost on the way from {self._repl.port.port}: "
                    "try another cable or USB port"
                )
            if record[0] == protocol.READY:
                self._answer(*record[1:])
            elif not protocol.START <= record[0] % SECOND <= protocol.READY:
                yield self._timeline.unwrap(record)

    def abandon(self) -> None:
        """End the board's loop if it still runs, and pass over what it says."""
        if self._is_running:
            # The board wants this frame or the next, and ignores the other.
            for number in (self._sent - 1, self._sent):
                self._repl.write(last_frame(number))
            for _ in self._replies():
                pass

    def _replies(self) -> Iterator[tuple[int, ...]]:
        heard_s = prodded_s = time.monotonic()
        while (data := self._read()) is not None:
            for message in self._decoder.feed(data):
                yield message.record
            now_s = time.monotonic()
            if data:
                heard_s = prodded_s = now_s
            elif now_s - heard_s > GIVE_UP_AFTER_S:
                raise self._repl.silence()
            elif now_s - prodded_s > RESEND_AFTER_S:
                # It may be waiting for bytes that were dropped. A second copy does no harm.
                prodded_s = now_s
                self._repl.write(self._frame)

    def _read(self) -> bytes | None:
        self._is_running = False
        data = self._repl.read()
        self._is_running = data is not None
        return data

    def _answer(self, wanted: int, rejected: int) -> None:
        if wanted == self._sent % FRAME_NUMBERS and (upcoming := next(self._frames, None)):
            self._timeline.now_ms, self._frame = upcoming
            self._sent += 1
            self._rejections = 0
            self._repl.write(self._frame)
        elif rejected != self._rejected:
            self._rejections += 1
            if self._rejections > MOST_REJECTIONS:
                raise BoardLostError(
                    f"samples keep arriving damaged at {self._repl.port.port}: "
                    "try another cable or USB port"
                )
            self._repl.write(self._frame)
        self._rejected = rejected
