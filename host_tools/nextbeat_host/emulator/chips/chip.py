"""What every simulated chip has: an I2C interface, registers, an oscillator and ways to fail."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

# What the chip senses at a time in seconds: three accelerations in g, or one light level, 0 to 1.
Source = Callable[[float], Sequence[float]]


class Chip(ABC):
    """`speed` is its oscillator's rate over the nominal one.

    To inject faults, clear `connected`, put the numbers of transfers to refuse in `refuse`, or call
    `power_on`. A transfer is counted, and refused, at its first byte: the register's address.
    """

    ADDRESS: int
    ID_REGISTER: int
    ID: int

    def __init__(self, source: Source, *, speed: float = 1.0, chip_id: int | None = None) -> None:
        self.source = source
        self.speed = speed
        self.chip_id = self.ID if chip_id is None else chip_id
        self.address = self.ADDRESS
        self.connected = True
        self.refuse: set[int] = set()
        self.transfers = 0
        self.on_identified: Callable[[], None] = lambda: None  # a driver is starting
        self._sampled_s = 0.0
        self._pointer: int | None = None
        self.power_on()

    def power_on(self) -> None:
        """Return to the state after power-on, as a dip in the supply would make it."""
        self.registers = bytearray(256)
        self.fifo = bytearray()

    def start(self, address: int, reading: bool, now_s: float) -> bool:
        """A start condition and an address. Returns whether the chip acknowledges."""
        if address != self.address or not self.connected:
            return False
        self._run_until(now_s)
        if reading:
            return True
        self._pointer = None
        self.transfers += 1
        return self.transfers not in self.refuse

    def write(self, byte: int) -> None:
        """One byte from the controller: first a register's address, then values."""
        if self._pointer is None:
            self._pointer = byte
        else:
            self._store(self._pointer, byte)
            self._pointer = self._after(self._pointer)

    def read(self) -> int:
        """One byte for the controller."""
        register = self._pointer or 0
        self._pointer = self._after(register)
        if register != self.ID_REGISTER:
            return self._load(register)
        self.on_identified()
        return self.chip_id

    def _run_until(self, now_s: float) -> None:
        rate_hz = self._rate_hz() * self.speed
        if not rate_hz:
            self._sampled_s = now_s
        while rate_hz and self._sampled_s + 1 / rate_hz <= now_s:
            self._sampled_s += 1 / rate_hz
            self._queue(self.source(self._sampled_s))

    def _pop(self) -> int:
        return self.fifo.pop(0) if self.fifo else 0

    def _after(self, register: int) -> int:
        """The register that a burst moves on to."""
        return (register + 1) & 0xFF

    @abstractmethod
    def _rate_hz(self) -> float:
        """The nominal rate at which the FIFO is filling; 0 when it is not."""

    @abstractmethod
    def _queue(self, values: Sequence[float]) -> None: ...

    @abstractmethod
    def _store(self, register: int, value: int) -> None: ...

    @abstractmethod
    def _load(self, register: int) -> int: ...


def signed_words(values: Sequence[float], counts_per_unit: float) -> list[int]:
    """What a 16-bit converter makes of `values`."""
    return [max(-32768, min(32767, round(value * counts_per_unit))) for value in values]
