"""`nextbeat demo`."""

import argparse
import contextlib
import itertools
import statistics
from typing import Any

from nextbeat_host.cli._comparison_view import comparison_printer, comparison_records
from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._record_view import UNITS, RecordTable
from nextbeat_host.comparison import compare
from nextbeat_host.errors import UnavailableError
from nextbeat_host.replay import settings_for
from nextbeat_host.report import Run, check_report_path, write_report
from nextbeat_host.runtimes import RUNTIMES, Runtime, open_runtime
from nextbeat_host.traces import Trace, simulated
from nextbeat_host.traces.trace import Floats

_DURATION_S = 40
_CHANGE_AT_S = 20
_SHOWN_BEATS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--on",
        metavar="RUNTIME",
        help=f"{', '.join(RUNTIMES)} or a serial port (default: micropython, or else python)",
    )
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with plots")


def run(args: argparse.Namespace) -> int:
    if args.report is not None:
        check_report_path(args.report)
    walk = simulated.walk(_DURATION_S, 105, pace_change=(_CHANGE_AT_S, 130))
    pulse = simulated.pulse(_DURATION_S, 72)
    with contextlib.ExitStack() as stack:
        runtime = _open(args.on, stack)
        runs = [
            _show("A simulated walk that speeds up from 105 to 130 steps/min", *walk, runtime),
            _show("A simulated fingertip on a camera, at 72 bpm", *pulse, runtime),
        ]
    passed = all(done.comparison and done.comparison.passed for done in runs)
    verdict = "agrees with" if passed else "DIFFERS from"
    print(f"\nThe integer code {verdict} the floating-point reference.")
    print("For a recording of your own: nextbeat replay FILE.csv")
    if args.report is not None:
        write_report(args.report, runs)
        print(f"The report is {args.report}")
    return 0 if passed else 1


def _open(name: str | None, stack: contextlib.ExitStack) -> Runtime:
    try:
        runtime = stack.enter_context(open_runtime(name or "micropython"))
    except UnavailableError as error:
        if name is not None:
            raise
        print(f"No MicroPython is to be had, so CPython runs the same code ({error}).")
        return stack.enter_context(open_runtime("python"))
    if target := getattr(runtime, "target", None):
        print(f"Runtime {runtime.name}: MicroPython ({target}), over serial, with the heap locked.")
    else:
        print(f"Runtime {runtime.name}: CPython.")
    return runtime


def _show(title: str, trace: Trace, true_beats_s: Floats, runtime: Runtime) -> Run:
    print(f"\n{title}", flush=True)
    settings, progress = settings_for(trace), Progress()
    comparison = compare(trace, runtime, settings, progress=lambda s: progress(f"at {s:.0f} s"))
    progress.clear()
    records = comparison.device_records
    beats = [record for record in records if record["type"] == "beat"]
    remarks = [record for record in records if record["type"] in ("lock", "change")]
    table, count = RecordTable(), records[-1]["count"]
    for record in sorted(remarks + beats[-_SHOWN_BEATS:], key=lambda record: record["at"]):
        print(table(record))
    print(f"Counted {count} of {len(true_beats_s)}{_accuracy(beats, trace.signal)}.")
    print("Against the reference:")
    printer = comparison_printer("table")
    for record in comparison_records(comparison):
        printer.write(record)
    return Run(trace, settings, records, runtime.name, comparison)


def _accuracy(beats: list[dict[str, Any]], signal: str) -> str:
    """How far off the predictions were, of those that were made before their beat came."""
    pairs = itertools.pairwise(beats)
    misses_s = [abs(beat["next"] - after["t"]) for beat, after in pairs if beat["at"] < after["t"]]
    if not misses_s:
        return ""
    return (
        f", ending at {beats[-1]['rate']:.0f} {UNITS[signal]}; "
        f"half of the predictions were within {1000 * statistics.median(misses_s):.0f} ms"
    )
