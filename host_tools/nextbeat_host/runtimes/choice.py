"""From a runtime's name to the runtime. Each one's code is imported only when it is chosen."""

import contextlib
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from nextbeat_host.errors import BoardLostError, InputError
from nextbeat_host.link import RawRepl, open_port
from nextbeat_host.runtimes.runtime import Runtime

if TYPE_CHECKING:
    from nextbeat_host.runtimes.board import BoardRuntime

RUNTIMES = ("python", "micropython", "micropython-bytecode", "pico", "ulab", "reference")

# The tracker that a runtime uses in place of the integer one, as "module.Class".
TRACKERS = {"ulab": "nextbeat.ulab_tracker.UlabTracker"}
_OWN_PORT_TIMEOUT_S = 60  # a busy machine can starve an emulator for long


@contextlib.contextmanager
def open_runtime(name: str) -> Iterator[Runtime]:
    """One of RUNTIMES, or the board on the serial port of that name.

    A board's files are left alone, and it is restarted afterwards. Raises UnavailableError for a
    runtime that this machine cannot have.
    """
    if name == "python":
        from nextbeat_host.runtimes.python import PythonRuntime

        yield PythonRuntime()
    elif name == "reference":
        from nextbeat_host.runtimes.reference import ReferenceRuntime

        yield ReferenceRuntime()
    else:
        with open_board(name, TRACKERS.get(name)) as board:
            yield board


@contextlib.contextmanager
def open_board(name: str, tracker: str | None = None) -> Iterator["BoardRuntime"]:
    """A runtime that is a MicroPython, with the integer tracker unless another is named."""
    from nextbeat_host.runtimes.board import BoardRuntime

    check_name(name)
    with contextlib.ExitStack() as stack:
        if name in RUNTIMES:
            port = stack.enter_context(open_port(stack.enter_context(_own_port(name))))
            repl = stack.enter_context(RawRepl(port, False, _OWN_PORT_TIMEOUT_S))
        else:
            repl = stack.enter_context(RawRepl(stack.enter_context(open_port(name))))
            stack.callback(_restart, repl)
        yield BoardRuntime(
            name,
            repl,
            installed=name == "pico",
            bytecode=name == "micropython-bytecode",
            tracker=tracker,
        )


def check_name(name: str) -> None:
    """Raise InputError unless `name` is a runtime's or looks like a port's."""
    if not (name in RUNTIMES or os.sep in name or re.fullmatch(r"(?i)COM\d+", name)):
        raise InputError(
            f"there is no runtime {name!r}: choose from {', '.join(RUNTIMES)}, "
            "or give a serial port"
        )


def _own_port(name: str) -> AbstractContextManager[str]:
    if name == "pico":
        from nextbeat_host.runtimes.pico import pico_port

        return pico_port()
    from nextbeat_host.runtimes.process import process_port, serving_micropython

    if name == "ulab":
        from nextbeat_host.runtimes.wasm import serving_wasm

        return process_port(serving_wasm())
    return process_port(serving_micropython())


def _restart(repl: RawRepl) -> None:
    with contextlib.suppress(BoardLostError):
        repl.restart()
