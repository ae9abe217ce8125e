"""`nextbeat record`."""

import argparse
import math

from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._stopping import add_stop_options, check_stop_options, stop_request
from nextbeat_host.cli.output import warn
from nextbeat_host.live.recording import Recorded, record


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the recording to write, a CSV file")
    parser.add_argument("--port", help="the board's serial port, if more than one is plugged in")
    parser.add_argument("--force", action="store_true", help="write over FILE if it exists")
    add_stop_options(parser)


def run(args: argparse.Namespace) -> int:
    check_stop_options(args)
    progress = Progress()
    with stop_request() as asked:

        def until(so_far: Recorded) -> bool:
            progress(
                f"{_contents(so_far)}; Ctrl-C stops" if so_far.signal else "waiting for the board"
            )
            return (
                asked.is_set()
                or so_far.beats >= (args.beats or math.inf)
                or so_far.seconds >= (args.seconds or math.inf)
            )

        try:
            done = record(args.file, args.port, overwrite=args.force, wait_s=args.wait, until=until)
        finally:
            progress.clear()
    if done.signal is None:
        warn("stopped before the board began: nothing was written")
        return 1
    print(f"{args.file}: {_contents(done)}")
    if done.lost:
        warn(f"{done.lost} lines were lost on the link: from the first on, a replay may differ")
    return 0


def _contents(recorded: Recorded) -> str:
    parts = [f"{recorded.seconds:.1f} s", f"{recorded.samples} samples"]
    if recorded.signal != "pulse":
        parts.append(f"{recorded.steps} steps")
    if recorded.signal != "steps":
        parts.append(f"{recorded.beats - recorded.steps} beats")
    return ", ".join(parts)
