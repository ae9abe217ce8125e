"""`nextbeat compare`."""

import argparse
import contextlib
import functools
from collections.abc import Callable

from nextbeat_host.cli._comparison_view import LEGEND, comparison_printer, comparison_records
from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._replay_files import Files, open_files, writes_files
from nextbeat_host.cli._replay_options import (
    add_replay_options,
    check_replay_options,
    settings_from,
)
from nextbeat_host.cli._trace_options import read_options
from nextbeat_host.cli.output import RecordPrinter, warn
from nextbeat_host.comparison import compare
from nextbeat_host.errors import InputError
from nextbeat_host.report import Run
from nextbeat_host.runtimes import Runtime, open_runtime
from nextbeat_host.traces import open_trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_replay_options(parser)


def run(args: argparse.Namespace) -> int:
    check_replay_options(args)
    printer = comparison_printer(args.format, outlasts_reader=writes_files(args))
    verdicts: list[bool] = []
    with open_files(args) as files, contextlib.ExitStack() as stack:
        runtime = functools.cache(lambda: stack.enter_context(open_runtime(args.on)))
        for path in args.traces:
            try:
                verdicts.append(_compare_file(path, runtime, printer, files, args))
            except InputError as error:
                files.fail(str(error))
    if verdicts and args.format == "table":
        print(f"\n{LEGEND}")
    if len(args.traces) > 1:
        warn(f"{sum(verdicts)} of {len(args.traces)} traces pass")
    return InputError.exit_status if files.failures else int(not all(verdicts))


def _compare_file(
    path: str,
    runtime: Callable[[], Runtime],
    printer: RecordPrinter,
    files: Files,
    args: argparse.Namespace,
) -> bool:
    trace = open_trace(path, read_options(args))
    settings = settings_from(args, trace)
    ready = runtime()
    warn(f"{trace.name}: {trace.understood}")
    progress = Progress()
    try:
        comparison = compare(
            trace,
            ready,
            settings,
            progress=lambda s: progress(f"{trace.name}: at {s:.0f} s"),
            on_disk=args.report is None,
        )
    finally:
        progress.clear()
    for warning in trace.warnings:
        warn(f"{trace.name}: {warning}")
    records = comparison.device_records
    for record in comparison_records(comparison):
        is_summary = record["type"] == "summary"
        printer.write(files.scored(record, records, trace) if is_summary else record)
    for record in records:
        files.write_beat(record, path)
    if args.report is not None:
        files.runs.append(Run(trace, settings, records, args.on, comparison, files.truth))
    return comparison.passed
