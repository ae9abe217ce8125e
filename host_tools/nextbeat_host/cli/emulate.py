"""nextbeat emulate: an emulated Pico on a pty, until Ctrl-C."""

import argparse
import contextlib
import signal
import threading
from pathlib import Path

from nextbeat_host.cli._trace_options import add_trace_options, read_options
from nextbeat_host.cli.output import warn
from nextbeat_host.emulator import Pico, emulated_port
from nextbeat_host.emulator.sensing import attach_sensor
from nextbeat_host.errors import InputError
from nextbeat_host.traces import open_trace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sensor",
        metavar="NAME",
        help="mpu6050, lsm6ds3, lsm6dsox, lis3dh, max30102 or analog; or two, as in "
        "mpu6050,max30102",
    )
    parser.add_argument("--trace", help="the recording that the sensor feels (a simulated one)")
    parser.add_argument(
        "--image", type=Path, metavar="FILE.uf2", help="your own RPI_PICO firmware (1.27.0)"
    )
    parser.add_argument(
        "--speed", type=float, default=1.0, help="at most this many times real time (1)"
    )
    add_trace_options(parser)


def run(args: argparse.Namespace) -> int:
    if not 0.01 <= args.speed <= 100:
        raise InputError(f"--speed must be from 0.01 to 100, not {args.speed:g}")
    trace = None if args.trace is None else open_trace(args.trace, read_options(args))
    pico = Pico(args.image)
    remarks = [attach_sensor(pico, args.sensor, trace)] if args.sensor or trace else []
    if trace is not None:
        remarks += [f"{trace.name}: {line}" for line in (trace.understood, *trace.warnings)]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), emulated_port(pico, args.speed) as port:
        print(port, flush=True)
        for remark in remarks:
            warn(remark)
        warn(f"in another terminal, run nextbeat deploy --port {port}; Ctrl-C here ends the board")
        threading.Event().wait()
    return 0
