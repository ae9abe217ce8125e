"""The options of the commands that set up a real sensor."""

import argparse
from typing import Any

from nextbeat import defaults
from nextbeat_host.cli._trace_options import parse_period
from nextbeat_host.errors import InputError
from nextbeat_host.sensors import DriverOptions
from nextbeat_host.settings import PERIOD_RANGE_MS, Settings


def add_sensor_options(parser: argparse.ArgumentParser) -> None:
    """Add the options of the driver and of the pipeline."""
    group = parser.add_argument_group("the sensor")
    group.add_argument("--rate", type=int, metavar="HZ", help="samples a second (about 50)")
    group.add_argument(
        "--pulse-rate", type=int, metavar="HZ", help="the same, for the pulse sensor of two"
    )
    group.add_argument("--address", type=address, help="on I2C, such as 0x69 (found if not given)")
    group.add_argument("--led", choices=("ir", "red"), help="the MAX30102's channel (ir)")
    group.add_argument("--led-ma", type=int, metavar="MA", help="the MAX30102's LED current (7)")
    group = parser.add_argument_group("the pipeline")
    group.add_argument(
        "--period", metavar="LOW:HIGH", help="the period's range in seconds (of two, the pulse's)"
    )
    group.add_argument("--particles", type=int, metavar="N", help=f"({defaults.PARTICLES})")
    group.add_argument("--seed", type=int, metavar="N", help=f"({defaults.SEED})")
    group.add_argument("--alarm", action="store_true", help="report a dead, stuck or jumped sensor")


def address(text: str) -> int:
    return int(text, 0)


def driver_options(args: argparse.Namespace) -> DriverOptions:
    return DriverOptions(args.rate, args.address, args.led, args.led_ma, args.pulse_rate)


def loop_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for the loop: only those that the user chose, checked."""
    chosen = {"particles": args.particles, "seed": args.seed, "alarm": args.alarm or None}
    if args.period is not None:
        seconds = parse_period(args.period)
        if not all(0 < end <= PERIOD_RANGE_MS[1] / 1000 for end in seconds):
            raise InputError(f"--period is in seconds, such as 0.4:1.5, not {args.period!r}")
        chosen["period_ms"] = tuple(round(1000 * end) for end in seconds)
    chosen = {name: value for name, value in chosen.items() if value is not None}
    Settings("steps", 3, 1, **{"period_ms": defaults.STEP_PERIOD_MS, **chosen})
    return chosen
