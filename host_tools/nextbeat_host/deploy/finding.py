"""Which sensors a deploy is for, and where they are wired."""

from collections.abc import Callable
from typing import Any

from nextbeat_device.sensors.fifo import identify
from nextbeat_host.deploy.board import Board, RemoteBus
from nextbeat_host.deploy.request import Request
from nextbeat_host.errors import InputError, UnavailableError
from nextbeat_host.link import RawRepl
from nextbeat_host.sensors import ANALOG, I2C_DRIVERS, SENSED, sensors_on, signal_of


def find_sensors(
    repl: RawRepl, board: Board, request: Request, stored: Request, report: Callable[[str], None]
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """Each sensor's pins; and for each that is expected and does not answer, why not."""
    expected = request.sensors or stored.sensors
    if not request.sensors and expected == (ANALOG,) and request.pins.of_i2c():
        expected = ()
    if expected == (ANALOG,):
        return {ANALOG: (request.pins or stored.pins.of_adc()).for_adc(board)}, {}

    given = request.pins.of_i2c() if ANALOG in expected else request.pins
    i2c = (given or stored.pins.of_i2c()).for_i2c(board)
    where = f"bus {i2c['bus']}" if i2c["sda"] is None else f"SDA {i2c['sda']}, SCL {i2c['scl']}"
    bus = RemoteBus(repl, i2c)
    sensors = request.sensors or _unnamed(bus, where, request, expected, stored)
    pins, troubles = {}, {}
    for sensor in sensors:
        if sensor == ANALOG:
            pins[sensor] = (request.pins.of_adc() or stored.pins.of_adc()).for_adc(board)
            continue
        pins[sensor] = i2c
        try:
            wanted = _address(sensor, request, stored) if sensor == sensors[0] else 0
            _, address, chip_id = identify(bus, [I2C_DRIVERS[sensor]], wanted)
            report(f"found {sensor} at {address:#04x} with id {chip_id:#04x} ({where})")
        except OSError as error:
            troubles[sensor] = f"{error} ({where})"
    if troubles and request.sensors:
        _refuse_if_another_answers(bus, sensors, troubles)
    return pins, troubles


def _address(sensor: str, request: Request, stored: Request) -> int:
    kept = stored.driver.address if stored.sensors[:1] == (sensor,) else None
    return request.driver.address or kept or 0


def _unnamed(
    bus: RemoteBus, where: str, request: Request, expected: tuple[str, ...], stored: Request
) -> tuple[str, ...]:
    """Whatever answers, a stored sensor before another of its kind.

    A board that had two keeps the one that is away. A main.py of the user's gains no second.
    """
    answering = []
    for sensor in filter(I2C_DRIVERS.__contains__, expected):
        try:
            address = _address(sensor, request, stored) if sensor == expected[0] else 0
            identify(bus, [I2C_DRIVERS[sensor]], address)
            answering.append(sensor)
        except OSError:
            pass
    if request.keep_main and answering:
        return expected
    try:
        found = sensors_on(bus, request.driver.address)
    except OSError as error:
        if not expected:
            raise UnavailableError(f"{error} ({where})") from None
        return expected
    away = expected if len(expected) > 1 else ()
    wired = [ANALOG] if ANALOG in expected else []
    chosen = {signal_of(sensor): sensor for sensor in (*away, *found, *answering, *wired)}
    return tuple(chosen[signal] for signal in SENSED if signal in chosen)


def _refuse_if_another_answers(
    bus: RemoteBus, sensors: tuple[str, ...], troubles: dict[str, str]
) -> None:
    try:
        others = [sensor for sensor in sensors_on(bus) if sensor not in sensors]
    except OSError:
        return
    for missing, trouble in troubles.items():
        for other in others:
            if len(sensors) == 1 or signal_of(other) == signal_of(missing):
                named = ",".join(other if sensor == missing else sensor for sensor in sensors)
                raise InputError(f"{trouble}; there is a {other}, for which give --sensor {named}")
