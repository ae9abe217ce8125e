"""Builds the loop for two sensors, of which neither waits for the other."""

from nextbeat._viper import const
from nextbeat_device import boot
from nextbeat_device.clock import ticks_ms
from nextbeat_device.wearable_loop import WearableLoop

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from nextbeat_device._types import Port

_MASK = const((1 << 29) - 1)
_RETRY_MS = const(2000)


class AwaitedSensor:
    """Stands in for an I2C sensor that did not answer, and becomes it once it does.

    Each look that does not find it is a fault.
    """

    def __init__(self, driver: "Any", settings: "dict[str, Any]") -> None:
        self.name, self.signal = driver.name, driver.signal
        self.channels, self.counts_per_g = driver.channels, driver.counts_per_g
        self.rate_hz = settings["driver"].get("rate_hz") or driver.RATES_HZ[0]
        self.poll_ms = settings["poll_ms"]
        self.faults = 1
        self._driver, self._settings = driver, settings
        self._i2c = boot.open_i2c(**settings["pins"])
        address = settings["driver"].get("address")
        self._addresses = (address,) if address else driver.ADDRESSES
        self._answer = bytearray(1)
        self._looked_ms = ticks_ms()
        self._sensor: Any = None

    def read(self, rows: "array[int]") -> int:
        """The sensor's `read`. Allocates, and takes a tenth of a second, only to start it."""
        if self._sensor is not None:
            count = self._sensor.read(rows)
            self.faults = self._sensor.faults
            return count
        if (ticks_ms() - self._looked_ms) & _MASK >= _RETRY_MS:
            self._looked_ms = ticks_ms()
            self.faults = (self.faults + 1) & _MASK
            for address in self._addresses:
                if self._try(address):
                    break
        return 0

    def _try(self, address: int) -> bool:
        try:
            self._i2c.readfrom_mem_into(address, self._driver.ID_REGISTER, self._answer)
            if self._answer not in self._driver.IDS:
                return False
            self._sensor = boot.open_sensor(self._driver, self._settings)
        except OSError:
            return False
        self._sensor.faults = self.faults
        return True


def load(settings: "dict[str, Any]", port: "Port | None") -> WearableLoop:
    """`boot.load`, for settings of two sensors."""
    return WearableLoop(_open(settings), _open(settings["pulse"]), port, **settings["loop"])


def _open(settings: "dict[str, Any]") -> "Any":
    driver = boot.import_driver(settings)
    try:
        return boot.open_sensor(driver, settings)
    except OSError as error:
        print("nextbeat:", error)
        return AwaitedSensor(driver, settings)
