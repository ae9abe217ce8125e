"""`nextbeat analyze drift`."""

import argparse
from collections.abc import Iterator

from nextbeat_host.analysis.drift import Drift, follow_drift, plot_drift
from nextbeat_host.analysis.drift.changes import MIN_VALUES
from nextbeat_host.cli.analyze.series import Series, add_series_arguments, read_series
from nextbeat_host.cli.output import Record, RecordPrinter
from nextbeat_host.errors import InputError

_COLUMNS = ("index", "detected", "before", "after", "value", "estimate", "width")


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
    printer = RecordPrinter(args.format, _COLUMNS, _describe)
    for record in _records(series, drift, args.estimates):
        printer.write(record)
    if args.plot is not None:
        plot_drift(args.plot, series.values, drift, series.name)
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
        row = int(series.rows[i])
        if every_row:
            yield {"type": "estimate", "index": row, "value": series.values[i], **_level(drift, i)}
        if change := changes.get(i):
            yield {
                "type": "change",
                "index": int(series.rows[change.index]),
                "detected": row,
                "before": change.before,
                "after": change.after,
            }
    counts = {"count": len(series.values), "changes": len(changes)}
    yield {"type": "summary", **counts, **_level(drift, -1)}


def _level(drift: Drift, i: int) -> Record:
    return {"estimate": float(drift.estimates[i]), "width": int(drift.widths[i])}


def _describe(record: Record) -> str:
    return {
        "estimate": "row {index}: {value:.8g}, estimate {estimate:.8g}",
        "change": "change at row {index}: from {before:.8g} to {after:.8g}, seen at row {detected}",
        "summary": "{count} values, changes: {changes}. "
        "The level is now {estimate:.8g}, steady for the last {width} values.",
    }[record["type"]].format_map(record)
