"""What `replay` and `compare` do beside printing: --truth, --beats-csv and --report."""

import argparse
import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from nextbeat_host.cli.output import warn
from nextbeat_host.errors import InputError
from nextbeat_host.overwriting import refuse_overwriting
from nextbeat_host.replay.beats import Record
from nextbeat_host.replay.beats_file import beats_file, check_beats_path
from nextbeat_host.replay.scoring import score
from nextbeat_host.replay.truth import Truth, read_truth
from nextbeat_host.traces import Trace

if TYPE_CHECKING:
    from nextbeat_host.report import Run


class Files:
    """Collects what the files need. `open_files` makes one."""

    def __init__(self, truth: Truth | None, write_beat: Callable[[Record, str], None]) -> None:
        self.truth = truth
        self.write_beat = write_beat
        self.runs: list[Run] = []  # for the report
        self.failures: list[str] = []

    def fail(self, text: str) -> None:
        """Say why a trace gave no result."""
        warn(text)
        self.failures.append(text)

    def scored(self, summary: Record, records: Sequence[Any], trace: Trace) -> dict[str, Any]:
        """The summary, with `truth` if there is one of its signal."""
        if self.truth and self.truth.signal_in(trace) == summary["signal"]:
            try:
                return {**summary, "truth": score(records, summary, trace, self.truth)}
            except InputError as error:
                self.fail(str(error))
                self.truth = None
        return dict(summary)


def writes_files(args: argparse.Namespace) -> bool:
    """Whether there is work left once standard output's reader has gone."""
    return args.report is not None or args.beats_csv is not None


@contextlib.contextmanager
def open_files(args: argparse.Namespace) -> Iterator[Files]:
    """Refuse at once what could not be written, and write it when the block ends."""
    _check(args)
    truth = None if args.truth is None else read_truth(args.truth)
    for warning in truth.warnings if truth else ():
        warn(f"{args.truth}: {warning}")
    with contextlib.ExitStack() as stack:
        # Begun at the first record, so that an unreadable trace spares the file of an earlier run.
        beats = functools.cache(lambda: stack.enter_context(beats_file(args.beats_csv)))

        def write_beat(record: Record, trace: str) -> None:
            if args.beats_csv is not None:
                beats()(record, trace)

        yield (files := Files(truth, write_beat))
    if args.report is not None and files.runs:
        from nextbeat_host.report import write_report

        write_report(args.report, files.runs, files.failures)
        warn(f"the report is {args.report}")


def _check(args: argparse.Namespace) -> None:
    if args.truth is not None and len(args.traces) > 1:
        raise InputError("--truth belongs to one recording: give one TRACE")
    if args.truth == "-" and "-" in args.traces:
        raise InputError("only one of TRACE and --truth can be standard input: name the other")
    for output in (args.report, args.beats_csv):
        refuse_overwriting(output, [*args.traces, args.truth])
    if args.beats_csv is not None:
        check_beats_path(args.beats_csv)
    if args.report is not None:
        from nextbeat_host.report import check_report_path

        check_report_path(args.report)
        if args.beats_csv and os.path.realpath(args.report) == os.path.realpath(args.beats_csv):
            raise InputError("--report and --beats-csv name the same file: name another")
