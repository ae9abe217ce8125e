"""What the user asks of a deploy, and the settings on the board that fill in the rest."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nextbeat_device import boot
from nextbeat_device.loop import build_pipeline
from nextbeat_device.sensors.analog import AnalogPulse
from nextbeat_device.sensors.fifo import FifoSensor
from nextbeat_host.deploy.pins import Pins
from nextbeat_host.errors import InputError
from nextbeat_host.sensors import ANALOG, I2C_DRIVERS, DriverOptions

_POLL_RANGE_MS = (10, 250)  # the smallest FIFO lasts 320 ms at the highest rate


@dataclass(frozen=True)
class Request:
    """What to deploy. `sensor` None takes whichever is on the bus; `loop` is `Loop`'s keywords."""

    sensor: str | None = None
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
        if self.sensor is not None:
            self.driver.arguments(self.sensor)


def driver_for(sensor: str) -> Any:
    return AnalogPulse if sensor == ANALOG else I2C_DRIVERS[sensor]


def board_settings(request: Request, sensor: str, pins: Mapping[str, Any]) -> dict[str, Any]:
    """What nextbeat.json holds."""
    return {
        "version": boot.SETTINGS_VERSION,
        "sensor": sensor,
        "pins": dict(pins),
        "driver": request.driver.arguments(sensor),
        "poll_ms": request.poll_ms or FifoSensor.poll_ms,
        "loop": dict(request.loop),
    }


def stored_request(contents: bytes) -> Request:
    """The request that would store `contents` as nextbeat.json, which a user may have edited."""
    try:
        settings = json.loads(contents)
        if settings["version"] != boot.SETTINGS_VERSION:
            raise ValueError(f"it is of version {settings['version']}")
        driver = driver_for(settings["sensor"])
        keywords = {name: value for name, value in settings["loop"].items() if name != "alarm"}
        build_pipeline(driver.signal, driver.channels, driver.counts_per_g, **keywords)
        return Request(
            settings["sensor"],
            Pins(**settings["pins"]),
            DriverOptions(**settings["driver"]),
            settings["loop"],
            settings["poll_ms"],
        )
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"the board's {boot.SETTINGS_FILE} cannot be kept ({type(error).__name__}: {error}): "
            "mend it, or give --fresh to replace it"
        ) from None


def completed(request: Request, stored: Request, sensor: str) -> Request:
    """`request` for `sensor`, with what it leaves open taken from `stored` if that still suits."""
    driver, loop = request.driver, dict(stored.loop)
    if sensor == stored.sensor:
        chosen = {name: value for name, value in asdict(driver).items() if value is not None}
        driver = replace(stored.driver, **chosen)
    elif stored.sensor and driver_for(sensor).signal != driver_for(stored.sensor).signal:
        loop = {name: value for name, value in loop.items() if name not in ("period_ms", "count")}
    return replace(
        request,
        sensor=sensor,
        driver=driver,
        loop=loop | dict(request.loop),
        poll_ms=request.poll_ms or stored.poll_ms,
        plotter=request.plotter or stored.plotter,
    )
