"""Finding a chip on the I2C bus."""

from nextbeat._viper import const
from nextbeat_device.clock import sleep_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Protocol

    from nextbeat_device.sensors.fifo import FifoSensor

    class Bus(Protocol):
        """The part of `machine.I2C` that the drivers use."""

        def readfrom_mem_into(self, address: int, register: int, buffer: Any) -> None: ...

        def writeto(self, address: int, buffer: Any) -> None: ...


def _read_id(i2c: "Bus", address: int, register: int) -> int:
    """The chip's id, or -1. A chip that has only just been powered may miss the first tries."""
    answer = bytearray(1)
    for _ in range(3):
        try:
            i2c.readfrom_mem_into(address, register, answer)
            return answer[0]
        except OSError:
            sleep_ms(10)
    return -1


def _in_hex(values: "Sequence[int]") -> str:
    return ", ".join(["0x%02x" % value for value in values])


def identify(
    i2c: "Bus", drivers: "Sequence[type[FifoSensor]]", address: int = 0
) -> "tuple[type[FifoSensor], int, int]":
    """The first of `drivers` whose chip answers, with its address and id. Writes nothing."""
    stranger = ""
    tried = []
    for driver in drivers:
        for candidate in (address,) if address else driver.ADDRESSES:
            tried.append(candidate)
            chip_id = _read_id(i2c, candidate, driver.ID_REGISTER)
            if chip_id in list(driver.IDS):
                return driver, candidate, chip_id
            if chip_id >= 0 and not stranger:
                stranger = "the chip at 0x%02x has id 0x%02x, but %s expects %s: %s" % (
                    candidate,
                    chip_id,
                    driver.name,
                    _in_hex(driver.IDS),
                    "check its power and pull-up resistors"
                    if chip_id in (0, 0xFF)
                    else "the wiring works, so this is another part",
                )
    raise OSError(
        stranger
        or "no sensor answers at %s: check power, ground and which pins are SDA and SCL"
        % _in_hex(sorted(set(tried)))
    )


def claim(
    i2c: "Bus", driver: "type[FifoSensor]", rate_hz: int, address: int
) -> "tuple[int, int, int]":
    """Check the rate, then find and reset the chip. Returns the rate, its address and its id."""
    rate_hz = rate_hz or driver.RATES_HZ[0]
    if not isinstance(rate_hz, int) or rate_hz not in driver.RATES_HZ:
        raise ValueError("rate_hz must be one of %s, not %r" % (sorted(driver.RATES_HZ), rate_hz))
    _, address, chip_id = identify(i2c, (driver,), address)
    try:
        i2c.writeto(address, driver.RESET)
    except OSError:
        pass  # some chips reset before they acknowledge
    sleep_ms(100)
    return rate_hz, address, chip_id
