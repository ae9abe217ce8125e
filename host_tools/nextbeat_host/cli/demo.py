"""`nextbeat demo`."""

import argparse
import contextlib
from collections.abc import Mapping

import numpy as np

from nextbeat_host.cli._comparison_view import comparison_printer, comparison_records
from nextbeat_host.cli._progress import Progress
from nextbeat_host.comparison import Comparison, compare
from nextbeat_host.errors import UnavailableError
from nextbeat_host.replay import settings_for
from nextbeat_host.replay.beats import Record
from nextbeat_host.replay.scoring import score
from nextbeat_host.replay.truth import WINDOW_S, Truth
from nextbeat_host.replay.wording import NOUNS, span_text
from nextbeat_host.report import Run, check_report_path, write_report
from nextbeat_host.runtimes import RUNTIMES, Runtime, open_runtime
from nextbeat_host.traces import Trace, simulated
from nextbeat_host.traces.trace import Floats

_RUN_S = 140
_FINGER_S = 40
_ROW_EVERY_S = 15
_TRUTH = "the simulation"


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
    wrist, steps_s, beats_s = simulated.run(_RUN_S)
    finger, finger_beats_s = simulated.pulse(_FINGER_S, 72)
    with contextlib.ExitStack() as stack:
        runtime = _open(args.on, stack)
        print("\nA simulated wrist rests, then runs. Motion outshines the pulse three to one,")
        print("and the pulse climbs through the cadence. The truth is in brackets.", flush=True)
        runs = [_show(wrist, {"steps": steps_s, "pulse": beats_s}, runtime)]
        print("\nA simulated fingertip on a camera, at 72 bpm.", flush=True)
        runs.append(_show(finger, {"pulse": finger_beats_s}, runtime))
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


def _show(trace: Trace, true_s: Mapping[str, Floats], runtime: Runtime) -> Run:
    settings, progress = settings_for(trace), Progress()
    comparison = compare(trace, runtime, settings, progress=lambda s: progress(f"at {s:.0f} s"))
    progress.clear()
    records = comparison.device_records
    print(f"{'t':>7}{'steps':>14}{'cadence':>14}" if "steps" in true_s else f"{'t':>7}", end="")
    print(f"{'pulse':>16}")
    for now_s in range(_ROW_EVERY_S, int(records[-1]["at"]), _ROW_EVERY_S):
        print(f"{now_s:5} s{_display([r for r in records if r['at'] <= now_s], true_s, now_s)}")
    for summary in records[-len(true_s) :]:
        signal = summary["signal"]
        fared = score(records, summary, trace, Truth(_TRUTH, true_s[signal]))
        line = f"Counted {summary['count']} of {fared['count']} {NOUNS[signal]}s"
        if fared["next_error"] is not None:
            line += f"; half were predicted within {span_text(fared['next_error'], signal)}"
            line += ", but for a constant lag"
        print(f"{line}.")
    _print_verdict(comparison)
    return Run(trace, settings, records, runtime.name, comparison, Truth(_TRUTH, true_s["pulse"]))


def _display(so_far: list[Record], true_s: Mapping[str, Floats], now_s: float) -> str:
    """What a watch would show at that time, each beside its truth."""
    newest = {(record["signal"], record["type"]): record for record in so_far}
    cells = ""
    if "steps" in true_s:
        step = newest.get(("steps", "beat"), {"count": 0, "rate": 0})
        cells += f"{step['count']} ({np.sum(true_s['steps'] <= now_s)})".rjust(14)
        cells += f"{step['rate']:.0f} ({_true_rate(true_s['steps'], now_s)})".rjust(14)
    rate = newest.get(("pulse", "rate"), {"sure": False, "reason": "starting"})
    shown = f"{rate['rate']:.0f}" if rate["sure"] else rate["reason"]
    return cells + f"{shown} ({_true_rate(true_s['pulse'], now_s)})".rjust(16)


def _true_rate(times_s: Floats, now_s: float) -> int:
    recent_s = times_s[(now_s - WINDOW_S < times_s) & (times_s <= now_s)]
    return round(60 / np.diff(recent_s).mean()) if len(recent_s) > 1 else 0


def _print_verdict(comparison: Comparison) -> None:
    """The stages are for `nextbeat compare`, unless one has failed."""
    printer = comparison_printer("table")
    for record in comparison_records(comparison):
        if record["type"] == "summary" or not comparison.passed:
            printer.write(record)
