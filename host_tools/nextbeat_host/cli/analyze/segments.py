"""`nextbeat analyze segments`."""

import argparse
from collections.abc import Iterator

from nextbeat_host.analysis.segments import Segment, describe_segments, find_changes
from nextbeat_host.analysis.segments.automatic import MIN_SIZE
from nextbeat_host.analysis.segments.classic import FILTERS, SEARCHES, classic_changes
from nextbeat_host.analysis.segments.costs import FITS, LOSSES
from nextbeat_host.analysis.segments.pace import MIN_BEATS, TOLERANCE
from nextbeat_host.analysis.segments.plot import plot_segments
from nextbeat_host.cli._trace_options import add_trace_options
from nextbeat_host.cli.analyze import _pace
from nextbeat_host.cli.analyze.series import Series, add_series_arguments, read_series, row_text
from nextbeat_host.cli.output import Record, RecordPrinter, warn
from nextbeat_host.errors import InputError

_COLUMNS = ("index", "last", "median", "first_level", "last_level", "spread", "before", "after")
_CLASSIC_OPTIONS = ("loss", "fit", "filter")
_SLOW_FROM = 5000  # values


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_series_arguments(parser)
    parser.add_argument(
        "--min-size",
        type=int,
        metavar="N",
        help=f"the shortest segment (default {MIN_SIZE} values, or {MIN_BEATS} beats)",
    )
    amount = parser.add_mutually_exclusive_group()
    amount.add_argument(
        "--penalty", type=float, help="the price of a change; more gives fewer (about 8 is usual)"
    )
    amount.add_argument("--changes", type=int, metavar="N", help="find exactly N changes")

    classic = parser.add_argument_group("a classic search, in place of the default method")
    classic.add_argument("--search", choices=SEARCHES)
    classic.add_argument("--loss", choices=LOSSES, help="default square")
    classic.add_argument("--fit", choices=FITS, help="default mean")
    classic.add_argument("--filter", choices=FILTERS, help="applied first (default none)")

    pace = parser.add_argument_group("for a recording, whose cadence or pulse is cut")
    pace.add_argument(
        "--tolerance",
        type=float,
        default=TOLERANCE,
        metavar="SHARE",
        help="the least change of pace that counts (default %(default)s)",
    )
    add_trace_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.search is None and any(getattr(args, name) for name in _CLASSIC_OPTIONS):
        raise InputError("--loss, --fit and --filter belong to a classic search: add --search pelt")
    if args.search is not None and args.changes is not None:
        raise InputError("--changes belongs to the default method: leave out --search")
    if trace := _pace.open_recording(args):
        return _pace.run(args, trace)

    min_size = MIN_SIZE if args.min_size is None else args.min_size
    series = read_series(args, minimum=2 * min_size)
    changes, noise = _find(args, series, min_size)
    segments = describe_segments(series.values, changes)
    printer = RecordPrinter(args.format, series.with_dates(_COLUMNS), _describe)
    for record in _records(series, segments, noise):
        printer.write(record)
    if args.plot is not None:
        plot_segments(args.plot, series.axis, series.values, segments, series.name)
    return 0


def _find(args: argparse.Namespace, series: Series, min_size: int) -> tuple[list[int], str | None]:
    if args.search is None:
        found = find_changes(
            series.values, penalty=args.penalty, min_size=min_size, count=args.changes
        )
        return found.changes, found.noise
    if len(series.values) > _SLOW_FROM:
        warn("a classic search may take very long on this many values; the default method will not")
    chosen = {name: getattr(args, name) for name in _CLASSIC_OPTIONS if getattr(args, name)}
    changes = classic_changes(
        series.values, args.search, penalty=args.penalty, min_size=min_size, **chosen
    )
    return changes, None


def _records(series: Series, segments: list[Segment], noise: str | None) -> Iterator[Record]:
    for before, segment in zip([None, *segments], segments, strict=False):
        start = series.place(segment.start)
        if before:
            levels = {"before": before.last_level, "after": segment.first_level}
            yield {"type": "change", **start, **levels}
        yield {
            "type": "segment",
            **start,
            **series.place(segment.stop - 1, "last"),
            "median": segment.median,
            "first_level": segment.first_level,
            "last_level": segment.last_level,
            "spread": segment.spread,
        }
    counts = {"count": len(series.values), "changes": len(segments) - 1}
    yield {"type": "summary", **counts, "noise": noise}


def _describe(record: Record) -> str | None:
    if record["type"] == "change":
        return None
    if record["type"] == "summary":
        text = "{count} values, changes: {changes}."
        text += " Between changes the noise is: {noise}." if record["noise"] else ""
        return text.format_map(record)
    text = "about {median:.6g}, give or take {spread:.3g}"
    if abs(record["last_level"] - record["first_level"]) > 2 * record["spread"] > 0:
        text += ", moving from {first_level:.6g} to {last_level:.6g}"
    return f"rows {row_text(record)} to {row_text(record, 'last')}: {text.format_map(record)}"
