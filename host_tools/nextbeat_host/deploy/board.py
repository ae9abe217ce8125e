"""Questions to a board at its raw REPL: what it is, and what is on its I2C bus."""

import ast
import errno
import inspect
from dataclasses import dataclass
from typing import Any

from nextbeat_device import boot
from nextbeat_host.errors import InputError, UnavailableError
from nextbeat_host.firmware import Target
from nextbeat_host.link import BoardError, RawRepl

_DESCRIBE = """\
import gc, os, sys
gc.collect()
free = gc.mem_free()
def read(path):
    try:
        with open(path, "rb") as file:
            return file.read(1024)
    except OSError:
        return b""
it = sys.implementation
print(repr((it.name, it.version[:3], getattr(it, "_mpy", 0), sys.platform,
    getattr(it, "_machine", sys.platform), sys.path, os.listdir(), read("main.py"),
    read("nextbeat.json"), free)))
"""
_OLDEST_VERSION = (1, 19)


@dataclass(frozen=True)
class Board:
    machine: str
    platform: str
    version: str
    target: Target
    lib: str
    files: list[str]  # beside main.py
    main: bytes  # how main.py begins; empty if there is none
    settings: bytes  # nextbeat.json, likewise
    free_bytes: int  # of the heap, after boot.py


def ask(repl: RawRepl, code: str, timeout_s: float | None = None) -> Any:
    """Run `code`, whose last line of output is the repr of a literal."""
    printed = repl.run(code, timeout_s).strip().rpartition("\n")[2]
    try:
        return ast.literal_eval(printed)
    except (SyntaxError, ValueError):
        raise UnavailableError(
            f"the board's answer was garbled ({printed[:40]!r}): stop any timer or thread that "
            "prints from boot.py, and run deploy again"
        ) from None


def describe(repl: RawRepl) -> Board:
    name, version, mpy, platform, machine, path, *found = ask(repl, _DESCRIBE)
    if name != "micropython" or version < _OLDEST_VERSION:
        raise UnavailableError(
            f"deploy needs MicroPython 1.19 or later, and this is {name} {version[0]}.{version[1]}"
            ": install it from micropython.org/download"
        )
    lib = next((folder for folder in path if folder.endswith("/lib")), "/lib")
    dotted = ".".join(map(str, version))
    return Board(machine, platform, dotted, Target.from_mpy(mpy), lib, *found)


class RemoteBus:
    """A board's I2C bus as seen from the host, so that a sensor is found before any copying."""

    def __init__(self, repl: RawRepl, pins: dict[str, Any]) -> None:
        self._repl = repl
        try:
            repl.run(f"{inspect.getsource(boot.open_i2c)}i2c = open_i2c(**{pins!r})")
        except BoardError as error:
            raise InputError(
                f"cannot open I2C on those pins ({error}): give --sda and --scl, or --bus"
            ) from None

    def readfrom_mem_into(self, address: int, register: int, buffer: Any) -> None:
        buffer[:] = self._transfer(f"readfrom_mem({address}, {register}, {len(buffer)})")

    def writeto(self, address: int, buffer: Any) -> None:
        self._transfer(f"writeto({address}, {bytes(buffer)!r})")

    def _transfer(self, call: str) -> Any:
        try:
            return ask(self._repl, f"print(repr(i2c.{call}))")
        except BoardError as error:
            raise OSError(errno.EIO, str(error)) from None
