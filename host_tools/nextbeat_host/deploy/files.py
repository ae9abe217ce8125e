"""Files on the board: copied by mpremote, with main.py last so that a cut never starts half."""

import hashlib
import itertools
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath

from nextbeat_host.deploy.board import Board, ask
from nextbeat_host.errors import BoardLostError, UnavailableError
from nextbeat_host.firmware import write_tree
from nextbeat_host.link import RawRepl

MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import load

loop = load()
del load
loop.run()
"""

PLOTTER_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import read_settings, wait_for_sensor
from nextbeat_device.plotter import plot

settings = read_settings()
plot(wait_for_sensor(settings), **settings["loop"])
"""
MAINS = (MAIN, PLOTTER_MAIN)

_COPY_TIMEOUT_S = 300
_TRY = """\
import os
for path in %r:
    try:
        os.%s(path)
    except OSError:
        pass
"""
_DIGESTS = """\
def digest(path):
    try:
        import hashlib
        with open(path, "rb") as file:
            return hashlib.sha256(file.read()).digest()[:6]
    except (ImportError, OSError, MemoryError):
        return None
print([digest(%r + name) for name in %r])
"""


def has_own_main(board: Board) -> bool:
    """Whether main.py holds anything that deploy did not write."""
    return board.main not in (b"", *MAINS)


def remove(repl: RawRepl, paths: Iterable[str]) -> None:
    """Delete those of `paths` that exist."""
    repl.run(_TRY % (list(paths), "remove"))


def prepare(repl: RawRepl, lib: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Make room for `files` under `lib`, and return those that are not there already."""
    names = [PurePosixPath(name) for name in files]
    folders = sorted({str(lib / folder) for name in names for folder in name.parents})
    repl.run(_TRY % (folders, "mkdir"))
    # A .py left by mip would be imported in place of the .mpy beside it.
    remove(repl, (f"{lib}/{name.with_suffix('.py')}" for name in names if name.suffix == ".mpy"))
    present = ask(repl, _DIGESTS % (f"{lib}/", list(files)))
    return {
        name: contents
        for (name, contents), digest in zip(files.items(), present, strict=True)
        if digest != hashlib.sha256(contents).digest()[:6]
    }


def copy(port: str, lib: str, files: Mapping[str, bytes], report: Callable[[str], None]) -> None:
    """Copy `files` with mpremote, which needs the port to itself."""
    with tempfile.TemporaryDirectory() as folder:
        write_tree(files, Path(folder))
        command = [sys.executable, "-m", "mpremote", "connect", port]
        for name in files:
            command += ["fs", "cp", str(Path(folder, name)), f":{lib}/{name}", "+"]
        report(f"copying {len(files)} files, {sum(map(len, files.values()))} bytes")
        try:
            result = subprocess.run(
                command[:-1],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_COPY_TIMEOUT_S,
            )
        except subprocess.TimeoutExpired:
            raise BoardLostError(
                f"the board on {port} stopped answering: reset it and run deploy again"
            ) from None
    if result.returncode:
        cause = (result.stderr.strip() or result.stdout.strip()).rpartition("\n")[2]
        raise UnavailableError(
            f"mpremote could not copy ({cause}): check the cable and the board's free space, "
            "then run deploy again"
        )


def write(repl: RawRepl, path: str, contents: bytes) -> None:
    """Replace a small file, never leaving part of it."""
    repl.run(f"with open('nextbeat.new', 'wb') as file:\n    file.write({contents!r})")
    remove(repl, [path])
    repl.run(f"import os\nos.rename('nextbeat.new', {path!r})")


def set_main_aside(repl: RawRepl, board: Board) -> str:
    """Give the user's main.py a name that is free, and return it."""
    names = (f"main.py.{number}.bak" for number in itertools.count(1))
    name = next(name for name in names if name not in board.files)
    repl.run(f"import os\nos.rename('main.py', {name!r})")
    return name
