"""MicroPython's raw REPL: run code on a board and read what it prints."""

import contextlib
import secrets
import time
from types import TracebackType
from typing import Self

import serial

from nextbeat_host.errors import BoardLostError, NextbeatError, UnavailableError
from nextbeat_host.link import ports

_ENTER, _LEAVE, _INTERRUPT, _END = b"\x01", b"\x02", b"\x03", b"\x04"
_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_KNOCK_S = 1.0
_BOOT_S = 120.0  # the emulated Pico takes over half a minute to start two sensors
_PIECE_BYTES = 256  # what a board with no flow control can buffer
_PIECE_PAUSE_S = 0.01
_KEPT_BYTES = 1 << 20


class BoardError(NextbeatError):
    """Code raised an exception on the board. `traceback` is all that the board said of it."""

    def __init__(self, traceback: str) -> None:
        super().__init__(traceback)
        self.traceback = traceback

    def __str__(self) -> str:
        return "the board raised " + self.traceback.strip().rpartition("\n")[2]


class RawRepl:
    """Entering interrupts whatever the board runs; leaving returns it to its ordinary prompt.

    A soft reset here empties the board's memory and does not run its main.py. `timeout_s` is the
    longest silence that is borne, unless a call gives its own.
    """

    def __init__(self, port: serial.Serial, soft_reset: bool = True, timeout_s: float = 10) -> None:
        self.port = port
        self._soft_reset = soft_reset
        self._timeout_s = timeout_s
        self._unread = b""
        self._is_raw = False

    def __enter__(self) -> Self:
        self.enter()
        return self

    def enter(self) -> None:
        """Take hold of the board; or take hold again, after a crash."""
        self._knock()
        self._is_raw = True
        # Several knocks may have been answered: skip to a reply that can only be the latest.
        mark = secrets.token_hex(4).encode()
        self.write(_INTERRUPT + b"print('%s',end='')" % mark + _END)
        self._read_until(mark + _END + _END + b">")
        if self._soft_reset:
            self.write(_END)
            self._read_until(b"soft reboot")
            self._read_until(_BANNER)

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        if self._is_raw:
            with contextlib.suppress(BoardLostError):
                self._leave()

    def run(self, code: str, timeout_s: float | None = None) -> str:
        """Run `code` and return what it printed. Raises BoardError if it raises."""
        self.start(code)
        return self.finish(timeout_s)

    def start(self, code: str) -> None:
        """Set `code` running. Follow with `finish`, or call `read` until it gives None."""
        text = _INTERRUPT + code.encode() + _END
        for first in range(0, len(text), _PIECE_BYTES):
            if first:
                time.sleep(_PIECE_PAUSE_S)
            self.write(text[first : first + _PIECE_BYTES])
        self._read_until(b"OK")

    def read(self) -> bytes | None:
        """What the running code has printed, after a short wait; None once it has ended."""
        if not self._unread:
            self._unread = ports.read_some(self.port)
        if self._unread.startswith(_END):
            self.finish()
            return None
        printed, end, rest = self._unread.partition(_END)
        self._unread = end + rest
        return printed

    def finish(self, timeout_s: float | None = None) -> str:
        """Wait for the running code to end, and return the rest of what it printed."""
        printed = self._read_until(_END, timeout_s)
        if traceback := self._read_until(_END + b">"):
            raise BoardError(_text(traceback))
        return _text(printed)

    def restart(self, await_line: bool = False) -> None:
        """Leave with a soft reset, so that the board runs its main.py.

        Until that runs, a Ctrl-C from the next program to open the port is lost. `await_line`
        waits for the first line that it prints.
        """
        self._leave()
        self.write(_END)
        with contextlib.suppress(BoardLostError):
            self._read_until(b"soft reboot\r\n")
            if await_line:
                self._read_until(b"\n", _BOOT_S)

    def write(self, data: bytes) -> None:
        """Send bytes to the running code's standard input."""
        ports.write(self.port, data)

    def await_prompt(self, prompt: bytes) -> None:
        """Wait until the running code prints `prompt`. Raises BoardError if it fails first."""
        deadline = time.monotonic() + self._timeout_s
        while (printed := self.read()) is not None and time.monotonic() < deadline:
            if prompt in printed:
                return
        raise self.silence()

    def silence(self) -> BoardLostError:
        """The error for a board that has said nothing for too long."""
        return BoardLostError(
            f"the board on {self.port.port} stopped answering: reset it and try again"
        )

    def _read_until(self, text: bytes, timeout_s: float | None = None) -> bytes:
        """Take the board's output up to `text`, and return what came before that."""
        timeout_s = timeout_s or self._timeout_s
        deadline = time.monotonic() + timeout_s
        while text not in self._unread:
            if data := ports.read_some(self.port):
                self._unread += data
                if len(self._unread) < _KEPT_BYTES:
                    deadline = time.monotonic() + timeout_s
            if time.monotonic() > deadline:
                raise self.silence()
        before, _, self._unread = self._unread.partition(text)
        return before

    def _knock(self) -> None:
        """Interrupt until the banner comes: opening the port may have set the board booting."""
        deadline = time.monotonic() + self._timeout_s
        heard = b""
        while time.monotonic() < deadline:
            self.write(b"\r" + _INTERRUPT)
            # A board throws away what follows too closely on Ctrl-C.
            heard = heard[-len(_BANNER) :] + ports.read_some(self.port)
            self.write(b"\r" + _ENTER)
            again = time.monotonic() + _KNOCK_S
            while time.monotonic() < min(again, deadline):
                heard = heard[-len(_BANNER) :] + ports.read_some(self.port)
                if _BANNER in heard:
                    return
        raise UnavailableError(
            f"no MicroPython answers on {self.port.port}: reset the board, or install "
            "MicroPython on it from micropython.org/download"
        )

    def _leave(self) -> None:
        self._is_raw = False
        self.write(_INTERRUPT)
        time.sleep(5 * _PIECE_PAUSE_S)
        self.write(b"\r" + _LEAVE)


def _text(data: bytes) -> str:
    return data.decode(errors="replace").replace("\r\n", "\n")
