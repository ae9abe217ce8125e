"""The steps of a deploy, in an order that can be cut anywhere and run again."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from nextbeat_device import boot
from nextbeat_device.sensors.analog import AnalogPulse
from nextbeat_device.sensors.bus import identify
from nextbeat_device.sensors.fifo import FifoSensor
from nextbeat_device.sensors.find import DRIVERS
from nextbeat_host import firmware
from nextbeat_host.deploy import checks, files
from nextbeat_host.deploy.board import Board, RemoteBus, describe
from nextbeat_host.deploy.pins import Pins
from nextbeat_host.errors import InputError, UnavailableError
from nextbeat_host.link import RawRepl, open_port
from nextbeat_host.sensors import ANALOG, I2C_DRIVERS, DriverOptions

_PIPELINES = {"steps": "nextbeat.pedometer", "pulse": "nextbeat.pulse_monitor"}
_POLL_RANGE_MS = (10, 250)  # the smallest FIFO lasts 320 ms at the highest rate

Report = Callable[[str], None]


@dataclass(frozen=True)
class Request:
    """What to deploy. `sensor` None takes whichever is on the bus; `loop` is `Loop`'s keywords."""

    sensor: str | None = None
    pins: Pins = field(default_factory=Pins)
    driver: DriverOptions = field(default_factory=DriverOptions)
    loop: Mapping[str, Any] = field(default_factory=dict)
    poll_ms: int = FifoSensor.poll_ms
    bytecode: bool = False
    plotter: bool = False  # print for a plotter, in place of the records
    force: bool = False  # set the user's own main.py aside
    keep_main: bool = False  # install and test, and leave main.py as it is

    def __post_init__(self) -> None:
        if not _POLL_RANGE_MS[0] <= self.poll_ms <= _POLL_RANGE_MS[1]:
            low, high = _POLL_RANGE_MS
            raise InputError(f"--poll-ms must be from {low} to {high}, not {self.poll_ms}")
        if self.sensor is not None:
            self.driver.arguments(self.sensor)


def modules_for(sensor: str, alarm: bool = False, plotter: bool = False) -> list[str]:
    """The modules that a board with this sensor is given."""
    return firmware.import_closure(
        "nextbeat_device.boot",
        "nextbeat_device.selftest",
        f"nextbeat_device.sensors.{sensor}",
        _PIPELINES[_driver(sensor).signal],
        *(["nextbeat.alarm"] if alarm else []),
        *(["nextbeat_device.plotter"] if plotter else []),
    )


def board_settings(request: Request, sensor: str, pins: Mapping[str, Any]) -> bytes:
    """The contents of nextbeat.json."""
    settings = {
        "version": boot.SETTINGS_VERSION,
        "sensor": sensor,
        "pins": pins,
        "driver": request.driver.arguments(sensor),
        "poll_ms": request.poll_ms,
        "loop": request.loop,
    }
    return json.dumps(settings).encode() + b"\n"


def deploy(port: str, request: Request, report: Report, progress: Report) -> str:
    """Deploy, telling `report` of each step and `progress` of each file. Returns the sensor.

    A sensor that was named and does not answer is an error, raised once all is installed.
    """
    with open_port(port) as serial, RawRepl(serial) as repl:
        board = describe(repl)
        target = replace(board.target, arch=None) if request.bytecode else board.target
        report(f"{board.machine}, MicroPython {board.version}: {target}")
        writes_main = board.main in files.MAINS or not request.keep_main
        main = files.PLOTTER_MAIN if request.plotter else files.LIBRARY_MAIN
        try:
            _refuse_own_main(board, request)
            sensor, pins, trouble = _find_sensor(repl, board, request, report)
            settings = board_settings(request, sensor, pins)
            modules = modules_for(sensor, request.loop.get("alarm", False), request.plotter)
            built = firmware.build(target, modules)
        except (InputError, UnavailableError):
            repl.restart()  # nothing has changed, so let the board get on with what it ran
            raise
        if board.main in files.MAINS:
            files.remove(repl, ["main.py"])
        missing = files.prepare(repl, board.lib, built)
    if missing:
        report(f"copying {len(missing)} of {len(built)} files")
        files.copy(port, missing, progress)
    with open_port(port) as serial, RawRepl(serial) as repl:
        files.write(repl, boot.SETTINGS_FILE, settings)
        driver = _driver(sensor)
        checks.check_answers(repl, driver.signal, driver.channels, driver.counts_per_g)
        report("self-test passed")
        if not trouble:
            report(f"{sensor} delivers {checks.check_sensor(repl)} samples a second")
        if files.has_own_main(board) and not request.keep_main:
            report(f"your main.py is now {files.set_main_aside(repl, board)}")
        if writes_main:
            files.write(repl, "main.py", main)
        repl.restart(await_line=writes_main)
    if trouble:
        raise UnavailableError(f"nextbeat is installed and waits for its sensor, but {trouble}")
    return sensor


def _driver(sensor: str) -> Any:
    return AnalogPulse if sensor == ANALOG else I2C_DRIVERS[sensor]


def _refuse_own_main(board: Board, request: Request) -> None:
    if files.has_own_main(board) and not (request.force or request.keep_main):
        raise InputError(
            "the board has a main.py of your own: give --force to rename it and start nextbeat "
            "at boot, or --keep-main to install beside it"
        )


def _find_sensor(
    repl: RawRepl, board: Board, request: Request, report: Report
) -> tuple[str, dict[str, Any], str]:
    """The sensor's name and pins, and why it does not answer if it was named and does not."""
    if request.sensor == ANALOG:
        return ANALOG, request.pins.for_adc(board), ""
    pins = request.pins.for_i2c(board)
    where = f"bus {pins['bus']}" if pins["sda"] is None else f"SDA {pins['sda']}, SCL {pins['scl']}"
    bus = RemoteBus(repl, pins)
    wanted = DRIVERS if request.sensor is None else [I2C_DRIVERS[request.sensor]]
    try:
        driver, address, chip_id = identify(bus, wanted, request.driver.address or 0)
    except OSError as error:
        trouble = f"{error} ({where})"
    else:
        report(f"found {driver.name} at {address:#04x} with id {chip_id:#04x} ({where})")
        return driver.name, pins, ""
    if request.sensor is None:
        raise UnavailableError(trouble)
    try:
        other = identify(bus, [driver for driver in DRIVERS if driver not in wanted])[0]
    except OSError:
        return request.sensor, pins, trouble
    raise InputError(f"{trouble}; there is a {other.name}, for which give --sensor {other.name}")
