"""ST LSM6DS3, LSM6DS3TR-C and LSM6DSO(X), told apart by id. Range: 4 g."""

from nextbeat._viper import const
from nextbeat_device.sensors.fifo import FifoSensor

_DS3_DECIMATION = const(0x08)
_DSO_BATCH_RATE = const(0x09)
_FIFO_MODE = const(0x0A)
_CTRL1_XL = const(0x10)
_CTRL3_C = const(0x12)
_FIFO_STATUS = const(0x3A)

_DSO_ID = const(0x6C)
_CONTINUOUS = const(0x06)
_OVERRUN = const(0x40)


class LSM6DS(FifoSensor):
    name = "lsm6ds"
    counts_per_g = 8197
    ADDRESSES = b"\x6a\x6b"
    ID_REGISTER = 0x0F
    IDS = b"\x69\x6a\x6c"
    RESET = b"\x12\x01"
    RATES_HZ = (52, 26, 104)
    DATA_REGISTER = 0x3E
    BYTE_ORDER = b"\x01\x00\x03\x02\x05\x04"
    STATUS_BYTES = 3

    def setup(self, chip_id: int) -> bytes:
        rate = {26: 2, 52: 3, 104: 4}[self.rate_hz]
        # fmt: off
        start = bytes((
            _FIFO_MODE, 0x00,  # bypass, which empties the FIFO
            _CTRL3_C, 0x44,  # block update, and addresses that step
            _CTRL1_XL, rate << 4 | 0x08,  # 4 g
        ))
        # fmt: on
        self._tagged = chip_id == _DSO_ID
        if not self._tagged:
            return start + bytes((_DS3_DECIMATION, 0x01, _FIFO_MODE, rate << 3 | _CONTINUOUS))
        # Each frame starts with a tag, which is always the accelerometer's: nothing else is queued.
        self.DATA_REGISTER = 0x78
        self.FRAME_BYTES = 7
        self.BYTE_ORDER = b"\x02\x01\x04\x03\x06\x05"
        return start + bytes((_DSO_BATCH_RATE, rate, _FIFO_MODE, _CONTINUOUS))

    def level(self) -> int:
        status = self.status(_FIFO_STATUS)
        if status[1] & _OVERRUN:
            return -1
        if self._tagged:
            return (status[1] & 0x03) << 8 | status[0]
        # The LSM6DS3 counts 16-bit words, and its third byte is the axis that comes next.
        words = (status[1] & 0x0F) << 8 | status[0]
        return -1 if words and status[2] else words // 3
