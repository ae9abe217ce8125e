"""`nextbeat replay`."""

import argparse
import contextlib
import signal
from collections.abc import Iterator
from typing import Any

from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._record_view import CSV_COLUMNS, EVENT_COLUMNS, SUMMARY_COLUMNS, RecordTable
from nextbeat_host.cli._replay_files import Files, open_files, writes_files
from nextbeat_host.cli._replay_options import add_replay_options, check_replay_options
from nextbeat_host.cli._trace_options import read_options
from nextbeat_host.cli.output import RecordPrinter, warn
from nextbeat_host.errors import InputError
from nextbeat_host.replay import scoring
from nextbeat_host.replay.files import Item, Job, Note, Plan, replay_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_replay_options(parser)
    parser.add_argument(
        "--events", action="store_true", help="also print each candidate, taken as a beat or not"
    )


def run(args: argparse.Namespace) -> int:
    check_replay_options(args)
    events = args.events or args.report is not None
    plan = Plan(args.on, read_options(args), args.particles, args.seed, args.alarm, events)
    columns = ["trace", *CSV_COLUMNS, *(EVENT_COLUMNS if args.events else ()), *SUMMARY_COLUMNS]
    columns += [f"truth.{field}" for field in scoring.FIELDS if args.truth is not None]
    table, progress = RecordTable(), Progress()
    printer = RecordPrinter(
        args.format, columns, table, live="-" in args.traces, outlasts_reader=writes_files(args)
    )
    with open_files(args) as files, contextlib.ExitStack() as stack:
        stack.callback(progress.clear)
        usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that workers end too
        stack.callback(signal.signal, signal.SIGTERM, usual)
        results = stack.enter_context(contextlib.closing(replay_files(args.traces, plan, progress)))
        for job, items in results:
            for record in _records(job, items, files, progress, args):
                table.names_signals = len(args.traces) == 1 and job.trace.signal == "both"
                if _is_shown(record["type"], args):
                    printer.write(record | {"trace": job.path} if args.format == "csv" else record)
    return InputError.exit_status if files.failures else 0


def _records(
    job: Job, items: Iterator[Item], files: Files, progress: Progress, args: argparse.Namespace
) -> Iterator[dict[str, Any]]:
    """One trace's records. Its notes are said, and the files get their share."""
    kept: list[dict[str, Any]] = []
    for item in items:
        progress.clear()
        if isinstance(item, Note):
            (files.fail if item.is_failure else warn)(item.text)
            continue
        if item["type"] == "summary" and files.truth:
            item = files.scored(item, kept, job.trace)
        if args.report is not None or files.truth:
            kept.append(item)
        files.write_beat(item, job.path)
        yield item
    if args.report is not None and kept and "error" not in kept[-1]:
        from nextbeat_host.report import Run

        files.runs.append(Run(job.trace, job.settings, kept, args.on, truth=files.truth))


def _is_shown(kind: str, args: argparse.Namespace) -> bool:
    if args.format == "table" and len(args.traces) > 1:
        return kind == "summary"
    return kind != "event" or args.events
