"""`nextbeat analyze alarm`."""

import argparse
from collections.abc import Iterator

from nextbeat_host.analysis.alarm import AlarmSystem, Losses, Watch, find_alarms
from nextbeat_host.analysis.alarm.batch import MIN_VALUES, history_for
from nextbeat_host.analysis.alarm.habits import RESET_AFTER
from nextbeat_host.analysis.alarm.plot import plot_alarms
from nextbeat_host.cli.analyze.series import Series, add_series_arguments, read_series, row_text
from nextbeat_host.cli.output import Record, RecordPrinter, warn
from nextbeat_host.errors import InputError

_COLUMNS = ("index", "since", "cause", "value", "level")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_series_arguments(parser)
    parser.add_argument(
        "--history",
        type=int,
        metavar="N",
        help="opening values that only teach what is normal (default: up to 30)",
    )
    parser.add_argument(
        "--losses",
        metavar="FALSE,MISSED,WAIT",
        help="the cost of a false alarm, a missed fault and waiting a row (default 1,1,0.003)",
    )
    parser.add_argument(
        "--no-reset",
        action="store_true",
        help=f"do not take a jump's level as normal {RESET_AFTER} rows after its alarm",
    )
    parser.add_argument(
        "--as-published", action="store_true", help="use the thesis's own filter and constants"
    )
    parser.add_argument("--particles", type=int, metavar="N", help="default 240; 1000 as published")
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="default %(default)s")


def run(args: argparse.Namespace) -> int:
    losses = None if args.losses is None else _parse_losses(args.losses)
    series = read_series(args, minimum=max(MIN_VALUES, (args.history or 0) + 1))
    history = history_for(series.values) if args.history is None else args.history
    system = AlarmSystem(
        history=history,
        losses=losses,
        particles=args.particles,
        seed=args.seed,
        as_published=args.as_published,
    )
    watch = find_alarms(series.values, system, reset_after=None if args.no_reset else RESET_AFTER)
    if system.stable_from:
        warn(
            f"{series.name}: the series settles only at row "
            f"{row_text(series.place(system.stable_from))}, "
            "and what is normal was learned from there"
        )
    printer = RecordPrinter(args.format, series.with_dates(_COLUMNS), _describe)
    for record in _records(series, watch, system):
        printer.write(record)
    if args.plot is not None:
        plot_alarms(args.plot, series.axis, series.values, watch, series.name)
    return 0


def _parse_losses(text: str) -> Losses:
    try:
        false_alarm, missed_fault, waiting = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--losses takes three numbers, such as 1,1,0.003, not {text!r}") from None
    return Losses(false_alarm, missed_fault, waiting)


def _records(series: Series, watch: Watch, system: AlarmSystem) -> Iterator[Record]:
    for alarm in watch.alarms:
        yield {
            "type": "alarm",
            **series.place(alarm.index),
            **series.place(alarm.since, "since"),
            "cause": alarm.cause,
            "value": alarm.value,
            "level": alarm.level,
        }
    yield {
        "type": "summary",
        "count": len(series.values),
        "alarms": len(watch.alarms),
        "faults": system.faults,
        "cause": system.cause,
        "level": system.level,
        "sigma": system.sigma,
    }


def _describe(record: Record) -> str:
    known = record["level"] == record["level"]  # NaN if nothing but zeros came
    if record["type"] == "alarm":
        fault = {"dead": "zero", "stuck": "stuck at {value:.8g}", "jump": "jumped to {value:.8g}"}
        text = "alarm at row {row}: " + fault[record["cause"]] + " since row {first_row}"
        text += ", from a level of {level:.6g}" if known else ""
        return text.format(**record, row=row_text(record), first_row=row_text(record, "since"))
    text = "{count} values, alarms: {alarms}."
    text += " The normal level is {level:.6g}, give or take {sigma:.3g}." if known else ""
    text += " The last alarm still stands." if record["cause"] else ""
    if record["faults"] > record["alarms"]:
        text += "\nOf {faults} faults, the rest were usual for this series, or part of another."
    return text.format_map(record)
