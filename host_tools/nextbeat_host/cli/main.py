"""The entry point. A command's module is imported only when that command is asked for."""

import argparse
import errno
import importlib
import os
import sys
from collections.abc import Sequence

from nextbeat_host import __version__
from nextbeat_host.errors import NextbeatError

# Each names a module here with `add_arguments(parser)` and `run(args) -> exit status`.
COMMANDS = {
    "demo": "run a simulated runner and fingertip through MicroPython, and check the result",
    "replay": "run recordings through the device's code",
    "compare": "check the device's code against the floating-point reference",
    "deploy": "install nextbeat on a board and start it at boot",
    "monitor": "show what a running board reports",
    "record": "save a board's samples and records to a file",
    "run": "read a sensor or the camera on a Raspberry Pi",
    "emulate": "start an emulated Pico with a simulated sensor",
    "bench": "measure speed and memory on a runtime or a board",
    "analyze": "find drift, alarms, segments, true counts or tracks in a file",
}
INTERRUPTED = 130


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of `command` alone."""
    parser = argparse.ArgumentParser(
        prog="nextbeat", description="Steps, pulse and the time of the next beat."
    )
    parser.add_argument("--version", action="version", version=f"nextbeat {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary)
        if name == command:
            module = importlib.import_module(f"nextbeat_host.cli.{name}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed before the start
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    try:
        try:
            args = build_parser(words[0]).parse_args(words)
            status: int = args.run(args)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except (NextbeatError, OSError) as error:
        return _fail(error)
    return status


def _fail(error: NextbeatError | OSError) -> int:
    from nextbeat_host.cli.output import discard, warn

    if isinstance(error, NextbeatError):
        warn(str(error))
        return error.exit_status
    try:
        sys.stdout.flush()
    except OSError:
        discard(sys.stdout)
    if isinstance(error, BrokenPipeError):
        return 0  # the reader (head, say) has had enough
    place = f"{error.filename}: " if error.filename else ""
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cure = ", so the output is cut short: make room, or write elsewhere" if is_full else ""
    warn(f"{place}{error.strerror or error}{cure}")
    return NextbeatError.exit_status
