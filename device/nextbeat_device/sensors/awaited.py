"""An I2C sensor that is not there yet."""

from nextbeat._viper import const
from nextbeat_device.clock import ticks_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from nextbeat_device.sensors.bus import Bus

_MASK = const((1 << 29) - 1)
_RETRY_MS = const(2000)


class AwaitedSensor:
    """Stands in for `driver(i2c, **options)` until its chip answers, and then passes its rows on.

    Each look that does not find the chip is a fault.
    """

    def __init__(self, driver: "Any", i2c: "Bus", options: "dict[str, Any]") -> None:
        self.name, self.signal, self.poll_ms = driver.name, driver.signal, driver.poll_ms
        self.channels, self.counts_per_g = driver.channels, driver.counts_per_g
        self.rate_hz = options.get("rate_hz") or driver.RATES_HZ[0]
        self.faults = 1
        self._driver, self._i2c, self._options = driver, i2c, options
        self._addresses = (options["address"],) if options.get("address") else driver.ADDRESSES
        self._chip_id = bytearray(1)
        self._looked_ms = ticks_ms()
        self._sensor: Any = None

    def read(self, rows: "array[int]") -> int:
        """The driver's `read`. To start the chip, it allocates and takes a tenth of a second."""
        if self._sensor is not None:
            count = self._sensor.read(rows)
            self.faults = self._sensor.faults
            return count
        if (ticks_ms() - self._looked_ms) & _MASK >= _RETRY_MS:
            self._looked_ms = ticks_ms()
            for address in self._addresses:
                if self._start(address):
                    return 0
            self.faults = (self.faults + 1) & _MASK
        return 0

    def _start(self, address: int) -> bool:
        try:
            # The driver's own search would sleep between tries, and hold up the other sensor.
            self._i2c.readfrom_mem_into(address, self._driver.ID_REGISTER, self._chip_id)
            if self._chip_id not in self._driver.IDS:
                return False
            self._sensor = self._driver(self._i2c, **self._options)
        except OSError:
            return False
        self._sensor.faults = self.faults
        return True
