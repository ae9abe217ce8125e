"""`nextbeat replay`."""

import argparse
import contextlib
import signal
from typing import Any

from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._record_view import CSV_COLUMNS, EVENT_COLUMNS, RecordTable
from nextbeat_host.cli._replay_options import add_replay_options, check_replay_options
from nextbeat_host.cli._trace_options import read_options
from nextbeat_host.cli.output import RecordPrinter, warn
from nextbeat_host.errors import InputError
from nextbeat_host.replay.files import Job, Note, Plan, replay_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_replay_options(parser)
    parser.add_argument(
        "--events", action="store_true", help="also print each candidate, taken as a beat or not"
    )


def run(args: argparse.Namespace) -> int:
    check_replay_options(args)
    events = args.events or args.report is not None
    plan = Plan(args.on, read_options(args), args.particles, args.seed, args.alarm, events)
    columns = ("trace", *CSV_COLUMNS, *(EVENT_COLUMNS if args.events else ()))
    table = RecordTable()
    printer = RecordPrinter(args.format, columns, table, live="-" in args.traces)
    progress = Progress()
    failures: list[str] = []
    finished: list[tuple[Job, list[dict[str, Any]]]] = []
    with contextlib.ExitStack() as stack:
        stack.callback(progress.clear)
        usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that workers end too
        stack.callback(signal.signal, signal.SIGTERM, usual)
        results = stack.enter_context(contextlib.closing(replay_files(args.traces, plan, progress)))
        for job, items in results:
            kept = []
            for item in items:
                progress.clear()
                if isinstance(item, Note):
                    warn(item.text)
                    failures += [item.text] * item.is_failure
                    continue
                table.names_signals = len(args.traces) == 1 and job.trace.signal == "both"
                if _is_shown(item["type"], args):
                    printer.write(item | {"trace": job.path} if args.format == "csv" else item)
                if args.report is not None:
                    kept.append(item)
            if kept and "error" not in kept[-1]:
                finished.append((job, kept))
    if finished:
        _report(args, finished, failures)
    return InputError.exit_status if failures else 0


def _is_shown(kind: str, args: argparse.Namespace) -> bool:
    if args.format == "table" and len(args.traces) > 1:
        return kind == "summary"
    return kind != "event" or args.events


def _report(
    args: argparse.Namespace, finished: list[tuple[Job, list[dict[str, Any]]]], failures: list[str]
) -> None:
    from nextbeat_host.report import Run, write_report

    runs = [Run(job.trace, job.settings, records, runtime=args.on) for job, records in finished]
    write_report(args.report, runs, failures=failures)
    warn(f"the report is {args.report}")
