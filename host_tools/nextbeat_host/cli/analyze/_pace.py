"""`nextbeat analyze segments` on a recording: its cadence or pulse, in steady stretches."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nextbeat_host.analysis.segments import Stretch, steady_stretches
from nextbeat_host.analysis.segments.pace import MIN_BEATS
from nextbeat_host.analysis.segments.plot import plot_stretches
from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._trace_options import read_options
from nextbeat_host.cli.analyze.series import data_columns, undated_columns
from nextbeat_host.cli.output import Record, RecordPrinter, warn
from nextbeat_host.errors import InputError
from nextbeat_host.replay import replay
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import ReadOptions, Trace, open_trace, read_table

_COLUMNS = ("index", "t", "end", "beats", "rate", "before", "after")


def open_recording(args: argparse.Namespace) -> Trace | None:
    """The file as a recording, or None if it is a series. A pipe is a series unless told."""
    options = read_options(args)
    if options != ReadOptions():
        return open_trace(args.file, options)
    if args.column or not Path(args.file).is_file():
        return None
    try:
        with read_table(args.file) as table:
            columns = data_columns(table)
            is_dated_series = len(undated_columns(table)) == 1 < len(columns)
            if table.has("value") or (len(columns) == 1 and not table.has("ppg")):
                return None
    except InputError:
        return open_trace(args.file)  # a video or a zip of tables, or else it says what is wrong
    try:
        trace = open_trace(args.file)
    except InputError as error:
        if is_dated_series:
            return None
        raise InputError(f"{error}; if it is a series, choose its --column") from error
    return None if trace.signal == "events" and columns else trace  # events are times alone


def run(args: argparse.Namespace, trace: Trace) -> int:
    """Replay the recording, and cut its beats."""
    if args.search or args.penalty is not None or args.changes is not None:
        raise InputError(
            "--search, --penalty and --changes are for a series: "
            "cut a recording with --tolerance and --min-size"
        )
    if trace.signal == "both":
        raise InputError(f"{trace.name}: it has two signals: give --signal steps or --signal pulse")
    min_beats = MIN_BEATS if args.min_size is None else args.min_size
    times = np.unique(_beat_times(trace))
    stretches = []
    if len(times) >= min_beats:
        stretches = steady_stretches(times, tolerance=args.tolerance, min_beats=min_beats)
    printer = RecordPrinter(args.format, _COLUMNS, _describe)
    for record in _records(stretches, len(times)):
        printer.write(record)
    if args.plot is not None and stretches:
        plot_stretches(args.plot, times, stretches, trace.name)
    elif args.plot is not None:
        warn(f"{trace.name}: there is no steady stretch to draw")
    return 0


def _beat_times(trace: Trace) -> list[float]:
    warn(f"{trace.name}: {trace.understood}")
    progress = Progress()
    with open_runtime("python") as runtime:
        records = replay(trace, runtime, progress=lambda s: progress(f"{trace.name}: {s:.0f} s"))
        times = [record["t"] for record in records if record["type"] == "beat"]
    progress.clear()
    for line in trace.warnings:
        warn(f"{trace.name}: {line}")
    return times


def _records(stretches: list[Stretch], beats: int) -> Iterator[Record]:
    for before, stretch in zip([None, *stretches], stretches, strict=False):
        start = {"index": stretch.first, "t": stretch.start_s}
        rate = round(stretch.rate_per_minute, 2)
        if before:
            previous = round(before.rate_per_minute, 2)
            yield {"type": "change", **start, "before": previous, "after": rate}
        length = stretch.last - stretch.first + 1
        yield {"type": "segment", **start, "end": stretch.end_s, "beats": length, "rate": rate}
    changes = max(0, len(stretches) - 1)
    yield {"type": "summary", "count": beats, "changes": changes, "segments": len(stretches)}


def _describe(record: Record) -> str | None:
    if record["type"] == "segment":
        return "{t:.1f} s to {end:.1f} s: {rate:.1f} a minute, {beats} beats".format_map(record)
    if record["type"] == "summary":
        return "{count} beats, steady stretches: {segments}.".format_map(record)
    return None
