"""Times one stage alone. Times are microseconds, and the host does the sums."""

import gc
from array import array

from nextbeat._events import Looks
from nextbeat._viper import const
from nextbeat_device.bench.stopwatch import MASK, ticks_us

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    Event = tuple[int, int, int, int]  # a time in ms, and the arguments of Looks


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
            looks = detector.looks
            events.append((detector.t_ms, looks.height, looks.odds_q8, looks.evidence_q5))
    return elapsed_us, events


def time_updates(pipeline: "Any", samples: bytes) -> int:
    """The time of giving these samples to `update`, one by one, with the loop that does it."""
    words = array("i", samples)
    axes = [tuple(words[row + 1 : row + 4]) for row in range(0, len(words), 4)]
    start_us = ticks_us()
    for x, y, z in axes:
        pipeline.update(x, y, z)
    return (ticks_us() - start_us) & MASK


def time_events(tracker: "Any", events: "Sequence[Event]") -> "list[int]":
    """The time of each update. A collection that one of them brings about is part of it."""
    elapsed_us = []
    for t_ms, looks in _with_looks(events):
        start_us = ticks_us()
        tracker.update(t_ms, looks)
        elapsed_us.append((ticks_us() - start_us) & MASK)
    return elapsed_us


def allocated_by_events(tracker: "Any", events: "Sequence[Event]") -> int:
    """The bytes that these updates allocate."""
    ready = _with_looks(events)

    def track() -> None:
        for t_ms, looks in ready:
            tracker.update(t_ms, looks)

    return allocated_by(track)


def _with_looks(events: "Sequence[Event]") -> "list[tuple[int, Looks]]":
    return [(t_ms, Looks(*looks)) for t_ms, *looks in events]
