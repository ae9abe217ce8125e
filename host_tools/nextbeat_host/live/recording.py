"""Save a running board's samples and records, so that replay can give those records again."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import serial

from nextbeat import records
from nextbeat_device import protocol
from nextbeat_host.errors import BoardLostError, InputError
from nextbeat_host.link import Decoder, Message, commands, find_port, open_port, ports
from nextbeat_host.link.samples import unpack_rows
from nextbeat_host.link.timeline import Timeline
from nextbeat_host.live.connection import QUIET_S
from nextbeat_host.live.hello import Hello, read_hello, silence_error
from nextbeat_host.live.watching import WAIT_S
from nextbeat_host.overwriting import refuse_overwriting
from nextbeat_host.runtimes.runtime import in_order
from nextbeat_host.traces import RecordingWriter

_ASK_AGAIN_AFTER = 3  # status records, which come a second apart on the board's own clock


@dataclass
class Recorded:
    """What a recording holds so far. Replay is exact only while `lost` is 0."""

    signal: str | None = None  # None until the board has begun
    samples: int = 0
    seconds: float = 0.0
    beats: int = 0
    lost: int = 0
    steps: int = 0  # those of `beats` that are the accelerometer's


def record(
    path: str | os.PathLike[str],
    port: str | None = None,
    *,
    overwrite: bool = False,
    wait_s: float = WAIT_S,
    until: Callable[[Recorded], bool],
) -> Recorded:
    """Start the board's pipeline afresh and write to `path` until `until` says to stop.

    The file is flushed as it grows, and is kept if the board is lost.
    """
    refuse_overwriting(path, [port])
    _check_path(os.fspath(path), overwrite)
    recorded = Recorded()
    with open_port(find_port(port)) as opened:
        board = _Board(opened, wait_s)
        try:
            if hello := board.begin(lambda: until(recorded)):
                settings, rate_hz = hello
                recorded.signal = settings.signal
                with RecordingWriter(path, settings, rate_hz=rate_hz, overwrite=overwrite) as file:
                    for made in in_order(_save_rows(board, file, recorded, until), settings.signal):
                        file.write_record(made)
        finally:
            board.end()
    return recorded


def _check_path(path: str, overwrite: bool) -> None:
    """Before the board is asked for anything, since a fresh start clears its count."""
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder: give a file's name")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists: choose another name, or give --force")
    if not os.access(os.path.dirname(path) or ".", os.W_OK):
        raise InputError(f"{path} cannot be written: give a folder that exists and is yours")


class _Board:
    """A board's messages one at a time, and its recording switched on and off."""

    def __init__(self, port: serial.Serial, wait_s: float) -> None:
        self._port = port
        self._wait_s = wait_s
        self._decoder = Decoder()
        self._waiting: list[Message] = []
        self._heard_s = time.monotonic()
        self._is_woken = False
        self.is_recording = False

    def next(self) -> Message | None:
        """The next message, or None if a moment passes without one."""
        if not self._waiting:
            self._waiting = self._decoder.feed(ports.read_some(self._port))
        if self._waiting:
            self._heard_s = time.monotonic()
            return self._waiting.pop(0)
        if time.monotonic() - self._heard_s > self._wait_s:
            raise silence_error(str(self._port.port), self._decoder, self._wait_s)
        if time.monotonic() - self._heard_s > QUIET_S and not self._is_woken:
            self._is_woken = True
            ports.write(self._port, commands.WAKE)
        return None

    def begin(self, until: Callable[[], bool]) -> Hello | None:
        """Ask for a recording, and return the settings that open it."""
        patience = 0
        while not until():
            if (message := self.next()) is None:
                continue
            kind = message.record[0]
            if kind == protocol.START and message.sequence and self.is_recording:
                return self._with_any_pulse(read_hello(message.record))
            patience -= kind == protocol.STATUS
            if patience <= 0:
                ports.write(self._port, commands.RECORD)
                patience, self.is_recording = _ASK_AGAIN_AFTER, True
        return None

    def _with_any_pulse(self, first: Hello) -> Hello:
        """A second sensor's START is the very next line."""
        while (message := self.next()) is None:
            pass
        if message.record[0] == records.SECOND + protocol.START:
            return first.with_pulse(read_hello(message.record))
        self._waiting.insert(0, message)
        return first

    def end(self) -> None:
        """Ask for the recording to stop. The board answers with a SUMMARY."""
        if self.is_recording:
            self.is_recording = False
            with contextlib.suppress(BoardLostError):
                ports.write(self._port, commands.STOP_RECORDING)


def _save_rows(
    board: _Board, file: RecordingWriter, recorded: Recorded, until: Callable[[Recorded], bool]
) -> Iterator[tuple[int, ...]]:
    """Write the samples, and pass on the pipeline's records."""
    timeline = Timeline()
    first_ms = None
    last_sensor = int(recorded.signal == "both")
    patience = _ASK_AGAIN_AFTER
    while patience:
        if board.is_recording and until(recorded):
            board.end()
        if (message := board.next()) is None:
            continue
        sensor, kind = divmod(message.record[0], records.SECOND)
        if sensor > last_sensor:
            raise BoardLostError("the board's settings were lost on the link: record again")
        if message.restarted or kind == protocol.START:
            raise BoardLostError("the board restarted: the file holds what came before that")
        recorded.lost += message.lost
        if kind == protocol.ROWS and (rows := unpack_rows(message.record[1:])):
            file.write_rows(rows, sensor)
            first_ms = timeline.advance(rows[0][0]) if first_ms is None else first_ms
            recorded.samples += len(rows)
            recorded.seconds = max(
                recorded.seconds, (timeline.advance(rows[-1][0]) - first_ms) / 1000
            )
        elif not protocol.START <= kind <= protocol.READY:
            recorded.beats += kind == records.BEAT
            recorded.steps += message.record[0] == records.BEAT and recorded.signal != "pulse"
            yield timeline.unwrap(message.record)
            if kind == records.SUMMARY and sensor == last_sensor:
                return
        elif message.record[0] == protocol.STATUS and not board.is_recording:
            patience -= 1  # the summary was lost
