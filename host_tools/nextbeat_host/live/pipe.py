"""A board's stream on standard input, as from `nextbeat run`."""

import os
import select
import sys
import time

from nextbeat_host.errors import InputError, UnavailableError
from nextbeat_host.live.interpreter import Interpreter, Record

_WAIT_S = 0.05


class Pipe:
    """Stands where a `Connection` does. It cannot send commands, and it ends with its input."""

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise UnavailableError("--port - needs a POSIX pipe: give a serial port")
        self.interpreter = Interpreter("stdin")
        self._has_ended = False

    def poll(self) -> list[Record]:
        """The records that come within a fraction of a second."""
        if not select.select([sys.stdin], [], [], _WAIT_S)[0]:
            return []
        data = os.read(sys.stdin.fileno(), 4096)
        self._has_ended = not data
        return self.interpreter.feed(data, time.time())

    def check(self) -> None:
        """Raise EOFError at the end of the input, or InputError if it held no record."""
        if self._has_ended and not self.interpreter.decoder.received:
            raise InputError("standard input held no records: pipe nextbeat run into it")
        if self._has_ended:
            raise EOFError

    def close(self) -> None:
        """Standard input stays open."""
