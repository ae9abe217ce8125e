"""A simulated LIS3DH."""

import struct
from collections.abc import Sequence

from nextbeat_host.emulator.chips.chip import Chip, signed_words

CTRL_REG1, CTRL_REG4, CTRL_REG5, FIFO_CTRL, FIFO_SRC = 0x20, 0x23, 0x24, 0x2E, 0x2F
OUTPUT = range(0x28, 0x2E)
STEP_ADDRESS = 0x80
RATES_HZ = (0, 1, 10, 25, 50, 100, 200, 400, 1600, 1344, 0, 0, 0, 0, 0, 0)
MG_PER_DIGIT = (1, 2, 4, 12)  # a digit is 16 counts
DEPTH = 32


class Lis3dh(Chip):
    ADDRESS, ID_REGISTER, ID = 0x18, 0x0F, 0x33

    def _rate_hz(self) -> float:
        streaming = self.registers[CTRL_REG5] & 0x40 and self.registers[FIFO_CTRL] >> 6 == 2
        axes_on = self.registers[CTRL_REG1] & 7 == 7
        return RATES_HZ[self.registers[CTRL_REG1] >> 4] if streaming and axes_on else 0

    def _queue(self, values: Sequence[float]) -> None:
        counts_per_g = 16_000 / MG_PER_DIGIT[self.registers[CTRL_REG4] >> 4 & 3]
        unused_bits = 15 if self.registers[CTRL_REG4] & 0x08 else 63
        words = [word & ~unused_bits for word in signed_words(values, counts_per_g)]
        self.fifo += struct.pack("<3h", *words)
        del self.fifo[: -6 * DEPTH]

    def _store(self, register: int, value: int) -> None:
        register &= ~STEP_ADDRESS
        self.registers[register] = value
        if register == FIFO_CTRL and not value >> 6:
            self.fifo.clear()

    def _load(self, register: int) -> int:
        register &= ~STEP_ADDRESS
        frames = len(self.fifo) // 6
        if register in OUTPUT and frames:
            value = self.fifo[register - OUTPUT[0]]
            if register == OUTPUT[-1]:
                del self.fifo[:6]
            return value
        if register == FIFO_SRC:
            return (frames == DEPTH) << 6 | (frames == 0) << 5 | min(frames, 31)
        return self.registers[register]

    def _after(self, register: int) -> int:
        if not register & STEP_ADDRESS:
            return register
        if register == STEP_ADDRESS | OUTPUT[-1] and self.registers[CTRL_REG5] & 0x40:
            return STEP_ADDRESS | OUTPUT[0]
        return super()._after(register)
