"""Progress on standard error: one line that changes on a terminal, an occasional one elsewhere."""

import shutil
import sys
import time

from nextbeat_host.cli.output import warn

_FIRST_AFTER_S = 1.0
_TERMINAL_EVERY_S = 0.2
_LOG_EVERY_S = 10.0


class Progress:
    """Call it as often as you like. Short work shows nothing; `clear` before other output."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._due_s = time.monotonic() + (_FIRST_AFTER_S if self._is_terminal else _LOG_EVERY_S / 2)
        self._is_showing = False

    def __call__(self, text: str) -> None:
        if time.monotonic() < self._due_s:
            return
        self._due_s = time.monotonic() + (_TERMINAL_EVERY_S if self._is_terminal else _LOG_EVERY_S)
        if self._is_terminal:
            shown = "".join(filter(str.isprintable, text))[1 - shutil.get_terminal_size().columns :]
            print(f"\r{shown}\x1b[K", end="", file=sys.stderr, flush=True)
            self._is_showing = True
        else:
            warn(text)

    def clear(self) -> None:
        """Take the line away."""
        if self._is_showing:
            self._is_showing = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
