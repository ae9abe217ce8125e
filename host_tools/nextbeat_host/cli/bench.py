"""`nextbeat bench`."""

import argparse
from typing import NamedTuple

from nextbeat_host.bench.subject import open_subject
from nextbeat_host.bench.suite import Suite
from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli.output import Record, RecordPrinter, add_format_argument, warn


class _Field(NamedTuple):
    meaning: str
    most: float | None = None
    least: float | None = None


# The targets are for the viper build on an RP2040 at 125 MHz.
_FIELDS = {
    "event_us": _Field("a tracker update, walking", most=2500),
    "event_longest_us": _Field("the longest of them"),
    "event_random_us": _Field("an update on events with no rhythm"),
    "event_worst_us": _Field("a lock that credits a full ring of held beats"),
    "sample_us": _Field("the step detector, a sample"),
    "pulse_sample_us": _Field("the pulse detector, a sample"),
    "steps_cpu_pct": _Field("the pedometer at 50 Hz, walking", most=1.0),
    "update_cpu_pct": _Field("the same fed by update(), with no loop or link", most=1.3),
    "pulse_cpu_pct": _Field("the pulse monitor at 30 Hz, 70 bpm, in bursts", most=1.2),
    "camera_cpu_pct": _Field("the same on three colours, a frame at a time"),
    "driver_cpu_pct": _Field("the MPU-6050's driver, besides"),
    "burst_longest_us": _Field("the longest pass of the loop"),
    "both_cpu_pct": _Field("steps and pulse at 50 Hz each, running", most=2.5),
    "both_longest_us": _Field("the longest pass of that loop", most=25_000),
    "frame_rgb888_us": _Field("the mean colour of 80 x 60 pixels"),
    "frame_rgb565_us": _Field("the same in RGB565"),
    "frame_grey_us": _Field("the same in grey"),
    "event_256_us": _Field("a tracker update with 256 particles"),
    "float_event_us": _Field("the same in the paper's filter, in plain floats"),
    "float_speedup": _Field("their ratio", least=100),
    "state_bytes": _Field("the larger pipeline's state"),
    "heap_bytes": _Field("a deployed pedometer: code, driver and state", most=60 * 1024),
    "both_heap_bytes": _Field("the same with two sensors", most=100 * 1024),
    "allocated_bytes": _Field("in 1.2 s of each signal, heap unlocked", most=0),
    "both_allocated_bytes": _Field("the same with two sensors", most=0),
}
_ULAB_FIELDS = {
    "bytecode_speedup": _Field("ulab against the integer tracker, 256 particles"),
    "event_allocated_bytes": _Field("what ulab allocates an event"),
    "event_256_allocated_bytes": _Field("the same with 256 particles"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--on",
        default="python",
        metavar="RUNTIME",
        help="python (the default), micropython, pico (emulated; for the targets), ulab, or the "
        "port of a board, whose files are left alone",
    )
    parser.add_argument("--bytecode", action="store_true", help="measure the build without viper")
    add_format_argument(parser)


def run(args: argparse.Namespace) -> int:
    progress = Progress()
    try:
        with open_subject(args.on, args.bytecode) as subject:
            suite = Suite(subject, progress)
            figures = suite.measure()
            about = {"runtime": args.on, "machine": subject.identity(), "build": subject.build}
    finally:
        progress.clear()
    for part in suite.too_big:
        warn(f"the heap ran out while measuring {part}: those figures are left empty")
    if subject.board is None:
        warn("CPython's memory says nothing of a board's: for those figures, use --on pico")
    names = [*_FIELDS, *(_ULAB_FIELDS if subject.tracker else ())]
    summary = {name: _rounded(figures.get(name)) for name in names}
    printer = RecordPrinter(args.format, [*about, *names], _describe)
    printer.write({"type": "summary", **about, "emulated": args.on == "pico", **summary})
    return 0


def _rounded(value: float | None) -> float | None:
    return value if value is None else round(value, 4)


def _describe(summary: Record) -> str:
    has_targets = summary["emulated"] and summary["build"] == "viper"
    lines = [f"{summary['machine']}; {summary['build']} build; simulated signals", ""]
    for name, field in (_FIELDS | _ULAB_FIELDS).items():
        if name in summary:
            value = summary[name]
            shown = "-" if value is None else f"{value:.0f}" if value >= 100 else f"{value:.3g}"
            verdict = _verdict(field, value) if has_targets and value is not None else ""
            lines.append(f"{name:<25} {shown:>8}  {field.meaning}{verdict}")
    return "\n".join(lines)


def _verdict(field: _Field, value: float) -> str:
    if field.most is not None:
        return f" (at most {field.most:g}: {'met' if value <= field.most else 'MISSED'})"
    if field.least is not None:
        return f" (at least {field.least:g}: {'met' if value >= field.least else 'MISSED'})"
    return ""
