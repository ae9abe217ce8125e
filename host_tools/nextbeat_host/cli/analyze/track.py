"""`nextbeat analyze track`: positions in time order and smoothed, from a file or a pipe."""

import argparse
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from nextbeat_host.analysis.track import Motion, Position, Tracks
from nextbeat_host.analysis.track.columns import UNITS_PER_SECOND, BeaconMap, FixReader
from nextbeat_host.analysis.track.kalman import DEFAULT_PROCESS_NOISE
from nextbeat_host.analysis.track.plot import draw_tracks
from nextbeat_host.analysis.track.tracks import MAX_SLACK_S, SLACK_S, WINDOW_S
from nextbeat_host.cli.output import Record, RecordPrinter, warn
from nextbeat_host.errors import InputError
from nextbeat_host.traces import Table, read_table

_SPARSE_S = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of the filter, of the reordering and of beacons."""
    parser.epilog = (
        "FILE has t,x,y (seconds, metres) or t,lat,lon, in order of arrival. It may also have "
        "id, vx,vy, or for pings beacon and rssi or distance."
    )
    add = parser.add_argument
    seconds = partial(add, type=float, metavar="SECONDS")
    add("--model", choices=DEFAULT_PROCESS_NOISE, default="velocity", help="default: velocity")
    add("--noise", type=float, metavar="METRES", help="a fix's error (default: estimated)")
    add(
        "--process-noise",
        type=float,
        metavar="Q",
        help="more follows turns sooner, less smooths more (default: {velocity:g} m^2/s^3, "
        "for walking; static: {static:g} m^2/s)".format_map(DEFAULT_PROCESS_NOISE),
    )
    seconds("--slack", help=f"the first wait for stragglers (default: {SLACK_S:g})")
    seconds("--max-slack", help=f"the longest that the wait may grow (default: {MAX_SLACK_S:g})")
    add("--separate-clocks", action="store_true", help="put each id in order on its own")
    add("--time-unit", choices=UNITS_PER_SECOND, help="of t (default: s)")
    add("--beacons", metavar="FILE", help="beacon,x,y or beacon,lat,lon, for pings without a place")
    seconds("--window", default=WINDOW_S, help=f"for averaging pings (default: {WINDOW_S:g})")


def run(args: argparse.Namespace) -> int:
    """Print each position when it is due, then a summary."""
    motion = Motion(args.model, args.process_noise, args.noise)
    max_slack_s = max(MAX_SLACK_S, args.slack or 0) if args.max_slack is None else args.max_slack
    slack_s = min(SLACK_S, max_slack_s) if args.slack is None else args.slack
    beacons = _read_beacons(args.beacons) if args.beacons else None
    with read_table(args.file) as table:
        fixes = FixReader(table, args.time_unit, beacons)
        tracks = Tracks(
            motion,
            slack_s=slack_s,
            max_slack_s=max_slack_s,
            window_s=args.window,
            geographic=fixes.geographic,
            separate_clocks=args.separate_clocks,
        )
        place = ("lat", "lon") if fixes.geographic else ("x", "y")
        columns = ("t", *(["id"] if fixes.has_ids else []), *place, "vx", "vy", "error_m")
        if fixes.has_dates:  # which people read in place of the seconds
            columns = (*(columns[1:] if args.format == "table" else columns), "date")
        live = not os.path.isfile(args.file)
        printer = RecordPrinter(args.format, columns, live=live)
        kept: list[Position] = []
        count, first_s, last_s = 0, 0.0, 0.0
        for position in _follow(table, fixes, tracks):
            if count == 0:
                warn(f"{table.name}: {fixes.understood}")
                first_s = position.t
            printer.write(_record(position, fixes, args.format))
            count, last_s = count + 1, position.t
            if args.plot:
                kept.append(position)
    for line in [*table.warnings, *_doubts(args, fixes, tracks, last_s - first_s, count)]:
        warn(f"{table.name}: {line}")
    if count == 0:
        raise InputError(f"{table.name}: no row gave a position: check the columns and the values")
    _print_summary(args.format, table, tracks, count)
    if args.plot:
        draw_tracks(args.plot, kept, fixes.geographic, title=Path(table.name).name)
    return 0


def _read_beacons(path: str) -> BeaconMap:
    with read_table(path) as table:
        beacons = BeaconMap(table)
    for line in table.warnings:
        warn(f"{table.name}: {line}")
    return beacons


def _follow(table: Table, fixes: FixReader, tracks: Tracks) -> Iterator[Position]:
    """A bad row or Ctrl-C ends the input, but what was waiting for its turn still comes out."""
    try:
        for fix in fixes:
            try:
                yield from tracks.push(fix)
            except InputError as error:
                raise InputError(f"{table.name}: line {fixes.line}: {error}") from None
    except (InputError, KeyboardInterrupt):
        yield from tracks.flush()
        raise
    yield from tracks.flush()


def _record(position: Position, fixes: FixReader, format: str) -> Record:
    record: dict[str, object] = {"type": "position", "t": position.t}
    if fixes.has_dates:
        record["date"] = fixes.date(position.t)
    if fixes.has_ids:
        record["id"] = position.id
    record |= {"x": position.x, "y": position.y}
    if fixes.geographic:
        record |= {"lat": position.y, "lon": position.x}
    record |= {"vx": position.vx, "vy": position.vy, "error_m": position.error_m}
    if format == "table":
        digits = {"t": 3, "x": 2, "y": 2, "lat": 6, "lon": 6, "vx": 2, "vy": 2, "error_m": 2}
        record |= {name: f"{record[name]:.{digits[name]}f}" for name in digits.keys() & record}
    return record


def _doubts(
    args: argparse.Namespace, fixes: FixReader, tracks: Tracks, span_s: float, count: int
) -> Iterator[str]:
    if tracks.late:
        cure = "raise --slack"
        if fixes.has_ids and not args.separate_clocks:
            cure += ", or add --separate-clocks if the ids are not interleaved"
        yield f"{tracks.late} of the rows came too late and were left out: to keep them, {cure}"
    if fixes.unknown_beacons:
        yield f"{fixes.unknown_beacons} of the pings were left out: their beacons are not listed"
    if count > 1 and span_s / (count - 1) > _SPARSE_S and args.model == "velocity":
        yield (
            f"fixes {span_s / (count - 1):.0f} s apart are hardly smoothed: "
            "if t is not in seconds, give --time-unit"
        )


def _print_summary(format: str, table: Table, tracks: Tracks, count: int) -> None:
    summary = {
        "type": "summary",
        "positions": count,
        "tracks": len(tracks.filters),
        "reordered": tracks.reordered,
        "late": tracks.late,
        "skipped": table.skipped_rows,
        "slack": tracks.slack_s,
    }
    words = (
        "positions: {positions}, tracks: {tracks}, put back in order: {reordered}, "
        "too late: {late}, unreadable: {skipped}; the slack ended at {slack:.3g} s"
    )
    if format == "csv":  # its rows are all positions
        warn(words.format_map(summary))
    else:
        RecordPrinter(format, (), words.format_map).write(summary)
