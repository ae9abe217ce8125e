"""Finding a chip on the I2C bus."""

from nextbeat._viper import const
from nextbeat_device.clock import sleep_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Protocol, TypeVar

    class Bus(Protocol):
        """The part of `machine.I2C` that the drivers use."""

        def readfrom_mem_into(self, address: int, register: int, buffer: Any) -> None: ...

        def writeto(self, address: int, buffer: Any) -> None: ...

    class Findable(Protocol):
        """What a driver says of its chip, so that it can be found."""

        name: str
        ADDRESSES: bytes
        ID_REGISTER: int
        IDS: bytes

    Driver = TypeVar("Driver", bound=Findable)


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
    i2c: "Bus", drivers: "Sequence[type[Driver]]", address: int = 0
) -> "tuple[type[Driver], int, int]":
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
