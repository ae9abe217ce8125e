"""Maxim MAX30102 and MAX30105: one optical channel of 18 bits."""

from nextbeat._checks import check_integer
from nextbeat._viper import const
from nextbeat_device.clock import ticks_ms
from nextbeat_device.sensors.fifo import FifoSensor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from nextbeat_device.sensors.bus import Bus

_FIFO_WR_PTR = const(0x04)
_OVF_COUNTER = const(0x05)
_FIFO_RD_PTR = const(0x06)
_FIFO_CONFIG = const(0x08)
_MODE_CONFIG = const(0x09)
_SPO2_CONFIG = const(0x0A)
_RED_CURRENT = const(0x0C)
_IR_CURRENT = const(0x0D)


class MAX30102(FifoSensor):
    """`led` is "ir" or "red" (some clones swap them), lit with `led_ma` milliamperes."""

    name = "max30102"
    signal = "pulse"
    channels = 1
    ADDRESSES = b"\x57"
    ID_REGISTER = 0xFF
    IDS = b"\x15"
    RESET = b"\x09\x40"
    # Averaged down from 100 samples a second. From 400 up, the chip cannot keep the widest pulse
    # and runs slower than it was set.
    RATES_HZ = (50, 25, 100)
    DATA_REGISTER = 0x07
    VALUE_BITS = 18
    STATUS_BYTES = 3

    def __init__(
        self,
        i2c: "Bus",
        rate_hz: int = 0,
        address: int = 0,
        clock: "Callable[[], int]" = ticks_ms,
        *,
        led: str = "ir",
        led_ma: int = 7,
    ) -> None:
        if led not in ("ir", "red"):
            raise ValueError("led must be 'ir' or 'red', not %r" % led)
        check_integer("led_ma", led_ma, 1, 51)
        self.BYTE_ORDER = b"\x03\x04\x05" if led == "ir" else b"\x00\x01\x02"
        self._current = 5 * led_ma
        super().__init__(i2c, rate_hz, address, clock)

    def setup(self, chip_id: int) -> bytes:
        # fmt: off
        return bytes((
            _FIFO_CONFIG, {100: 0, 50: 1, 25: 2}[self.rate_hz] << 5,  # averaging; no rollover
            _SPO2_CONFIG, 0x27,  # 4096 nA full scale, 100 samples a second, 411 us
            _RED_CURRENT, self._current,
            _IR_CURRENT, self._current,
            _MODE_CONFIG, 0x03,  # red, then infrared
            _FIFO_WR_PTR, 0,
            _OVF_COUNTER, 0,
            _FIFO_RD_PTR, 0,
        ))
        # fmt: on

    def level(self) -> int:
        written, lost, taken = self.status(_FIFO_WR_PTR)
        return -1 if lost & 0x1F else (written - taken) & 0x1F
