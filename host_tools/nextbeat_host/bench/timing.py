"""The time that each stage takes, from the board's raw readings of its clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from nextbeat import frame
from nextbeat_host.bench.signals import Event, Signal
from nextbeat_host.bench.subject import Subject
from nextbeat_host.errors import NextbeatError

_EVENTS_AT_ONCE = 10
FRAME_PIXELS = 80 * 60
FRAME_FORMATS = {"rgb888": (frame.RGB888, 3), "rgb565": (frame.RGB565, 2), "grey": (frame.GREY, 1)}

_CLASSES = {
    "steps": ("nextbeat_device.loop.Loop", "Pedometer", "StepDetector"),
    "pulse": ("nextbeat_device.loop.Loop", "PulseMonitor", "PulseDetector"),
    "both": ("nextbeat_device.wearable_loop.WearableLoop", "Wearable", ""),
}
_KERNEL_IMPORTS = """\
from binascii import a2b_base64
from nextbeat_device.bench import kernels
"""
_LOOP_IMPORTS = f"""\
{_KERNEL_IMPORTS}
from nextbeat_device.bench.loop_timer import LoopTimer
from nextbeat_device.bench.stand_ins import StagedSensor
from nextbeat_device.plotter import NullPort
"""
_TRACKER_IMPORTS = """\
import gc
from nextbeat.defaults import StepHabits, STEP_PERIOD_MS
from nextbeat_device.bench import kernels
tracker = None
gc.collect()
"""


@dataclass(frozen=True)
class LoopCost:
    """Of the whole loop on one signal, or on both."""

    cpu_pct: float  # once locked
    longest_burst_us: int  # the lock's included
    allocated_bytes: int | None  # in the last piece of the signal


@dataclass(frozen=True)
class DetectorCost:
    """Of a detector alone, with the events that it found."""

    sample_us: float
    events: list[Event]


class Timer:
    """Takes the measurements on one subject, loading only what each needs.

    It calls `tick` between scripts.
    """

    def __init__(self, subject: Subject, tick: Callable[[], None] = lambda: None) -> None:
        self._subject, self._tick = subject, tick

    def tracker_option(self) -> str:
        """Source code of the keyword that gives a pipeline the subject's tracker, if it has one."""
        if self._subject.tracker is None:
            return ""
        return f"tracker={self._imported(self._subject.tracker)}"

    def loop(self, signal: Signal) -> LoopCost:
        """Play the signal through the loop."""
        subject, trace = self._subject, signal.trace
        loop, pipeline, _ = _CLASSES[trace.signal]
        subject.execute(f"{_LOOP_IMPORTS}from nextbeat import {pipeline}")
        built = f"{self._imported(loop)}({signal.sensors}, NullPort(), {self.tracker_option()})"
        subject.execute(f"timer = LoopTimer({built})")
        *pieces, last = signal.pieces()
        loop_us = steady_ms = longest_us = 0
        for piece in pieces:
            self._tick()
            call = f"(timer.loop.pipeline.locked, timer.time({piece.arguments}))"
            locked, bursts_us = subject.value(call)
            longest_us = max(longest_us, *bursts_us)
            if piece.is_steady:
                if not locked:
                    raise NextbeatError(
                        f"the code did not lock on the {trace.name}, so its times would mean "
                        "nothing: run nextbeat compare on this runtime"
                    )
                loop_us, steady_ms = loop_us + sum(bursts_us), steady_ms + piece.duration_ms
        allocated = subject.value(f"timer.allocated({last.arguments})") if subject.board else None
        subject.execute("del timer")
        return LoopCost(loop_us / steady_ms / 10, longest_us, allocated)

    def detector(self, signal: Signal) -> DetectorCost:
        """Play one signal through its detector."""
        subject, trace = self._subject, signal.trace
        subject.execute(_KERNEL_IMPORTS)
        name = self._imported(f"nextbeat.{_CLASSES[trace.signal][-1]}")
        setting = trace.counts_per_g if trace.signal == "steps" else trace.channels
        subject.execute(f"detector = {name}({round(trace.rate_hz)}, {setting})")
        *pieces, _ = signal.pieces()
        busy_us, events = 0, []
        for piece in pieces:
            self._tick()
            piece_us, found = subject.value(f"kernels.time_detector(detector, {piece.arguments})")
            busy_us += piece_us
            events += found
        subject.execute("del detector")
        return DetectorCost(busy_us / sum(len(piece.rows) for piece in pieces), events)

    def update_cpu_pct(self, walk: Signal) -> float:
        """A pedometer with no loop or link, fed by `update`. Call it after `loop`."""
        settings = (
            f"{round(walk.trace.rate_hz)}, {walk.trace.counts_per_g}, {self.tracker_option()}"
        )
        self._subject.execute(f"steps = Pedometer({settings})")
        busy_us = steady_ms = 0
        for piece in walk.pieces():
            self._tick()
            piece_us = self._subject.value(f"kernels.time_updates(steps, {piece.samples})")
            if piece.is_steady:
                busy_us, steady_ms = busy_us + piece_us, steady_ms + piece.duration_ms
        self._subject.execute("del steps")
        return busy_us / steady_ms / 10

    def start_tracker(self, particles: int, integer: bool = False) -> None:
        """Build the pedometer's tracker, for `events`; with `integer`, never a stand-in."""
        stand_in = None if integer else self._subject.tracker
        name = self._imported(stand_in or "nextbeat.PeriodTracker")
        self._subject.execute(_TRACKER_IMPORTS)
        self._subject.execute(f"tracker = {name}(STEP_PERIOD_MS, {particles}, _habits=StepHabits)")

    def float_event_us(self, particles: int, events: Sequence[Event]) -> float:
        """The mean time of an event in the paper's filter in floats."""
        self._tick()
        name = self._imported("nextbeat_device.bench.float_filter.FloatFilter")
        self._subject.execute(_TRACKER_IMPORTS)
        # In one script: its floats leave a Pico's heap too broken up to compile another.
        return fmean(
            self._subject.value(f"kernels.time_events({name}(0.55, {particles}), {events})")
        )

    def events(self, events: Sequence[Event]) -> list[int]:
        """The time of each event in the tracker that was last started."""
        elapsed_us = []
        for first in range(0, len(events), _EVENTS_AT_ONCE):
            self._tick()
            some = list(events[first : first + _EVENTS_AT_ONCE])
            elapsed_us += self._subject.value(f"kernels.time_events(tracker, {some})")
        return elapsed_us

    def allocated_an_event(self, events: Sequence[Event]) -> float:
        """The mean bytes that the tracker that was last started allocates for these events."""
        call = "kernels.allocated_by_events(tracker, [{}])"
        return fmean(self._subject.value(call.format(event)) for event in events)

    def driver_cpu_pct(self, polls: int) -> float:
        """The MPU-6050 driver's own work at 50 Hz, without the bus."""
        function = self._imported("nextbeat_device.bench.sensing.time_driver")
        busy_us, covered_ms = self._subject.value(f"{function}({polls})")
        return float(busy_us / covered_ms / 10)

    def frame_us(self, format_name: str, repeats: int) -> float:
        """Reducing a frame of FRAME_PIXELS to its mean colour."""
        self._tick()
        code, pixel_bytes = FRAME_FORMATS[format_name]
        function = self._imported("nextbeat_device.bench.sensing.time_frame")
        call = f"{function}({code}, {pixel_bytes * FRAME_PIXELS}, {repeats})"
        return float(self._subject.value(call) / repeats)

    def _imported(self, dotted_name: str) -> str:
        module, _, name = dotted_name.rpartition(".")
        self._subject.execute(f"from {module} import {name}")
        return name
