"""Times the whole loop, in microseconds."""

from array import array

from nextbeat._viper import const
from nextbeat_device.bench.kernels import allocated_by
from nextbeat_device.bench.stand_ins import StagedSensor
from nextbeat_device.bench.stopwatch import MASK, ticks_us
from nextbeat_device.clock import ticks_ms
from nextbeat_device.loop import Loop
from nextbeat_device.plotter import NullPort

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

_REPORT_EVERY_MS = const(1000)


class LoopTimer:
    """The loop as it is deployed, from a burst of samples to sealed lines.

    `samples` are rows of four 32-bit words, and `counts` the sizes of their bursts.
    """

    def __init__(self, sensor: StagedSensor, **settings: "Any") -> None:
        self.loop = Loop(sensor, NullPort(), **settings)
        self.loop.step()  # shows the sensor where rows go
        self._sensor = sensor
        self._reported_ms = 0

    def time(self, samples: bytes, counts: "Sequence[int]") -> "list[int]":
        """The time of each burst."""
        elapsed_us = [0] * len(counts)
        self._play(array("i", samples), counts, elapsed_us)
        return elapsed_us

    def allocated(self, samples: bytes, counts: "Sequence[int]") -> int:
        """The bytes that these bursts allocate."""
        words, elapsed_us = array("i", samples), [0] * len(counts)
        return allocated_by(lambda: self._play(words, counts, elapsed_us))

    def _play(self, words: "array[int]", counts: "Sequence[int]", elapsed_us: "list[int]") -> None:
        loop, sensor, first = self.loop, self._sensor, 0
        for burst in range(len(counts)):
            sensor.count = counts[burst]
            for word in range(4 * sensor.count):
                sensor.rows[word] = words[first + word]
            first += 4 * sensor.count
            # The loop reports its status by the board's clock: make that follow the signal's.
            loop.attended_ms = ticks_ms()
            if sensor.rows[0] - self._reported_ms >= _REPORT_EVERY_MS:
                self._reported_ms += _REPORT_EVERY_MS
                loop.attended_ms -= _REPORT_EVERY_MS
            start_us = ticks_us()
            loop.step()
            elapsed_us[burst] = (ticks_us() - start_us) & MASK
