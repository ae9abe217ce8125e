"""The I2C bus as the drivers see it, and what to check when a chip is not on it."""

from nextbeat._viper import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any, Protocol

    class Bus(Protocol):
        """The part of `machine.I2C` that the drivers use."""

        def readfrom_mem_into(self, address: int, register: int, buffer: Any) -> None: ...

        def writeto(self, address: int, buffer: Any) -> None: ...


def explain_absence(answers: "Sequence[tuple[Any, int, int]]") -> str:
    """From each driver that was tried, the address, and the id that was read there or -1."""
    for driver, address, chip_id in answers:
        if chip_id >= 0:
            return "the chip at 0x%02x has id 0x%02x, but %s expects %s: %s" % (
                address,
                chip_id,
                driver.name,
                _in_hex(driver.IDS),
                "check its power and pull-up resistors"
                if chip_id in (0, 0xFF)
                else "the wiring works, so this is another part",
            )
    tried = _in_hex(sorted({address for _, address, _ in answers}))
    return "no sensor answers at %s: check power, ground and which pins are SDA and SCL" % tried


def _in_hex(values: "Sequence[int]") -> str:
    return ", ".join(["0x%02x" % value for value in values])
