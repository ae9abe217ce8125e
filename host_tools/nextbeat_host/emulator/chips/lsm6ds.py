"""A simulated LSM6DS3, LSM6DSOX and LSM6DSO32: the same controls, with other FIFOs or scales."""

import struct
from collections.abc import Sequence

from nextbeat_host.emulator.chips.chip import Chip, signed_words

FIFO_MODE, CTRL1_XL, CTRL3_C, FIFO_STATUS1, FIFO_STATUS2 = 0x0A, 0x10, 0x12, 0x3A, 0x3B
RATES_HZ = (0, 12.5, 26, 52, 104, 208, 416, 833, 1666, 3332, 6664, 0, 0, 0, 0, 0)


class _Lsm6ds(Chip):
    ADDRESS, ID_REGISTER = 0x6A, 0x0F
    MG_PER_COUNT = (0.061, 0.488, 0.122, 0.244)  # 2, 16, 4 and 8 g, in that order
    TAG: bytes
    DATA: range
    FIFO_BYTES: int

    def power_on(self) -> None:
        super().power_on()
        self.registers[CTRL3_C] = 0x04
        self._overrun = False
        self._taken = 0  # bytes, since the FIFO was last emptied

    def _limited_hz(self, fifo_rate_code: int) -> float:
        if self.registers[FIFO_MODE] & 7 != 6:
            return 0
        return min(RATES_HZ[self.registers[CTRL1_XL] >> 4], RATES_HZ[fifo_rate_code & 15])

    def _queue(self, values: Sequence[float]) -> None:
        counts_per_g = 1000 / self.MG_PER_COUNT[self.registers[CTRL1_XL] >> 2 & 3]
        frame = self.TAG + struct.pack("<3h", *signed_words(values, counts_per_g))
        self.fifo += frame
        if len(self.fifo) > self.FIFO_BYTES:
            del self.fifo[: len(frame)]
            self._overrun = True

    def _store(self, register: int, value: int) -> None:
        self.registers[register] = value
        if register == CTRL3_C and value & 0x01:
            self.power_on()
        elif register == FIFO_MODE and not value & 7:
            self.fifo.clear()
            self._overrun, self._taken = False, 0

    def _load(self, register: int) -> int:
        if register in self.DATA:
            self._overrun = False
            self._taken += 1
            return self._pop()
        entries = len(self.fifo) // len(self.DATA)
        if register == FIFO_STATUS1:
            return entries & 0xFF
        if register == FIFO_STATUS2:
            return self._overrun << 6 | entries >> 8
        return self.registers[register]

    def _after(self, register: int) -> int:
        if not self.registers[CTRL3_C] & 0x04:
            return register
        return self.DATA[0] if register == self.DATA[-1] else super()._after(register)


class Lsm6ds3(_Lsm6ds):
    ID, TAG, DATA, FIFO_BYTES = 0x69, b"", range(0x3E, 0x40), 8190
    FIFO_CTRL3, FIFO_PATTERN = 0x08, 0x3C

    def _rate_hz(self) -> float:
        decimation = (0, 1, 2, 3, 4, 8, 16, 32)[self.registers[self.FIFO_CTRL3] & 7]
        return self._limited_hz(self.registers[FIFO_MODE] >> 3) / decimation if decimation else 0

    def _load(self, register: int) -> int:
        if register == self.FIFO_PATTERN:
            return self._taken // 2 % 3
        empty = 0x10 if register == FIFO_STATUS2 and not self.fifo else 0
        return super()._load(register) | empty


class Lsm6dsox(_Lsm6ds):
    ID, TAG, DATA, FIFO_BYTES = 0x6C, bytes([2 << 3]), range(0x78, 0x7F), 512 * 7
    FIFO_CTRL3 = 0x09

    def _rate_hz(self) -> float:
        return self._limited_hz(self.registers[self.FIFO_CTRL3])


class Lsm6dso32(Lsm6dsox):
    MG_PER_COUNT = (0.122, 0.976, 0.244, 0.488)  # 4, 32, 8 and 16 g
