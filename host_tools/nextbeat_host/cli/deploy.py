"""nextbeat deploy: install on a board, test it there, and start it at boot."""

import argparse

from nextbeat_host.cli._progress import Progress
from nextbeat_host.cli._sensor_options import add_sensor_options, driver_options, loop_options
from nextbeat_host.cli.output import warn
from nextbeat_host.deploy import Pins, Request, deploy
from nextbeat_host.link import find_port
from nextbeat_host.sensors import ANALOG, I2C_DRIVERS, sensor_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's serial port (found if there is one board)")
    parser.add_argument(
        "--sensor",
        metavar="NAME",
        help=f"{', '.join(I2C_DRIVERS)} or {ANALOG}; or an accelerometer and a pulse sensor, as "
        "in mpu6050,max30102 (those on I2C are found if not given)",
    )
    parser.add_argument("--bytecode", action="store_true", help="do without viper: slower")
    parser.add_argument(
        "--plotter", action="store_true", help="print for Thonny's or Arduino's plotter instead"
    )
    parser.add_argument(
        "--fresh", action="store_true", help="forget the settings on the board (they are kept)"
    )
    main = parser.add_mutually_exclusive_group()
    main.add_argument("--force", action="store_true", help="rename a main.py of your own")
    main.add_argument("--keep-main", action="store_true", help="install, and leave main.py alone")
    pins = parser.add_argument_group("pins (a Pico's are 4, 5 and 26; an ESP32's 21, 22 and 34)")
    pins.add_argument("--sda", type=pin, metavar="PIN")
    pins.add_argument("--scl", type=pin, metavar="PIN")
    pins.add_argument("--adc", type=pin, metavar="PIN")
    pins.add_argument("--bus", type=int, metavar="N", help="the I2C controller")
    pins.add_argument(
        "--poll-ms",
        type=int,
        metavar="MS",
        help="between reads of an I2C sensor: shorter is prompter, longer is cheaper (120)",
    )
    add_sensor_options(parser)


def pin(text: str) -> int | str:
    """A number, also as GP4 or GPIO4, or else the firmware's own name for a pin."""
    number = text.upper().removeprefix("GPIO").removeprefix("GP")
    return int(number) if number.isdecimal() else text


def run(args: argparse.Namespace) -> int:
    request = Request(
        sensors=sensor_names(args.sensor, ANALOG),
        pins=Pins(args.sda, args.scl, args.bus, args.adc),
        driver=driver_options(args),
        loop=loop_options(args),
        poll_ms=args.poll_ms,
        bytecode=args.bytecode,
        plotter=args.plotter,
        force=args.force,
        keep_main=args.keep_main,
        fresh=args.fresh,
    )
    port = find_port(args.port)
    progress = Progress()

    def report(step: str) -> None:
        progress.clear()
        warn(step)

    try:
        deployed = deploy(port, request, report, progress)
    finally:
        progress.clear()
    sensor = " and ".join(deployed.sensors)
    if args.keep_main:
        print("Installed. To start it: from nextbeat_device.boot import load; load().run()")
    elif deployed.plotter:
        print(f"Running with {sensor}, now and at every boot. Next: open a plotter on {port}")
    else:
        print(f"Running with {sensor}, now and at every boot. Next: nextbeat monitor --port {port}")
    return 0
