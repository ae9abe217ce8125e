"""ST LSM6DS3, LSM6DS3TR-C and LSM6DSO(X), told apart by id, and LSM6DSO32. Range: 4 g."""

from nextbeat._viper import const
from nextbeat_device.sensors.fifo import FifoSensor

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

_DS3_DECIMATION = const(0x08)
_DSO_BATCH_RATE = const(0x09)
_FIFO_MODE = const(0x0A)
_CTRL1_XL = const(0x10)
_CTRL3_C = const(0x12)
_FIFO_STATUS = const(0x3A)

_DSO_ID = const(0x6C)
_CONTINUOUS = const(0x06)
_OVERRUN = const(0x40)
_RANGE_4_G = const(0x08)  # which is 8 g on the LSM6DSO32, whose 4 g is 0x00
_RANGE_PLACE = const(5)  # of CTRL1_XL's value, among the bytes of `setup`

_ROW_WORDS = const(4)
_G_SQUARED = const(128 * 128)  # in counts that are shifted by _COARSE
_COARSE = const(6)


def _length_squared(rows: "array[int]", row: int) -> int:
    total = 0
    for axis in range(1, _ROW_WORDS):
        total += (rows[_ROW_WORDS * row + axis] >> _COARSE) ** 2
    return total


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

    def setup(self, chip_id: int) -> bytearray:
        rate = {26: 2, 52: 3, 104: 4}[self.rate_hz]
        # fmt: off
        self._registers = bytearray((
            _FIFO_MODE, 0x00,  # bypass, which empties the FIFO
            _CTRL3_C, 0x44,  # block update, and addresses that step
            _CTRL1_XL, rate << 4 | _RANGE_4_G,
        ))
        # fmt: on
        self._tagged = self._scale_is_unknown = chip_id == _DSO_ID
        if not self._tagged:
            self._registers += bytes((_DS3_DECIMATION, 0x01, _FIFO_MODE, rate << 3 | _CONTINUOUS))
            return self._registers
        self._weighed = self._total = self._least = self._most = 0
        # Each frame starts with a tag, which is always the accelerometer's: nothing else is queued.
        self.DATA_REGISTER = 0x78
        self.FRAME_BYTES = 7
        self.BYTE_ORDER = b"\x02\x01\x04\x03\x06\x05"
        self._registers += bytes((_DSO_BATCH_RATE, rate, _FIFO_MODE, _CONTINUOUS))
        return self._registers

    def level(self) -> int:
        low, flags, next_axis = self.status(_FIFO_STATUS)
        if flags & _OVERRUN:
            return -1
        if self._tagged:
            return (flags & 0x03) << 8 | low
        words = (flags & 0x0F) << 8 | low  # the LSM6DS3 counts 16-bit words
        return -1 if words and next_axis else words // 3

    def read(self, rows: "array[int]") -> int:
        count = FifoSensor.read(self, rows)
        row = 0
        while self._scale_is_unknown and row < count:
            self._weigh(_length_squared(rows, row))
            row += 1
        return count

    def _weigh(self, squared: int) -> None:
        """The LSM6DSO32 has the LSM6DSO's id and half its scale, so only gravity tells them apart.

        Motion can only raise the mean square of a second. So a low one is proof at any time, and
        a normal one only at rest.
        """
        if not self._weighed or squared < self._least:
            self._least = squared
        if squared > self._most:
            self._most = squared
        self._total += squared
        self._weighed += 1
        if self._weighed < self.rate_hz:
            return
        mean = self._total // self._weighed
        if _G_SQUARED // 8 < mean < _G_SQUARED // 2:
            self._scale_is_unknown = False
            self._registers[_RANGE_PLACE] &= ~_RANGE_4_G
            self.restart()
        elif self._most - self._least < mean // 2:
            self._scale_is_unknown = False
        self._weighed = self._total = self._most = 0
