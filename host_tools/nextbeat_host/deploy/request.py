"""What the user asks of a deploy, and the settings on the board that fill in the rest."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from nextbeat_device import boot
from nextbeat_device.loop import build_pipeline
from nextbeat_device.sensors.fifo import FifoSensor
from nextbeat_host.deploy.pins import Pins
from nextbeat_host.errors import InputError
from nextbeat_host.sensors import ANALOG, DriverOptions, sensor_names, signal_of

_POLL_RANGE_MS = (10, 250)  # the smallest FIFO lasts 320 ms at the highest rate
_ANY_COUNTS_PER_G = 8192


@dataclass(frozen=True)
class Request:
    """What to deploy. With no `sensors`, it takes those on the bus. `loop` is `Loop`'s keywords."""

    sensors: tuple[str, ...] = ()
    pins: Pins = field(default_factory=Pins)
    driver: DriverOptions = field(default_factory=DriverOptions)
    loop: Mapping[str, Any] = field(default_factory=dict)
    poll_ms: int | None = None
    bytecode: bool = False
    plotter: bool = False  # print for a plotter, in place of the records
    force: bool = False  # set the user's own main.py aside
    keep_main: bool = False  # install and test, and leave main.py as it is
    fresh: bool = False  # forget the settings that the board has

    def __post_init__(self) -> None:
        low, high = _POLL_RANGE_MS
        if self.poll_ms is not None and not low <= self.poll_ms <= high:
            raise InputError(f"--poll-ms must be from {low} to {high}, not {self.poll_ms}")
        if self.sensors:
            self.driver.arguments(self.sensors)


def board_settings(request: Request, pins: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """What nextbeat.json holds, given each sensor's pins. One sensor needs only version 1."""
    first, *second = (
        {
            "sensor": sensor,
            "pins": dict(pins[sensor]),
            "driver": keywords,
            "poll_ms": request.poll_ms or FifoSensor.poll_ms,
        }
        for sensor, keywords in request.driver.arguments(list(pins)).items()
    )
    settings = {"version": boot.SETTINGS_VERSION, **first, "loop": dict(request.loop)}
    if second:
        settings |= {"version": boot.BOTH_SETTINGS_VERSION, "pulse": second[0]}
    return settings


def each_sensor(settings: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The part of the settings that describes each sensor."""
    if settings["version"] == boot.BOTH_SETTINGS_VERSION:
        return [settings, settings["pulse"]]
    if settings["version"] == boot.SETTINGS_VERSION:
        return [settings]
    raise ValueError(f"it is of version {settings['version']}")


def stored_request(contents: bytes) -> Request:
    """The request that would store `contents` as nextbeat.json, which a user may have edited."""
    try:
        settings = json.loads(contents)
        parts = each_sensor(settings)
        sensors = tuple(part["sensor"] for part in parts)
        if sensor_names(",".join(sensors), ANALOG) != sensors:
            raise ValueError(f"it names {' and '.join(sensors)}")
        keywords = {name: value for name, value in settings["loop"].items() if name != "alarm"}
        build_pipeline(signal_of(*sensors), 1, _ANY_COUNTS_PER_G, **keywords)
        if (pins := parts[0]["pins"] | parts[-1]["pins"]) != parts[-1]["pins"] | parts[0]["pins"]:
            raise ValueError("its sensors are on different buses")
        return Request(
            sensors,
            Pins(**pins),
            DriverOptions.from_arguments({part["sensor"]: part["driver"] for part in parts}),
            settings["loop"],
            settings["poll_ms"],
        )
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"the board's {boot.SETTINGS_FILE} cannot be kept ({type(error).__name__}: {error}): "
            "mend it, or give --fresh to replace it"
        ) from None


def completed(request: Request, stored: Request, sensors: tuple[str, ...]) -> Request:
    """`request` for `sensors`, with what it leaves open taken from `stored` if that still suits."""
    arguments, loop = request.driver.arguments(sensors), dict(stored.loop)
    if stored.sensors:
        kept = stored.driver.arguments(stored.sensors)
        arguments = {sensor: kept.get(sensor, {}) | arguments[sensor] for sensor in sensors}
        # Of two sensors, the count is the first one's and the period the last one's.
        for name, place in (("count", 0), ("period_ms", -1)):
            if signal_of(sensors[place]) != signal_of(stored.sensors[place]):
                loop.pop(name, None)
    return replace(
        request,
        sensors=sensors,
        driver=DriverOptions.from_arguments(arguments),
        loop=loop | dict(request.loop),
        poll_ms=request.poll_ms or stored.poll_ms,
        plotter=request.plotter or stored.plotter,
    )
