"""Times the whole loop, in microseconds."""

from array import array

from nextbeat._viper import const
from nextbeat_device.bench.kernels import allocated_by
from nextbeat_device.bench.stopwatch import MASK, ticks_us
from nextbeat_device.clock import ticks_ms

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from nextbeat_device.loop import Loop

_REPORT_EVERY_MS = const(1000)


class LoopTimer:
    """The loop as it is deployed, from a burst of samples to sealed lines.

    Its sensors are `StagedSensor`s. `samples` are rows of four 32-bit words, and `counts` the
    sizes of their bursts: one for each sensor at each pass.
    """

    def __init__(self, loop: "Loop") -> None:
        self.loop = loop
        self._reported_ms = 0

    def time(self, samples: bytes, counts: "Sequence[int]") -> "list[int]":
        """The time of each pass."""
        elapsed_us = [0] * (len(counts) // len(self.loop.lanes))
        self._play(array("i", samples), counts, elapsed_us)
        return elapsed_us

    def allocated(self, samples: bytes, counts: "Sequence[int]") -> int:
        """The bytes that these bursts allocate."""
        words, elapsed_us = array("i", samples), [0] * len(counts)
        return allocated_by(lambda: self._play(words, counts, elapsed_us))

    def _play(self, words: "array[int]", counts: "Sequence[int]", elapsed_us: "list[int]") -> None:
        loop, first = self.loop, 0
        for burst in range(len(counts)):
            first = self._stage(burst % len(loop.lanes), words, first, counts[burst])
            if (burst + 1) % len(loop.lanes) == 0:
                elapsed_us[burst // len(loop.lanes)] = self._time_pass()

    def _stage(self, place: int, words: "array[int]", first: int, count: int) -> int:
        """Have that lane's sensor give `count` rows from `first` on. Returns where they end."""
        lane: Any = self.loop.lanes[place]
        lane.sensor.count = count
        for word in range(4 * count):
            lane.rows[word] = words[first + word]
        return first + 4 * count

    def _time_pass(self) -> int:
        loop = self.loop
        # The loop reports its status by the board's clock: make that follow the signal's.
        loop.attended_ms = ticks_ms()
        if loop.rows[0] - self._reported_ms >= _REPORT_EVERY_MS:
            self._reported_ms += _REPORT_EVERY_MS
            loop.attended_ms -= _REPORT_EVERY_MS
        start_us = ticks_us()
        loop.step()
        return (ticks_us() - start_us) & MASK
