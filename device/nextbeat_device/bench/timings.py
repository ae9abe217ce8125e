"""Times the shipped code. Each function returns microseconds, and the host does the sums."""

import gc
from array import array

from nextbeat._viper import const
from nextbeat_device import loop as loop_module
from nextbeat_device.bench.stand_ins import Mpu6050Bus, NullPort, StagedSensor
from nextbeat_device.bench.stopwatch import MASK, ticks_us
from nextbeat_device.clock import ticks_ms
from nextbeat_device.loop import Loop

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Event = tuple[int, list[int]]  # a time in ms, and the detector's marks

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
        """The bytes that these bursts allocate, with the heap unlocked so that they could."""
        module: Any = loop_module
        locks = module.heap_lock, module.heap_unlock
        module.heap_lock = module.heap_unlock = int
        words, elapsed_us = array("i", samples), [0] * len(counts)
        try:
            return allocated_by(lambda: self._play(words, counts, elapsed_us))
        finally:
            module.heap_lock, module.heap_unlock = locks

    def _play(self, words: "array[int]", counts: "Sequence[int]", elapsed_us: "list[int]") -> None:
        loop, sensor, first = self.loop, self._sensor, 0
        for burst in range(len(counts)):
            sensor.count = counts[burst]
            for word in range(4 * sensor.count):
                sensor.rows[word] = words[first + word]
            first += 4 * sensor.count
            # The loop reports its status by the board's clock: make that follow the signal's.
            loop._attended_ms = ticks_ms()
            if sensor.rows[0] - self._reported_ms >= _REPORT_EVERY_MS:
                self._reported_ms += _REPORT_EVERY_MS
                loop._attended_ms -= _REPORT_EVERY_MS
            start_us = ticks_us()
            loop.step()
            elapsed_us[burst] = (ticks_us() - start_us) & MASK


def allocated_by(work: "Callable[[], object]") -> int:
    """The bytes that `work` takes from the heap, garbage included."""
    heap: Any = gc
    gc.collect()
    gc.disable()
    try:
        before = heap.mem_alloc()
        work()
        return heap.mem_alloc() - before
    finally:
        gc.enable()


def time_detector(
    detector: "Any", samples: bytes, counts: "Sequence[int]"
) -> "tuple[int, list[Event]]":
    """The time of all these bursts in the detector alone, and the events that it finds."""
    elapsed_us, events = 0, []
    for count in counts:
        rows, samples = array("i", samples[: count * 16]), samples[count * 16 :]
        start_us = ticks_us()
        found = detector.feed(rows, count)
        elapsed_us += (ticks_us() - start_us) & MASK
        if found:
            events.append((detector.t_ms, list(detector.marks)))
    return elapsed_us, events


def time_events(tracker: "Any", events: "Sequence[Event]") -> "list[int]":
    """The time of each update. A collection that one of them brings about is part of it."""
    elapsed_us = []
    for t_ms, marks in events:
        start_us = ticks_us()
        tracker.update(t_ms, marks)
        elapsed_us.append((ticks_us() - start_us) & MASK)
    return elapsed_us


def allocated_by_events(tracker: "Any", events: "Sequence[Event]") -> int:
    """The bytes that these updates allocate."""

    def track() -> None:
        for t_ms, marks in events:
            tracker.update(t_ms, marks)

    return allocated_by(track)


def time_driver(polls: int) -> "tuple[int, int]":
    """The time that the MPU-6050's driver takes for `polls` reads, and the ms that they cover."""
    from nextbeat_device.sensors.mpu6050 import MPU6050

    bus, rows = Mpu6050Bus(), array("i", bytearray(loop_module.BURST_ROWS * 16))
    sensor = MPU6050(bus, clock=bus.clock)
    bus.frames = sensor.poll_ms * sensor.rate_hz // 1000
    for _ in range(2):  # the first two reads start the chip
        sensor.read(rows)
        bus.now_ms += sensor.poll_ms
    samples, start_us = 0, ticks_us()
    for _ in range(polls):
        samples += sensor.read(rows)
        bus.now_ms += sensor.poll_ms
    return (ticks_us() - start_us) & MASK, samples * 1000 // sensor.rate_hz


def time_frame(pixel_format: int, frame_bytes: int, repeats: int) -> int:
    """The time of reducing a frame to its mean colour, `repeats` times."""
    from nextbeat.frame import frame_means

    frame, means = bytearray(frame_bytes), array("i", (0, 0, 0))
    start_us = ticks_us()
    for _ in range(repeats):
        frame_means(frame, pixel_format, means)
    return (ticks_us() - start_us) & MASK
