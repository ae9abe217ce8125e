"""A driver and a simulated chip on one bus, in simulated time, under CPython."""

import errno
import math
from array import array

import numpy as np

WRAP = 1 << 29


def swing(t_s):
    """A different slow wave on each axis, in g. The first also serves as a light level."""
    return (0.5 + 0.3 * math.sin(5 * t_s), -1.2 + math.sin(3 * t_s + 1), 2.5 * math.cos(2 * t_s))


class Bench:
    """Serves as the driver's `machine.I2C` and as its clock."""

    def __init__(self, *chips, start_ms=0):
        self.chips = chips
        self.start_ms = start_ms
        self.now_ms = 0
        self.cut_after = None  # the next long read breaks off after this many bytes
        self._rows = array("i", bytes(32 * 16))

    def ticks_ms(self):
        return (self.start_ms + self.now_ms) % (1 << 30)

    def _select(self, address, register):
        for chip in self.chips:
            if chip.start(address, False, self.now_ms / 1000):
                chip.write(register)
                return chip
        raise OSError(errno.EIO)

    def readfrom_mem_into(self, address, register, buffer):
        chip = self._select(address, register)
        for i in range(len(buffer)):
            if i == self.cut_after:
                self.cut_after = None
                raise OSError(errno.ETIMEDOUT)
            buffer[i] = chip.read()

    def writeto(self, address, buffer):
        chip = self._select(address, buffer[0])
        for byte in buffer[1:]:
            chip.write(byte)

    def poll(self, sensor, seconds):
        """Rows read over `seconds`, their times in milliseconds since the bench was made."""
        taken = []
        end_ms = self.now_ms + round(1000 * seconds)
        while self.now_ms < end_ms:
            count = sensor.read(self._rows)
            taken += self._rows[: 4 * count]
            self.now_ms += sensor.poll_ms + 1
        rows = np.array(taken, dtype=np.int64).reshape(-1, 4)
        assert ((rows[:, 0] >= 0) & (rows[:, 0] < WRAP)).all()
        rows[:, 0] = (rows[:, 0] - self.start_ms) % WRAP
        return rows
