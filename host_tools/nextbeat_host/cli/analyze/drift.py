"""`nextbeat analyze drift`."""

import argparse
from collections.abc import Iterator

from nextbeat_host.analysis.drift import Drift, follow_drift, plot_drift
from nextbeat_host.analysis.drift.changes import MIN_VALUES
from nextbeat_host.analysis.drift.doubts import gradual_changes, unreported_step
from nextbeat_host.cli.analyze.series import Series, add_series_arguments, read_series, row_text
from nextbeat_host.cli.output import Record, RecordPrinter, warn
from nextbeat_host.errors import InputError

_COLUMNS = ("index", "detected", "before", "after", "value", "estimate", "width")
_STAIRS = 2  # gradual changes: one alone may be a small step, badly placed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_series_arguments(parser)
    parser.add_argument(
        "--delta",
        type=float,
        default=0.002,
        metavar="P",
        help="the greatest chance of a false change at each value (default %(default)s)",
    )
    parser.add_argument(
        "--range",
        metavar="LOW:HIGH",
        help="the range of the values, for the published test (default: scale by the noise)",
    )
    parser.add_argument("--estimates", action="store_true", help="print the estimate at every row")


def run(args: argparse.Namespace) -> int:
    value_range = None if args.range is None else _parse_range(args.range)
    series = read_series(args, minimum=MIN_VALUES)
    drift = follow_drift(series.values, args.delta, value_range)
    printer = RecordPrinter(args.format, series.with_dates(_COLUMNS), _describe)
    for record in _records(series, drift, args.estimates):
        printer.write(record)
    for doubt in _doubts(series, drift, args.delta):
        warn(f"{series.name}: {doubt}")
    if args.plot is not None:
        plot_drift(args.plot, series.values, drift, series.name, series.axis)
    return 0


def _parse_range(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--range takes two numbers, such as 0:100, not {text!r}") from None
    return low, high


def _records(series: Series, drift: Drift, every_row: bool) -> Iterator[Record]:
    changes = {change.detected: change for change in drift.changes}
    for i in range(len(series.values)) if every_row else changes:
        if every_row:
            yield {
                "type": "estimate",
                **series.place(i),
                "value": series.values[i],
                **_level(drift, i),
            }
        if change := changes.get(i):
            yield {
                "type": "change",
                **series.place(change.index),
                **series.place(i, "detected"),
                "before": change.before,
                "after": change.after,
            }
    counts = {"count": len(series.values), "changes": len(changes)}
    yield {"type": "summary", **counts, **_level(drift, -1)}


def _doubts(series: Series, drift: Drift, delta: float) -> Iterator[str]:
    gradual = gradual_changes(series.values, drift.changes)
    if gradual >= max(_STAIRS, len(drift.changes) / 3):
        yield (
            f"{gradual} of the {len(drift.changes)} changes are gradual. ADWIN guarantees to cut "
            "its window whenever the mean has moved, so a trend or a wander comes out as stairs: "
            "`nextbeat analyze segments` fits slopes"
        )
    elif (start := unreported_step(series.values, drift.changes)) is not None:
        yield (
            f"the level seems to move near row {row_text(series.place(start))}, but on too few "
            f"values for ADWIN, which guarantees a chance under {delta:g} of a false change: "
            "`nextbeat analyze segments` weighs the whole series, and finds smaller steps"
        )


def _level(drift: Drift, i: int) -> Record:
    return {"estimate": float(drift.estimates[i]), "width": int(drift.widths[i])}


def _describe(record: Record) -> str:
    if record["type"] == "summary":
        return (
            "{count} values, changes: {changes}. "
            "The level is now {estimate:.8g}, with no change seen in the last {width} values."
        ).format_map(record)
    if record["type"] == "estimate":
        return f"row {row_text(record)}: {record['value']:.8g}, estimate {record['estimate']:.8g}"
    levels = "from {before:.8g} to {after:.8g}".format_map(record)
    return f"change at row {row_text(record)}: {levels}, seen at row {row_text(record, 'detected')}"
