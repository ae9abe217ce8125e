"""Times one stage alone. Times are microseconds, and the host does the sums."""

import gc
from array import array

from nextbeat._viper import const
from nextbeat_device.bench.stopwatch import MASK, ticks_us

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Event = tuple[int, list[int]]  # a time in ms, and the detector's marks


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
            events.append((detector.t_ms, list(detector._marks)))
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
