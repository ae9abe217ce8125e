"""nextbeat run: the board's loop on a Raspberry Pi, writing the board's stream."""

import argparse
import contextlib
import signal
from collections.abc import Callable

from nextbeat_device.loop import Loop
from nextbeat_device.wearable_loop import WearableLoop
from nextbeat_host.cli._sensor_options import add_sensor_options, driver_options, loop_options
from nextbeat_host.cli.output import warn
from nextbeat_host.pi import open_sensors, open_stream
from nextbeat_host.sensors import CAMERA, I2C_DRIVERS, sensor_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sensor",
        metavar="NAME",
        help=f"{', '.join(I2C_DRIVERS)} or {CAMERA}; or an accelerometer and a pulse sensor, as "
        "in mpu6050,max30102 (those on I2C are found if not given)",
    )
    parser.add_argument("--port", help="a serial port to write to (standard output)")
    parser.add_argument("--bus", type=int, default=1, metavar="N", help="/dev/i2c-N (1)")
    add_sensor_options(parser)


def run(args: argparse.Namespace) -> int:
    names = sensor_names(args.sensor, CAMERA)
    options, settings = driver_options(args), loop_options(args)
    with (
        open_sensors(names, args.bus, options, warn) as sensors,
        open_stream(args.port, warn) as stream,
    ):
        build: Callable[..., Loop] = Loop if len(sensors) == 1 else WearableLoop
        loop = build(*sensors, stream, **settings)
        reading = " and ".join(f"{sensor.name} at {sensor.rate_hz} Hz" for sensor in sensors)
        warn(f"reading {reading}; Ctrl-C stops")
        # Between bursts, so that no line is cut and the summary counts every beat.
        with contextlib.ExitStack() as handlers:
            for number in (signal.SIGINT, signal.SIGTERM):
                before = signal.signal(number, lambda *_: _stop(loop))
                handlers.callback(signal.signal, number, before)
            loop.run()
        for lane in loop.lanes:
            lane.pipeline.summarize()
    return 0


def _stop(loop: Loop) -> None:
    if not loop.running:  # asked twice: a camera that gives no frame holds the loop
        raise KeyboardInterrupt
    loop.running = False
