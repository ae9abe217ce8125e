"""The steps of a deploy, in an order that can be cut anywhere and run again."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nextbeat_device import boot, selftest
from nextbeat_device.sensors.bus import identify
from nextbeat_device.sensors.find import DRIVERS
from nextbeat_host import firmware
from nextbeat_host.deploy import checks, files
from nextbeat_host.deploy.board import Board, RemoteBus, describe
from nextbeat_host.deploy.pins import Pins
from nextbeat_host.deploy.request import (
    Request,
    board_settings,
    completed,
    driver_for,
    stored_request,
)
from nextbeat_host.errors import BoardLostError, InputError, UnavailableError
from nextbeat_host.link import RawRepl, open_port
from nextbeat_host.sensors import ANALOG, I2C_DRIVERS

_PIPELINES = {"steps": "nextbeat.pedometer", "pulse": "nextbeat.pulse_monitor"}

Report = Callable[[str], None]


def modules_for(sensor: str, alarm: bool = False, plotter: bool = False) -> list[str]:
    """The modules that a board with this sensor is given."""
    return firmware.import_closure(
        "nextbeat_device.boot",
        "nextbeat_device.selftest",
        f"nextbeat_device.sensors.{sensor}",
        _PIPELINES[driver_for(sensor).signal],
        *(["nextbeat.alarm"] if alarm else []),
        *(["nextbeat_device.plotter"] if plotter else []),
    )


def selftest_parts(sensor: str, alarm: bool = False) -> list[str]:
    """Those that run the kernels of these modules."""
    wanted = (driver_for(sensor).signal, sensor, "alarm" if alarm else None)
    return [part for part in selftest.PARTS if part in wanted]


def deploy(port: str, request: Request, report: Report, progress: Report) -> Request:
    """Deploy, telling `report` of each step and `progress` of each file. Returns what was deployed.

    A sensor that was named and does not answer is an error, raised once all is installed.
    """
    # One connection throughout: closing it may reset the board.
    with open_port(port) as serial, RawRepl(serial) as repl:
        board = describe(repl)
        target = replace(board.target, arch=None) if request.bytecode else board.target
        report(f"{board.machine}, MicroPython {board.version}: {target}")
        try:
            checks.check_heap(board)
            _refuse_own_main(board, request)
            stored = _stored(board, request, report)
            sensor, pins, trouble = _find_sensor(repl, board, request, stored, report)
            request = completed(request, stored, sensor)
            alarm = request.loop.get("alarm", False)
            present = files.survey(repl, board.lib)
            # What an earlier install left is renewed too, so that no program mixes two versions.
            modules = firmware.import_closure(
                *modules_for(sensor, alarm, request.plotter),
                *files.installed_modules(board.lib, present),
            )
            built = firmware.build(target, modules)
        except (InputError, UnavailableError):
            repl.restart()  # nothing has changed, so let the board get on with what it ran
            raise

        if board.main in files.MAINS:
            files.remove(repl, ["main.py"])
        files.install(repl, board.lib, built, report, progress)
        try:
            checks.check_answers(repl, selftest_parts(sensor, alarm))
        except checks.SelfTestError as error:
            if target.arch is None:
                raise
            _recover(repl, error)
            report(f"{error.cause}; falling back to bytecode, which is slower")
            built = firmware.build(replace(target, arch=None), modules)
            files.install(repl, board.lib, built, report, progress)
            checks.check_answers(repl, selftest_parts(sensor, alarm))
        report("self-test passed")

        settings = board_settings(request, sensor, pins)
        if not trouble:
            report(f"{sensor} delivers {checks.check_sensor(repl, settings)} samples a second")
        files.write(repl, boot.SETTINGS_FILE, json.dumps(settings).encode() + b"\n")
        files.remove_linked_program(repl, board, present)
        _start(repl, board, request, report)
    if trouble:
        raise UnavailableError(f"nextbeat is installed and waits for its sensor, but {trouble}")
    return request


def _refuse_own_main(board: Board, request: Request) -> None:
    if files.has_own_main(board) and not (request.force or request.keep_main):
        raise InputError(
            "the board has a main.py of your own: give --force to rename it and start nextbeat "
            "at boot, or --keep-main to install beside it"
        )


def _stored(board: Board, request: Request, report: Report) -> Request:
    """What the last deploy was asked, or an empty request."""
    if request.fresh or not board.settings:
        return Request()
    stored = stored_request(board.settings)
    report(f"keeping the settings for {stored.sensor} that are not given (--fresh forgets them)")
    return replace(stored, plotter=board.main == files.PLOTTER_MAIN)


def _find_sensor(
    repl: RawRepl, board: Board, request: Request, stored: Request, report: Report
) -> tuple[str, dict[str, Any], str]:
    """The sensor's name and pins, and why it does not answer if it is known and does not."""
    wired_to_i2c = request.pins.sda is not None or request.pins.bus is not None
    sensor = request.sensor or (None if stored.sensor == ANALOG and wired_to_i2c else stored.sensor)
    is_wired_as_before = request.pins == Pins() and (sensor == ANALOG) == (stored.sensor == ANALOG)
    wiring = stored.pins if is_wired_as_before else request.pins
    if sensor == ANALOG:
        return ANALOG, wiring.for_adc(board), ""
    pins = wiring.for_i2c(board)
    where = f"bus {pins['bus']}" if pins["sda"] is None else f"SDA {pins['sda']}, SCL {pins['scl']}"
    bus = RemoteBus(repl, pins)
    wanted = DRIVERS if sensor is None else [I2C_DRIVERS[sensor]]
    address = request.driver.address or (stored.driver.address if sensor == stored.sensor else 0)
    try:
        driver, address, chip_id = identify(bus, wanted, address or 0)
    except OSError as error:
        trouble = f"{error} ({where})"
        if sensor is None:
            raise UnavailableError(trouble) from None
        try:
            driver, address, chip_id = identify(bus, [it for it in DRIVERS if it not in wanted])
        except OSError:
            return sensor, pins, trouble
        if request.sensor is not None:
            raise InputError(
                f"{trouble}; there is a {driver.name}, for which give --sensor {driver.name}"
            ) from None
    report(f"found {driver.name} at {address:#04x} with id {chip_id:#04x} ({where})")
    return driver.name, pins, ""


def _recover(repl: RawRepl, failure: checks.SelfTestError) -> None:
    """Bad machine code may have crashed the board, or written anywhere in its memory."""
    try:
        repl.enter()
    except (BoardLostError, UnavailableError):
        raise failure from None


def _start(repl: RawRepl, board: Board, request: Request, report: Report) -> None:
    if files.has_own_main(board) and not request.keep_main:
        report(f"your main.py is now {files.set_main_aside(repl, board)}")
    writes_main = board.main in files.MAINS or not request.keep_main
    if writes_main:
        files.write(repl, "main.py", files.PLOTTER_MAIN if request.plotter else files.LIBRARY_MAIN)
    repl.restart(await_line=writes_main)
