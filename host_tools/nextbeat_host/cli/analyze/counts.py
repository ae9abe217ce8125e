"""`nextbeat analyze counts`: the true rate of events, from a column for each counter."""

import argparse
from collections.abc import Callable
from pathlib import Path

from nextbeat_host.analysis.counts import (
    Counter,
    Gamma,
    GammaFilter,
    HistogramFilter,
    NaiveFilter,
    RateFilter,
    SwitchingFilter,
    fit_counter,
)
from nextbeat_host.analysis.counts.counter import check_slots
from nextbeat_host.analysis.counts.doubts import find_doubts, is_informative, move_together
from nextbeat_host.analysis.counts.filters import THRESHOLD_BITS, VAGUE_PRIOR
from nextbeat_host.analysis.counts.plot import RateHistory
from nextbeat_host.analysis.counts.posterior import check_level
from nextbeat_host.cli.analyze.series import (
    Series,
    add_skip_missing_argument,
    read_columns,
    report_reading,
    undated_columns,
)
from nextbeat_host.cli.output import Record, RecordPrinter, warn
from nextbeat_host.errors import InputError
from nextbeat_host.traces import read_table

_FILTERS: dict[str, Callable[..., RateFilter]] = {
    "histogram": HistogramFilter,
    "gamma": GammaFilter,
    "switching": SwitchingFilter,
}
_TRUTH = "true"
_COUNTER_COLUMNS = ("name", "tpr", "fpr", "mean_reading")
_SUMMARY_COLUMNS = ("mean", "low", "high", "level", "mode", "naive", "intervals", "informative")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of the counters and of the filter."""
    parser.epilog = "FILE has a row for each interval of time, and a column for each counter."
    add = parser.add_argument
    add("--slots", type=int, required=True, metavar="L", help="the most events in an interval")
    add("--tpr", type=_numbers, metavar="A,B", help="each counter's chance to count an event")
    add("--fpr", type=_numbers, metavar="A,B", help="each one's chance to count an empty slot")
    add(
        "--labelled",
        metavar="FILE",
        help=f"fit both from a file with the same counters and the column '{_TRUTH}'",
    )
    add("--counters", metavar="NAME,NAME", help="their columns (default: all but times)")
    add("--filter", choices=_FILTERS, default="histogram", help="default: histogram, the exact one")
    add(
        "--threshold",
        type=float,
        default=THRESHOLD_BITS,
        metavar="BITS",
        help=f"how far the switching filter lets a Gamma stray (default: {THRESHOLD_BITS})",
    )
    add("--level", type=float, default=0.95, help="of the interval (default: 0.95)")
    add(
        "--prior",
        type=_prior,
        default=VAGUE_PRIOR,
        metavar="EVENTS,INTERVALS",
        help="what is known already, as a Gamma (default: 1.01,0.01, next to nothing)",
    )
    add_skip_missing_argument(parser)


def run(args: argparse.Namespace) -> int:
    """Print each counter, then the rate."""
    check_slots(args.slots)
    check_level(args.level)
    if (args.tpr is None) != (args.fpr is None) or (args.tpr is None) == (args.labelled is None):
        raise InputError("give either both --tpr and --fpr, or --labelled FILE to fit them from")
    with read_table(args.file) as table:
        names = [name for name in undated_columns(table) if name.lower() != _TRUTH]
        if args.counters:
            names = args.counters.split(",")
        if not names:
            raise InputError(f"{table.name}: no column holds counts: name them with --counters")
        counters = _fitted_counters(args, names) if args.labelled else _given_counters(args, names)
        readings = read_columns(table, names, args.skip_missing)
    if len(readings.rows) == 0:
        raise InputError(f"{table.name}: there are no counts: give a row for each interval")

    switch = {"threshold_bits": args.threshold} if args.filter == "switching" else {}
    rate = _FILTERS[args.filter](counters, args.slots, prior=args.prior, **switch)
    naive = NaiveFilter(counters, args.slots, prior=args.prior)
    history = RateHistory(rate, naive, args.level, len(readings.rows))
    for position, (row, interval) in enumerate(zip(readings.rows, readings.values, strict=True)):
        try:
            rate.update(interval.tolist())
        except InputError as error:
            where = ", ".join([f"row {row} (from 0)", *readings.dates[position : position + 1]])
            raise InputError(f"{table.name}: {where}: {error}") from None
        naive.update(interval.tolist())
        if args.plot:
            history.note()

    report_reading(table, names)
    _print_results(args, names, readings, rate, naive)
    for doubt in find_doubts(rate, names, readings.values):
        warn(f"{table.name}: {doubt}")
    if args.plot:
        history.draw(args.plot, title=Path(table.name).name)
    return 0


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give numbers and commas, not {text!r}") from None


def _prior(text: str) -> Gamma:
    numbers = _numbers(text)
    if len(numbers) != 2:
        raise argparse.ArgumentTypeError("give two numbers, such as 30,10 for 30 events in 10 rows")
    return Gamma(*numbers)


def _given_counters(args: argparse.Namespace, names: list[str]) -> list[Counter]:
    if not len(args.tpr) == len(args.fpr) == len(names):
        raise InputError(
            f"--tpr has {len(args.tpr)} rates and --fpr {len(args.fpr)}, for {len(names)} columns "
            f"of counts ({', '.join(names)}): give one for each, or choose with --counters"
        )
    return list(map(Counter, args.tpr, args.fpr))


def _fitted_counters(args: argparse.Namespace, names: list[str]) -> list[Counter]:
    with read_table(args.labelled) as table:
        counts = read_columns(table, [_TRUTH, *names], args.skip_missing).values
    try:
        counters = [fit_counter(counts[:, 0], readings, args.slots) for readings in counts.T[1:]]
    except InputError as error:
        raise InputError(f"{table.name}: {error}") from None
    report_reading(table, [_TRUTH, *names])
    for name, readings in zip(names, counts.T[1:], strict=True):
        if not move_together(counts[:, 0], readings):
            warn(
                f"{table.name}: {name} carries no information that {len(counts)} labelled rows can "
                "show, so its fitted rates may be chance: label more, or drop it with --counters"
            )
    return counters


def _print_results(
    args: argparse.Namespace,
    names: list[str],
    readings: Series,
    rate: RateFilter,
    naive: RateFilter,
) -> None:
    posterior = rate.posterior
    low, high = posterior.interval(args.level)
    dates = {"date": readings.dates[0], "last_date": readings.dates[-1]} if readings.dates else {}
    printer = RecordPrinter(args.format, (*_COUNTER_COLUMNS, *_SUMMARY_COLUMNS, *dates), _describe)
    informative = [is_informative(counter, rate) for counter in rate.counters]
    means = readings.values.mean(axis=0)
    for name, counter, mean, tells in zip(names, rate.counters, means, informative, strict=True):
        fields = dict(zip(_COUNTER_COLUMNS, (name, counter.tpr, counter.fpr, mean), strict=True))
        printer.write({"type": "counter", **fields, "informative": tells})
    printer.write(
        {
            "type": "summary",
            "mean": posterior.mean,
            "low": low,
            "high": high,
            "level": args.level,
            "mode": posterior.mode,
            "naive": naive.posterior.mean,
            "intervals": rate.intervals,
            "informative": any(informative),
            "filter": args.filter,
            **dates,
        }
    )


def _describe(record: Record) -> str:
    if record["type"] == "counter":
        return (
            "{name}: reads {mean_reading:.4g} on average; "
            "counts {tpr:.1%} of events and {fpr:.2%} of empty slots"
        ).format_map(record)
    rate = "{mean:.4g} events an interval" if record["informative"] else "unknown"
    period = "\nPeriod:     {date} to {last_date}" if "date" in record else ""
    return (
        f"True rate:  {rate}, {100 * record['level']:g}% within {{low:.4g}} to {{high:.4g}}\n"
        "Naive rate: {naive:.4g}, taking the {intervals} intervals' readings at their word" + period
    ).format_map(record)
