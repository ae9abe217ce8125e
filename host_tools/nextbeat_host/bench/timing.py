"""The time that each stage takes, from the board's raw readings of its clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from nextbeat import frame
from nextbeat_host.bench.signals import Event, Signal
from nextbeat_host.bench.subject import Subject
from nextbeat_host.errors import NextbeatError

FRAME_PIXELS = 80 * 60
FRAME_FORMATS = {"rgb888": (frame.RGB888, 3), "rgb565": (frame.RGB565, 2), "grey": (frame.GREY, 1)}

_IMPORTS = """\
from binascii import a2b_base64
from nextbeat import Pedometer, PeriodTracker, PulseDetector, PulseMonitor, StepDetector
from nextbeat.defaults import STEP_HABITS, STEP_PERIOD_MS
from nextbeat_device.bench import timings
from nextbeat_device.bench.stand_ins import StagedSensor
"""


@dataclass(frozen=True)
class LoopCost:
    """Of the whole loop on one signal."""

    cpu_pct: float
    longest_burst_us: int
    allocated_bytes: int | None  # in 1.2 s of the signal


class Timer:
    """Takes the measurements on one subject. It calls `tick` between scripts."""

    def __init__(self, subject: Subject, tick: Callable[[], None] = lambda: None) -> None:
        self._subject, self._tick = subject, tick
        self.tracker_class = "PeriodTracker"
        self.tracker_option = ""
        subject.execute(_IMPORTS)
        if subject.tracker is not None:
            module, _, self.tracker_class = subject.tracker.rpartition(".")
            self.tracker_option = f"tracker={self.tracker_class}"
            subject.execute(f"from {module} import {self.tracker_class}")

    def loop(self, signal: Signal) -> LoopCost:
        """The share of the processor once locked; the longest burst, the lock's included."""
        subject = self._subject
        subject.execute(f"timer = timings.LoopTimer({signal.sensor}, {self.tracker_option})")
        *pieces, last = signal.pieces()
        busy_us = steady_ms = longest_us = 0
        for piece in pieces:
            self._tick()
            bursts_us = subject.value(f"timer.time({piece.arguments})")
            longest_us = max(longest_us, *bursts_us)
            if piece.is_steady:
                if not subject.value("timer.loop.pipeline.locked"):
                    raise NextbeatError(
                        f"the code did not lock on the {signal.trace.name}, so its times would "
                        "mean nothing: run nextbeat compare on this runtime"
                    )
                busy_us, steady_ms = busy_us + sum(bursts_us), steady_ms + piece.duration_ms
        allocated = subject.value(f"timer.allocated({last.arguments})") if subject.board else None
        subject.execute("del timer")
        return LoopCost(busy_us / steady_ms / 10, longest_us, allocated)

    def detector(self, signal: Signal, construction: str) -> tuple[float, list[Event]]:
        """The mean time of a sample, and the events found."""
        self._subject.execute(f"detector = {construction}")
        busy_us, samples, events = 0, 0, []
        for piece in signal.pieces():
            self._tick()
            piece_us, found = self._subject.value(
                f"timings.time_detector(detector, {piece.arguments})"
            )
            busy_us, samples = busy_us + piece_us, samples + len(piece.rows)
            events += found
        return busy_us / samples, events

    def start_tracker(self, particles: int, integer: bool = False) -> None:
        """Build the pedometer's tracker, for `events`; with `integer`, never a stand-in."""
        name = "PeriodTracker" if integer else self.tracker_class
        self._start(f"{name}(STEP_PERIOD_MS, {particles}, _habits=STEP_HABITS)")

    def start_float_filter(self, particles: int) -> None:
        """Build the paper's filter in floats, for `events`."""
        self._subject.execute("from nextbeat_device.bench.float_filter import FloatFilter")
        self._start(f"FloatFilter(0.55, {particles})")

    def events(self, events: Sequence[Event], at_once: int = 10) -> list[int]:
        """The time of each event in the tracker that was last started."""
        elapsed_us = []
        for first in range(0, len(events), at_once):
            self._tick()
            some = list(events[first : first + at_once])
            elapsed_us += self._subject.value(f"timings.time_events(tracker, {some})")
        return elapsed_us

    def allocated_an_event(self, events: Sequence[Event]) -> float:
        """The mean bytes that the tracker that was last started allocates for these events."""
        call = "timings.allocated_by_events(tracker, [{}])"
        return fmean(self._subject.value(call.format(event)) for event in events)

    def driver_cpu_pct(self, polls: int) -> float:
        """The MPU-6050 driver's own work at 50 Hz, without the bus."""
        busy_us, covered_ms = self._subject.value(f"timings.time_driver({polls})")
        return float(busy_us / covered_ms / 10)

    def frame_us(self, format_name: str, repeats: int) -> float:
        """Reducing a frame of FRAME_PIXELS to its mean colour."""
        self._tick()
        code, pixel_bytes = FRAME_FORMATS[format_name]
        call = f"timings.time_frame({code}, {pixel_bytes * FRAME_PIXELS}, {repeats})"
        return float(self._subject.value(call) / repeats)

    def _start(self, construction: str) -> None:
        self._subject.execute("import gc\ntracker = None\ngc.collect()")
        self._subject.execute(f"tracker = {construction}")
