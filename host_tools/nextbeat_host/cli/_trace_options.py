"""The options of every command that reads a trace."""

import argparse

from nextbeat_host.errors import InputError
from nextbeat_host.traces.options import SIGNALS, ReadOptions


def add_trace_options(parser: argparse.ArgumentParser) -> None:
    """Add --signal, --rate, --columns, --units and --period."""
    group = parser.add_argument_group("reading a trace (found from the file unless given)")
    group.add_argument("--signal", choices=SIGNALS, help="what to take from the trace")
    group.add_argument(
        "--rate", type=float, metavar="HZ", help="samples a second, in place of a time column"
    )
    group.add_argument(
        "--columns", metavar="TIME,X,Y,Z", help="names or numbers from 1: the time, then the values"
    )
    group.add_argument(
        "--units",
        metavar="UNIT[,UNIT]",
        help="of time (s, ms, us, ns, min, days) and acceleration (g, mg, m/s^2, counts as 8192/g)",
    )
    group.add_argument(
        "--period",
        metavar="LOW:HIGH",
        help="the range of the period, in seconds; for events, in the unit of their times",
    )


def read_options(args: argparse.Namespace) -> ReadOptions:
    """What those options say."""
    columns = None if args.columns is None else tuple(args.columns.split(","))
    period = None if args.period is None else parse_period(args.period)
    return ReadOptions(args.signal, args.rate, columns, args.units, period)


def parse_period(text: str) -> tuple[float, float]:
    """LOW:HIGH as two numbers."""
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"--period takes LOW:HIGH, such as 0.4:1.5, not {text!r}") from None
    return low, high
