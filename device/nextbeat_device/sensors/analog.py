"""An analogue pulse sensor on an ADC pin."""

import sys

from nextbeat._checks import check_integer
from nextbeat._viper import const
from nextbeat_device.clock import ticks_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

_MASK = const((1 << 29) - 1)
_READINGS = const(4)  # summed into each sample, against the ADC's own noise

# Words of a row.
_T_MS = const(0)
_A = const(1)
_B = const(2)
_C = const(3)


class AnalogPulse:
    """`adc` is a `machine.ADC`. There is no FIFO: a late `read` is a late sample, timed as such."""

    name = "analog"
    signal = "pulse"
    channels = 1
    counts_per_g = 0

    def __init__(
        self, adc: "Any", rate_hz: int = 50, clock: "Callable[[], int]" = ticks_ms
    ) -> None:
        check_integer("rate_hz", rate_hz, 20, 200)
        self.rate_hz = rate_hz
        self.poll_ms = 1000 // rate_hz
        self.faults = 0
        self._adc = adc
        self._clock = clock
        self._last_ms = (clock() - self.poll_ms) & _MASK

    @classmethod
    def on_pin(cls, pin: "int | str", **options: "Any") -> "AnalogPulse":
        """With the ADC of that pin, set to its full range."""
        import machine

        adc = machine.ADC(machine.Pin(pin))
        if sys.platform == "esp32":
            adc.atten(adc.ATTN_11DB)  # its default range ends at one volt
        return cls(adc, **options)

    def read(self, rows: "array[int]") -> int:
        """Take one sample if one is due. Does not allocate or raise."""
        rows[_T_MS] = self._clock() & _MASK
        if (rows[_T_MS] - self._last_ms) & _MASK < self.poll_ms * 3 >> 2:
            return 0
        self._last_ms = rows[_T_MS]
        rows[_B] = rows[_C] = 0
        try:
            rows[_A] = self._convert()
        except OSError:  # an ESP32 cannot use its second ADC while Wi-Fi does
            self.faults = (self.faults + 1) & _MASK
            return 0
        return 1

    def _convert(self) -> int:
        total = 0
        for _ in range(_READINGS):
            total += self._adc.read_u16()
        return total
