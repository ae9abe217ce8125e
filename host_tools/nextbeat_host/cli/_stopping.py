"""Ending a command that would run for ever."""

import argparse
import contextlib
import signal
import threading
from collections.abc import Iterator

from nextbeat_host.errors import InputError
from nextbeat_host.live.watching import WAIT_S


def add_stop_options(parser: argparse.ArgumentParser) -> None:
    """Add --beats, --seconds and --wait."""
    parser.add_argument("--beats", type=int, metavar="N", help="stop after this many beats")
    parser.add_argument("--seconds", type=float, metavar="S", help="stop after this long")
    parser.add_argument(
        "--wait",
        type=float,
        default=WAIT_S,
        metavar="S",
        help=f"give up on a board after this long without a record (default: {WAIT_S:g}; or inf)",
    )


def check_stop_options(args: argparse.Namespace) -> None:
    """Raise InputError for a limit that is not above zero."""
    for name in ("beats", "seconds", "wait"):
        if (limit := getattr(args, name)) is not None and not limit > 0:
            raise InputError(f"--{name} must be above 0, not {limit:g}")


@contextlib.contextmanager
def stop_request() -> Iterator[threading.Event]:
    """The first Ctrl-C or SIGTERM only sets the event, so that the command can end tidily."""
    asked = threading.Event()

    def ask(number: int, frame: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    before = {number: signal.signal(number, ask) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
