"""What is measured: an interpreter that runs scripts and keeps their variables."""

import ast
import contextlib
import io
from collections.abc import Iterator
from typing import Any

from nextbeat_host.errors import InputError
from nextbeat_host.runtimes.board import BoardRuntime
from nextbeat_host.runtimes.choice import RUNTIMES, TRACKERS, open_board

_SILENCE_S = 600  # the emulator, on a busy machine, takes this long over the slowest script
_IDENTITY = """\
import sys
about = sys.implementation
print(getattr(about, "_machine", sys.platform) + ",", about.name, "%d.%d" % about.version[:2])
"""


class Subject:
    """`board` is None for CPython. `tracker` names a class that stands in for the integer one."""

    def __init__(self, name: str, bytecode: bool, session: contextlib.ExitStack) -> None:
        self.name = name
        self.board: BoardRuntime | None = None
        self.tracker = TRACKERS.get(name)
        self.is_microcontroller = name == "pico" or name not in RUNTIMES
        self._bytecode, self._session = bytecode, session
        self._variables: dict[str, Any] = {}
        if name != "python":
            self._connect()

    @property
    def build(self) -> str:
        """How the kernels run."""
        return "viper" if self.board and self.board.target.arch else "bytecode"

    def identity(self) -> str:
        """The machine and the interpreter, in their own words."""
        emulated = "emulated at 125 MHz: " if self.name == "pico" else ""
        return emulated + self.execute(_IDENTITY).strip()

    def execute(self, script: str) -> str:
        """Run a script there, and return what it printed."""
        if self.board is not None:
            return self.board.execute(script, _SILENCE_S)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(script, self._variables)
        return printed.getvalue()

    def value(self, expression: str) -> Any:
        """Evaluate an expression there. Its value must be a literal."""
        return ast.literal_eval(self.execute(f"print({expression})").splitlines()[-1])

    def empty_heap(self) -> None:
        """Reset a microcontroller, since nothing else frees viper code. Others have room."""
        if self.is_microcontroller:
            self.restart()

    def restart(self) -> None:
        """Begin again with nothing loaded, unless this is CPython."""
        if self.board is not None:
            self._session.close()
            self._connect()

    def _connect(self) -> None:
        self.board = self._session.enter_context(open_board(self.name))
        if self._bytecode:
            self.board = BoardRuntime(self.name, self.board.repl, bytecode=True)


@contextlib.contextmanager
def open_subject(name: str, bytecode: bool = False) -> Iterator[Subject]:
    """A runtime, or the board on a port. With `bytecode`, viper is not used."""
    if name == "reference":
        raise InputError("bench measures the device's code, not the reference: try --on pico")
    with contextlib.ExitStack() as session:
        yield Subject(name, bytecode, session)
