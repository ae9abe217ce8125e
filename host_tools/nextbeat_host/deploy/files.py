"""Files on the board: the library, copied by mpremote, and main.py."""

import base64
import contextlib
import hashlib
import io
import itertools
import struct
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePosixPath

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from nextbeat_host.deploy.board import Board, ask
from nextbeat_host.errors import BoardLostError, UnavailableError
from nextbeat_host.link import RawRepl

LIBRARY_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import load

loop = load()
loop.run()
"""

PLOTTER_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import import_driver, read_settings, wait_for_sensor
from nextbeat_device.plotter import plot

settings = read_settings()
plot(wait_for_sensor(import_driver(settings), settings), **settings["loop"])
"""
# What version 0.1.0 wrote, which a deploy replaces as its own.
_EARLIER_MAINS = (
    LIBRARY_MAIN.replace(b"loop.run()", b"del load\nloop.run()"),
    LIBRARY_MAIN.partition(b"\n")[0] + b"\nimport nextbeat_setup\n\nloop = nextbeat_setup.load()\n"
    b"nextbeat_setup.unload()\ndel nextbeat_setup\nloop.run()\n",
)
MAINS = (LIBRARY_MAIN, PLOTTER_MAIN, *_EARLIER_MAINS)

_TIMEOUT_S = 30
_CHUNK_BYTES = 1536
# Makes the folders, and prints a short digest of each of our files there, or None where it cannot.
_SURVEY = """\
import os
found = {}
for folder in %r:
    try:
        os.mkdir(folder)
    except OSError:
        for name in os.listdir(folder):
            path = folder + "/" + name
            if "/nextbeat" not in path:
                continue
            try:
                import hashlib
                with open(path, "rb") as file:
                    found[path] = hashlib.sha256(file.read()).digest()[:6]
            except (ImportError, OSError, MemoryError):
                found[path] = None
print(found)
"""


def has_own_main(board: Board) -> bool:
    """Whether main.py holds anything that deploy did not write."""
    return board.main not in (b"", *MAINS)


def remove(repl: RawRepl, paths: Iterable[str]) -> None:
    repl.run("import os" + "".join(f"\nos.remove({path!r})" for path in paths))


def prepare(repl: RawRepl, lib: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Make room for `files` under `lib`. Returns those not there already, by their full paths."""
    folders = sorted({str(lib / part) for name in files for part in PurePosixPath(name).parents})
    present = ask(repl, _SURVEY % (folders,), _TIMEOUT_S)
    wanted = {f"{lib}/{name}": contents for name, contents in files.items()}
    # A .py left by mip would be imported in place of the .mpy beside it.
    sources = {path.removesuffix(".mpy") + ".py" for path in wanted if path.endswith(".mpy")}
    remove(repl, sorted(sources & present.keys()))
    return {
        path: contents
        for path, contents in wanted.items()
        if present.get(path) != hashlib.sha256(contents).digest()[:6]
    }


def copy(port: str, files: Mapping[str, bytes], progress: Callable[[str], None]) -> None:
    """Copy through mpremote, which needs the port to itself.

    As base64: its own `cp` escapes each byte, which trebles compiled code.
    """
    try:
        with contextlib.closing(SerialTransport(port)) as board:
            board.serial.timeout = board.serial.write_timeout = _TIMEOUT_S
            with contextlib.redirect_stdout(io.StringIO()):  # it prints what it does not expect
                board.enter_raw_repl(soft_reset=False)
            _execute(board, "from binascii import a2b_base64 as decode")
            for number, (path, contents) in enumerate(files.items(), 1):
                progress(f"copying {number} of {len(files)}: {path}")
                _copy_file(board, path, contents)
    except (TransportError, OSError, struct.error) as error:
        raise BoardLostError(
            f"lost the board on {port} while copying ({error}): check its cable, "
            "then run deploy again"
        ) from None


def _copy_file(board: SerialTransport, path: str, contents: bytes) -> None:
    _execute(board, f"file = open({path!r}, 'wb')")
    for start in range(0, len(contents), _CHUNK_BYTES):
        chunk = base64.b64encode(contents[start : start + _CHUNK_BYTES])
        _execute(board, f"file.write(decode({chunk!r}))")
    _execute(board, "file.close()")


def _execute(board: SerialTransport, code: str) -> None:
    _, traceback = board.exec_raw(code, timeout=_TIMEOUT_S)
    if traceback:
        cause = traceback.decode(errors="replace").strip().rpartition("\n")[2]
        raise UnavailableError(
            f"cannot write to the board ({cause}): free some of its flash, then run deploy again"
        )


def write(repl: RawRepl, name: str, contents: bytes) -> None:
    """Replace a small file beside main.py, never leaving part of it."""
    repl.run(
        f"import os\nwith open('nextbeat.new', 'wb') as file:\n    file.write({contents!r})\n"
        f"if {name!r} in os.listdir():\n    os.remove({name!r})\n"
        f"os.rename('nextbeat.new', {name!r})"
    )


def set_main_aside(repl: RawRepl, board: Board) -> str:
    """Give the user's main.py a name that is free, and return it."""
    names = (f"main.py.{number}.bak" for number in itertools.count(1))
    name = next(name for name in names if name not in board.files)
    repl.run(f"import os\nos.rename('main.py', {name!r})")
    return name
