"""Builds the loop for two sensors, of which neither waits for the other."""

from nextbeat._viper import const
from nextbeat_device import boot
from nextbeat_device.wearable_loop import WearableLoop

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from nextbeat_device._types import Port


def load(settings: "dict[str, Any]", port: "Port | None") -> WearableLoop:
    """`boot.load`, for settings of two sensors."""
    return WearableLoop(_open(settings), _open(settings["pulse"]), port, **settings["loop"])


def _open(settings: "dict[str, Any]") -> "Any":
    driver = boot.import_driver(settings)
    try:
        return boot.open_sensor(driver, settings)
    except OSError as error:
        from nextbeat_device.sensors.awaited import AwaitedSensor

        print("nextbeat:", error)
        sensor = AwaitedSensor(driver, boot.open_i2c(**settings["pins"]), settings["driver"])
        sensor.poll_ms = settings["poll_ms"]
        return sensor
