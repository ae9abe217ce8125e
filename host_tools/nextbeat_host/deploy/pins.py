"""Which pins a sensor is on: the user's, or the usual ones for the board."""

import re
from dataclasses import dataclass, replace
from typing import Any

from nextbeat_host.deploy.board import Board
from nextbeat_host.errors import InputError

Pin = int | str  # a GPIO number, or a name where the firmware names its pins

# SDA, SCL and ADC, by platform.
_USUAL = {"rp2": (4, 5, 26), "esp32": (21, 22, 34)}
_LATER_ESP32 = (8, 9, 1)  # on the classic chip, GPIO8 belongs to the flash
_LATER_CHIP = re.compile(r"ESP32-?[SCHP]\d", re.IGNORECASE)  # and not ESP32-PICO-D4


@dataclass(frozen=True)
class Pins:
    """None leaves a choice to the board."""

    sda: Pin | None = None
    scl: Pin | None = None
    bus: int | None = None
    adc: Pin | None = None

    def __post_init__(self) -> None:
        if (self.sda is None) != (self.scl is None) or self.sda == self.scl is not None:
            raise InputError("give both --sda and --scl, and a different pin for each")

    def __bool__(self) -> bool:
        """Whether any choice is made."""
        return self != Pins()

    def of_i2c(self) -> "Pins":
        return replace(self, adc=None)

    def of_adc(self) -> "Pins":
        return Pins(adc=self.adc)

    def for_i2c(self, board: Board) -> dict[str, Any]:
        """The arguments of `nextbeat_device.boot.open_i2c`."""
        if self.adc is not None:
            raise InputError("--adc is for an analogue sensor: name analog in --sensor")
        if self.sda is None and self.bus is not None:
            return {"bus": self.bus, "sda": None, "scl": None}
        sda, scl = _usual(board)[:2] if self.sda is None else (self.sda, self.scl)
        bus = self.bus if self.bus is not None else _controller(board, sda, scl)
        return {"bus": bus, "sda": sda, "scl": scl}

    def for_adc(self, board: Board) -> dict[str, Any]:
        if self.sda is not None or self.bus is not None:
            raise InputError("an analogue sensor is not on I2C: give its pin with --adc")
        pin = _usual(board)[2] if self.adc is None else self.adc
        if pin is None:
            raise InputError(f"there is no usual ADC pin on {board.machine}: give --adc")
        return {"adc": pin}


def _usual(board: Board) -> tuple[Pin | None, Pin | None, Pin | None]:
    if board.platform == "esp32" and _LATER_CHIP.search(board.machine.split(" with ")[-1]):
        return _LATER_ESP32
    return _USUAL.get(board.platform, (None, None, None))


def _controller(board: Board, sda: Pin | None, scl: Pin | None) -> int | None:
    """The I2C controller that can reach these pins. None asks for I2C in software."""
    if sda is None:
        return 1
    if board.platform == "esp32":
        return 0
    if board.platform == "rp2" and isinstance(sda, int) and isinstance(scl, int):
        return {(0, 1): 0, (2, 3): 1}.get((sda % 4, scl % 4))
    return None
