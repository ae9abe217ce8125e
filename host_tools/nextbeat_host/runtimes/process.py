"""A MicroPython that is a process on this machine, behind a pty as if it were a board."""

import contextlib
import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence

from nextbeat_host.errors import UnavailableError

# Runs there: as much of the raw REPL as a host uses. Only the newest unix builds have their own.
SERVE = """
import sys
def serve():
    code = bytearray()
    while True:
        byte = sys.stdin.buffer.read(1)
        if not byte:
            raise SystemExit
        if byte == b"\\x04":
            break
        if byte == b"\\x01":
            sys.stdout.write("raw REPL; CTRL-B to exit\\r\\n>")
        if byte in b"\\x01\\x02\\x03":
            code = bytearray()
        else:
            code.extend(byte)
    sys.stdout.write("OK")
    try:
        exec(bytes(code), globals())
        sys.stdout.write("\\x04")
    except Exception as error:
        sys.stdout.write("\\x04")
        sys.print_exception(error, sys.stdout)
    sys.stdout.write("\\x04>")
"""


def micropython_command() -> list[str]:
    """The command that starts MicroPython's unix port: the one installed with us, or PATH's."""
    if importlib.util.find_spec("micropython_unix") is not None:
        return [sys.executable, "-m", "micropython_unix"]
    if found := shutil.which("micropython"):
        return [found]
    raise UnavailableError(
        "MicroPython's unix port is not installed: install it (apt install micropython, "
        "brew install micropython), or use --on python"
    )


def serving_micropython() -> list[str]:
    """The command for a unix MicroPython that answers as a raw REPL."""
    return [*micropython_command(), "-c", SERVE + "while True:\n    serve()"]


@contextlib.contextmanager
def process_port(command: Sequence[str]) -> Iterator[str]:
    """Start `command` with a pty for its console, and give the name of that port."""
    if sys.platform == "win32":
        raise UnavailableError(
            "this runtime needs a POSIX pty: use Linux, macOS or WSL, or use --on python"
        )
    import tty

    board_end, host_end = os.openpty()
    try:
        tty.setraw(host_end)
        try:
            # In a session of its own, so that Ctrl-C at our terminal is ours to handle.
            process = subprocess.Popen(
                command, stdin=board_end, stdout=board_end, stderr=board_end, start_new_session=True
            )
        finally:
            os.close(board_end)
        try:
            yield os.ttyname(host_end)
        finally:
            process.kill()
            process.wait()
    finally:
        os.close(host_end)
