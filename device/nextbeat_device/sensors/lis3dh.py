"""ST LIS3DH. Range: 4 g, at 12 bits."""

from nextbeat._viper import const
from nextbeat_device.sensors.fifo import FifoSensor

_CTRL_REG1 = const(0x20)
_CTRL_REG2 = const(0x21)
_CTRL_REG4 = const(0x23)
_CTRL_REG5 = const(0x24)
_FIFO_CTRL = const(0x2E)
_FIFO_SRC = const(0x2F)

_OVERRUN = const(0x40)


class LIS3DH(FifoSensor):
    name = "lis3dh"
    counts_per_g = 8000
    ADDRESSES = b"\x18\x19"
    ID_REGISTER = 0x0F
    IDS = b"\x33"
    RESET = b"\x24\x80"
    RATES_HZ = (50, 25, 100)
    DATA_REGISTER = 0xA8  # 0x28, with the bit that makes the address step
    BYTE_ORDER = b"\x01\x00\x03\x02\x05\x04"
    STATUS_BYTES = 1

    def setup(self, chip_id: int) -> bytes:
        rate = {25: 3, 50: 4, 100: 5}[self.rate_hz]
        # fmt: off
        return bytes((
            _FIFO_CTRL, 0x00,  # bypass, which empties the FIFO
            _CTRL_REG1, rate << 4 | 0x07,  # three axes
            _CTRL_REG2, 0x00,  # no high-pass filter
            _CTRL_REG4, 0x18,  # 4 g, high resolution
            _CTRL_REG5, 0x40,  # FIFO on
            _FIFO_CTRL, 0x80,  # stream
        ))
        # fmt: on

    def level(self) -> int:
        (source,) = self.status(_FIFO_SRC)
        return -1 if source & _OVERRUN else source & 0x1F
