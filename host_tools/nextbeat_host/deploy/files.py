"""Files on the board: the library, the settings and main.py."""

import base64
import hashlib
import itertools
from collections.abc import Callable, Iterable, Mapping
from pathlib import PurePosixPath

from nextbeat_host.deploy.board import Board, ask
from nextbeat_host.errors import BoardLostError, UnavailableError
from nextbeat_host.firmware.sources import source_paths
from nextbeat_host.link import BoardError, RawRepl

LIBRARY_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import load

loop = load()
loop.run()
"""

PLOTTER_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import load
from nextbeat_device.plotter import NullPort, plot_loop

plot_loop(load(port=NullPort()))
"""

_EARLIER_PLOTTER_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import import_driver, read_settings, wait_for_sensor
from nextbeat_device.plotter import plot

settings = read_settings()
plot(wait_for_sensor(import_driver(settings), settings), **settings["loop"])
"""

# Version 0.1.0 wrote these, and ran a program that it had linked into two files.
_EARLIER_MAINS = tuple(
    LIBRARY_MAIN.splitlines(keepends=True)[0] + rest + b"\nloop.run()\n"
    for rest in (
        b"from nextbeat_device.boot import load\n\nloop = load()\ndel load",
        b"import nextbeat_setup\n\nloop = nextbeat_setup.load()\n"
        b"nextbeat_setup.unload()\ndel nextbeat_setup",
    )
)
_LINKED_FILES = ("nextbeat_linked.mpy", "nextbeat_setup.mpy")
_SETUP_STAND_IN = b"""\
# Written by nextbeat deploy, for programs that start nextbeat as version 0.1.0 did.
from nextbeat_device.boot import load


def unload():
    pass
"""

PLOTTER_MAINS = (PLOTTER_MAIN, _EARLIER_PLOTTER_MAIN)
MAINS = (LIBRARY_MAIN, *PLOTTER_MAINS, *_EARLIER_MAINS)

_TIMEOUT_S = 30
_CHUNK_BYTES = 1536
# Prints our files under lib, each with a short digest if that is wanted and can be made.
_SURVEY = """\
import os
def survey(folder):
    for name, kind, *_ in os.ilistdir(folder):
        path = folder + "/" + name
        if "/nextbeat" not in path:
            continue
        if kind == 0x4000:
            survey(path)
            continue
        found[path] = None
        if wants_digests:
            print()  # a sign of life
            try:
                import hashlib
                with open(path, "rb") as file:
                    found[path] = hashlib.sha256(file.read()).digest()[:6]
            except (ImportError, OSError, MemoryError):
                pass
lib, wants_digests, found = %r, %r, {}
try:
    survey(lib)
except OSError:
    pass
print(found)
"""
_MAKE_FOLDERS = """\
import os
for folder in %r:
    try:
        os.mkdir(folder)
    except OSError:
        pass
"""


def has_own_main(board: Board) -> bool:
    """Whether main.py holds anything that deploy did not write."""
    return board.main not in (b"", *MAINS)


def remove(repl: RawRepl, paths: Iterable[str]) -> None:
    repl.run("import os" + "".join(f"\nos.remove({path!r})" for path in paths))


def installed_modules(lib: str, paths: Iterable[str]) -> list[str]:
    """The library's modules among `paths`, compiled or not."""
    present = {path.rpartition(".")[0] for path in paths}
    return [
        module
        for module, (_, path) in source_paths().items()
        if f"{lib}/{path.removesuffix('.py')}" in present
    ]


def install(
    repl: RawRepl,
    lib: str,
    files: Mapping[str, bytes],
    report: Callable[[str], None],
    progress: Callable[[str], None],
) -> None:
    """Put `files` under `lib`, but for those that are there already."""
    present = survey(repl, lib, digests=True)
    wanted = {f"{lib}/{name}": contents for name, contents in files.items()}
    # A .py left by mip would be imported in place of the .mpy beside it.
    sources = {path.removesuffix(".mpy") + ".py" for path in wanted if path.endswith(".mpy")}
    remove(repl, sorted(sources & present.keys()))
    missing = [
        path
        for path, contents in wanted.items()
        if present.get(path) != hashlib.sha256(contents).digest()[:6]
    ]
    if missing:
        report(f"copying {len(missing)} of {len(files)} files")
        folders = {str(folder) for path in missing for folder in PurePosixPath(path).parents}
        repl.run(_MAKE_FOLDERS % (sorted(folders),), _TIMEOUT_S)
    for number, path in enumerate(missing, 1):
        progress(f"copying {number} of {len(missing)}: {path}")
        _copy_file(repl, path, wanted[path])


def remove_linked_program(repl: RawRepl, board: Board, paths: Iterable[str]) -> None:
    """A main.py of the user's own may have started it, and is left a module that does the same."""
    if linked := [path for path in paths if path.removeprefix(f"{board.lib}/") in _LINKED_FILES]:
        if has_own_main(board):
            write(repl, f"{board.lib}/nextbeat_setup.py", _SETUP_STAND_IN)
        remove(repl, linked)


def write(repl: RawRepl, path: str, contents: bytes) -> None:
    """Replace a file, never leaving part of it."""
    _copy_file(repl, "nextbeat.new", contents)
    repl.run(
        f"import os\ntry:\n    os.remove({path!r})\nexcept OSError:\n    pass\n"
        f"os.rename('nextbeat.new', {path!r})"
    )


def set_main_aside(repl: RawRepl, board: Board) -> str:
    """Give the user's main.py a name that is free, and return it."""
    names = (f"main.py.{number}.bak" for number in itertools.count(1))
    name = next(name for name in names if name not in board.files)
    repl.run(f"import os\nos.rename('main.py', {name!r})")
    return name


def survey(repl: RawRepl, lib: str, digests: bool = False) -> dict[str, bytes | None]:
    """Our files under `lib`, by their full paths."""
    return ask(repl, _SURVEY % (lib, digests), _TIMEOUT_S)


def _copy_file(repl: RawRepl, path: str, contents: bytes) -> None:
    """As base64: escaping each byte would treble compiled code."""
    try:
        repl.run(f"from binascii import a2b_base64\nfile = open({path!r}, 'wb')", _TIMEOUT_S)
        for start in range(0, len(contents), _CHUNK_BYTES):
            chunk = base64.b64encode(contents[start : start + _CHUNK_BYTES])
            repl.run(f"file.write(a2b_base64({chunk!r}))", _TIMEOUT_S)
        repl.run("file.close()", _TIMEOUT_S)
    except BoardError as error:
        raise UnavailableError(
            f"cannot write to the board ({error}): free some of its flash, then run deploy again"
        ) from None
    except BoardLostError:
        raise BoardLostError(
            f"lost the board on {repl.port.port} while copying: check its cable, "
            "then run deploy again"
        ) from None
