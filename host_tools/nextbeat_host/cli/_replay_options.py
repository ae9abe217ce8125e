"""The options that `replay` and `compare` share."""

import argparse

from nextbeat_host.cli._trace_options import add_trace_options
from nextbeat_host.cli.output import add_format_argument
from nextbeat_host.replay import settings_for
from nextbeat_host.runtimes import RUNTIMES
from nextbeat_host.runtimes.choice import check_name
from nextbeat_host.settings import PARTICLE_RANGE, SEED_RANGE, Settings, check_within
from nextbeat_host.traces import Trace


def add_replay_options(parser: argparse.ArgumentParser) -> None:
    """Add the traces, how to read them, where to run them and what to print."""
    parser.add_argument("traces", nargs="+", metavar="TRACE", help="a recording; - for stdin")
    parser.add_argument(
        "--on",
        default="python",
        metavar="RUNTIME",
        help=f"{', '.join(RUNTIMES)} or a serial port (default: python)",
    )
    add_format_argument(parser)
    parser.add_argument("--particles", type=int, metavar="N", help="the tracker's particles")
    parser.add_argument("--seed", type=int, metavar="N", help="of the tracker's random numbers")
    parser.add_argument(
        "--alarm", action="store_true", help="also watch for a dead, stuck or jumped sensor"
    )
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with plots")
    parser.add_argument(
        "--beats-csv", metavar="FILE", help="also write a row for each beat, with its interval"
    )
    parser.add_argument(
        "--truth", metavar="FILE", help="score against your own beat times (t) or rates (t,bpm)"
    )
    add_trace_options(parser)


def check_replay_options(args: argparse.Namespace) -> None:
    """Refuse once, and before any work, what would fail for every trace."""
    check_name(args.on)
    if args.particles is not None:
        check_within("--particles", args.particles, PARTICLE_RANGE)
    if args.seed is not None:
        check_within("--seed", args.seed, SEED_RANGE)


def settings_from(args: argparse.Namespace, trace: Trace) -> Settings:
    """The settings that the options ask for."""
    return settings_for(trace, args.particles, args.seed, args.alarm)
