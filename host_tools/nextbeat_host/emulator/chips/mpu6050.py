"""A simulated MPU-6050. Any other id gives a look-alike, with half the FIFO."""

import struct
from collections.abc import Sequence

from nextbeat_host.emulator.chips.chip import Chip, signed_words

SMPLRT_DIV, CONFIG, ACCEL_CONFIG, FIFO_EN, INT_STATUS = 0x19, 0x1A, 0x1C, 0x23, 0x3A
USER_CTRL, PWR_MGMT_1, FIFO_COUNT_H, FIFO_COUNT_L, FIFO_R_W = 0x6A, 0x6B, 0x72, 0x73, 0x74


class Mpu6050(Chip):
    ADDRESS, ID_REGISTER, ID = 0x68, 0x75, 0x68

    def power_on(self) -> None:
        super().power_on()
        self.registers[PWR_MGMT_1] = 0x40  # asleep

    def _rate_hz(self) -> float:
        awake = not self.registers[PWR_MGMT_1] & 0x40
        if not (awake and self.registers[USER_CTRL] & 0x40 and self.registers[FIFO_EN] & 0x08):
            return 0
        base_hz = 8000 if self.registers[CONFIG] & 7 in (0, 7) else 1000
        return base_hz / (1 + self.registers[SMPLRT_DIV])

    def _queue(self, values: Sequence[float]) -> None:
        counts_per_g = 16384 >> (self.registers[ACCEL_CONFIG] >> 3 & 3)
        self.fifo += struct.pack(">3h", *signed_words(values, counts_per_g))
        size = 1024 if self.chip_id == self.ID else 512
        if len(self.fifo) > size:
            del self.fifo[:-size]
            self.registers[INT_STATUS] |= 0x10

    def _store(self, register: int, value: int) -> None:
        if register == PWR_MGMT_1 and value & 0x80:
            self.power_on()
        elif register == USER_CTRL:
            if value & 0x44 == 0x04:  # the reset works only with the FIFO off
                self.fifo.clear()
            self.registers[register] = value & ~0x07
        else:
            self.registers[register] = value

    def _load(self, register: int) -> int:
        if register == FIFO_R_W:
            return self._pop()
        if register == FIFO_COUNT_H:
            self.registers[FIFO_COUNT_H], self.registers[FIFO_COUNT_L] = divmod(len(self.fifo), 256)
        value = self.registers[register]
        if register == INT_STATUS:
            self.registers[INT_STATUS] = 0
        return value

    def _after(self, register: int) -> int:
        return register if register == FIFO_R_W else super()._after(register)
