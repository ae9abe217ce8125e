"""Builds the loop that `nextbeat deploy` described in nextbeat.json."""

import json

from nextbeat._viper import const
from nextbeat_device.clock import sleep_ms
from nextbeat_device.loop import Loop

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from nextbeat_device._types import Port

SETTINGS_FILE = "nextbeat.json"
SETTINGS_VERSION = const(1)
BOTH_SETTINGS_VERSION = const(2)  # which describes a second sensor, in "pulse"
_RETRY_MS = const(2000)


def read_settings(path: str = SETTINGS_FILE) -> "dict[str, Any]":
    with open(path) as file:
        settings = json.load(file)
    if settings["version"] not in (SETTINGS_VERSION, BOTH_SETTINGS_VERSION):
        raise ValueError("%s is from another version: run nextbeat deploy --fresh" % path)
    return settings


def open_i2c(bus: "int | None", sda: "int | str | None", scl: "int | str | None") -> "Any":
    """Hardware I2C, on its usual pins if none are given; or with no `bus`, I2C in software."""
    import machine

    pins = {} if sda is None else {"sda": machine.Pin(sda), "scl": machine.Pin(scl)}
    if bus is None:
        return machine.SoftI2C(freq=400_000, **pins)
    return machine.I2C(bus, freq=400_000, **pins)


def import_driver(settings: "dict[str, Any]") -> "Any":
    name = settings["sensor"]
    module = __import__("nextbeat_device.sensors." + name, None, None, (name,))
    return getattr(module, "AnalogPulse" if name == "analog" else name.upper())


def open_sensor(driver: "Any", settings: "dict[str, Any]") -> "Any":
    """Raises OSError if the sensor does not answer."""
    if settings["sensor"] == "analog":
        return driver.on_pin(settings["pins"]["adc"], **settings["driver"])
    sensor = driver(open_i2c(**settings["pins"]), **settings["driver"])
    sensor.poll_ms = settings["poll_ms"]
    return sensor


def wait_for_sensor(driver: "Any", settings: "dict[str, Any]") -> "Any":
    """Until the sensor answers, say why not and try again."""
    while True:
        try:
            return open_sensor(driver, settings)
        except OSError as error:
            print("nextbeat:", error)
            sleep_ms(_RETRY_MS)


def load(path: str = SETTINGS_FILE, count: int = 0, port: "Port | None" = None) -> Loop:
    """The loop, ready to run, and counting on from `count`."""
    settings = read_settings(path)
    if count:
        settings["loop"]["count"] = count
    if settings["version"] == BOTH_SETTINGS_VERSION:
        return __import__("nextbeat_device.boot_both", None, None, ("load",)).load(settings, port)
    return Loop(wait_for_sensor(import_driver(settings), settings), port, **settings["loop"])
