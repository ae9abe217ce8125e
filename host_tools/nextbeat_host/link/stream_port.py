"""The sampling loop's port on CPython, as on a Raspberry Pi."""

import os
import select
import time

from nextbeat_host.errors import BoardLostError

_REST_S = 1.0


class StreamPort:
    """Lines go to one POSIX file descriptor, and commands come from another if it is given.

    Like a board's console, it drops lines for a second when the reader stops reading. A pipe
    that has been closed raises BrokenPipeError.
    """

    def __init__(self, out_fd: int, in_fd: int | None = None) -> None:
        self.patience_ms = 20
        self._out_fd = out_fd
        self._in_fd = in_fd
        self._rest_until_s = 0.0

    def write(self, line: bytearray, length: int) -> bool:
        """Send `line[:length]`, or give up and return False."""
        if time.monotonic() < self._rest_until_s:
            return False
        unsent = line[:length]
        while unsent and select.select([], [self._out_fd], [], self.patience_ms / 1000)[1]:
            try:
                del unsent[: os.write(self._out_fd, unsent)]
            except BlockingIOError:
                break
            except BrokenPipeError:
                raise
            except OSError as error:
                raise BoardLostError(f"the records cannot be written: {error.strerror}") from None
        if unsent:
            self._rest_until_s = time.monotonic() + _REST_S
        return not unsent

    def read_byte(self) -> int:
        """The next byte from the host, or -1 if none is waiting."""
        if self._in_fd is None or not select.select([self._in_fd], [], [], 0)[0]:
            return -1
        try:
            return os.read(self._in_fd, 1)[0]
        except (OSError, IndexError):
            return -1
