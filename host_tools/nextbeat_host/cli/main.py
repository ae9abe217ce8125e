"""The entry point. A command's module is imported only when that command is asked for."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from nextbeat_host.errors import NextbeatError

# Each names a module here with `add_arguments(parser)` and `run(args) -> exit status`.
COMMANDS = {
    "demo": "run a simulated walk and pulse through MicroPython, and check the result",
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


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version  # late, as it doubles the time to start

        print("nextbeat", version("nextbeat"))
        parser.exit()


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of `command` alone."""
    parser = argparse.ArgumentParser(
        prog="nextbeat", description="Steps, pulse and the time of the next beat."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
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
    try:
        args = build_parser(words[0]).parse_args(words)
        status: int = args.run(args)
        sys.stdout.flush()
    except NextbeatError as error:
        print(f"nextbeat: {error}", file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader (head, say) has had enough; keep Python's own last flush quiet too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
