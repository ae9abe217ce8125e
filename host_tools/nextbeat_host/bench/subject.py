"""What is measured: an interpreter that runs scripts and keeps their variables."""

import ast
import contextlib
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from nextbeat_host.errors import InputError
from nextbeat_host.runtimes.board import BoardRuntime
from nextbeat_host.runtimes.choice import RUNTIMES, TRACKERS, open_board

_SILENCE_S = 600  # the emulator, on a busy machine, takes this long over the slowest script
_IDENTITY = """\
import sys
print(repr(getattr(sys.implementation, "_machine", sys.platform) + ", " + sys.implementation.name
    + " %d.%d" % sys.implementation.version[:2]))
"""


@dataclass(frozen=True)
class Subject:
    """`board` is None for CPython. `tracker` names a class that stands in for the integer one."""

    name: str
    execute: Callable[[str], str]
    board: BoardRuntime | None = None
    tracker: str | None = None

    @property
    def is_microcontroller(self) -> bool:
        """Whether it is a board, real or emulated, and so is given less work."""
        return self.name == "pico" or self.name not in RUNTIMES

    @property
    def build(self) -> str:
        """How the kernels run."""
        return "viper" if self.board and self.board.target.arch else "bytecode"

    def identity(self) -> str:
        """The machine and the interpreter, in their own words."""
        emulated = "emulated RP2040 at 125 MHz: " if self.name == "pico" else ""
        return emulated + str(ast.literal_eval(self.execute(_IDENTITY).strip()))

    def value(self, expression: str) -> Any:
        """Evaluate an expression there. Its value must be a literal."""
        return ast.literal_eval(self.execute(f"print({expression})").splitlines()[-1])


@contextlib.contextmanager
def open_subject(name: str, bytecode: bool = False) -> Iterator[Subject]:
    """A runtime, or the board on a port. With `bytecode`, viper is not used."""
    if name == "reference":
        raise InputError("bench measures the device's code, not the reference: try --on pico")
    if name == "python":
        variables: dict[str, Any] = {}
        yield Subject(name, lambda script: _execute_here(script, variables))
        return
    with open_board(name) as opened:
        board = BoardRuntime(name, opened.repl, bytecode=True) if bytecode else opened
        yield Subject(
            name, lambda script: board.execute(script, _SILENCE_S), board, TRACKERS.get(name)
        )


def _execute_here(script: str, variables: dict[str, Any]) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(script, variables)
    return printed.getvalue()
