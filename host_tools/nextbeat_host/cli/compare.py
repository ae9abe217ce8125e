"""`nextbeat compare`."""

import argparse
import contextlib
import functools
from collections.abc import Callable

from nextbeat_host.cli._comparison_view import comparison_printer, print_comparison
from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._replay_options import (
    add_replay_options,
    check_replay_options,
    settings_from,
)
from nextbeat_host.cli._trace_options import read_options
from nextbeat_host.cli.output import warn
from nextbeat_host.comparison import Comparison, compare
from nextbeat_host.errors import InputError
from nextbeat_host.report import Run, write_report
from nextbeat_host.runtimes import Runtime, open_runtime
from nextbeat_host.traces import open_trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_replay_options(parser)


def run(args: argparse.Namespace) -> int:
    check_replay_options(args)
    printer = comparison_printer(args.format)
    runs: list[Run] = []
    failures: list[str] = []
    verdicts: list[bool] = []
    with contextlib.ExitStack() as stack:
        runtime = functools.cache(lambda: stack.enter_context(open_runtime(args.on)))
        for path in args.traces:
            try:
                result = _compare_file(path, runtime, args)
            except InputError as error:
                warn(str(error))
                failures.append(str(error))
                continue
            assert isinstance(result.comparison, Comparison)
            print_comparison(result.comparison, printer)
            verdicts.append(result.comparison.passed)
            if args.report is not None:
                runs.append(result)
    if len(args.traces) > 1:
        warn(f"{sum(verdicts)} of {len(args.traces)} traces pass")
    if runs:
        write_report(args.report, runs, failures=failures)
        warn(f"the report is {args.report}")
    return InputError.exit_status if failures else int(not all(verdicts))


def _compare_file(path: str, runtime: Callable[[], Runtime], args: argparse.Namespace) -> Run:
    trace = open_trace(path, read_options(args))
    settings = settings_from(args, trace)
    ready = runtime()
    warn(f"{trace.name}: {trace.understood}")
    progress = Progress()
    try:
        comparison = compare(
            trace, ready, settings, progress=lambda s: progress(f"{trace.name}: at {s:.0f} s")
        )
    finally:
        progress.clear()
    for warning in trace.warnings:
        warn(f"{trace.name}: {warning}")
    return Run(trace, settings, comparison.device_records, args.on, comparison)
