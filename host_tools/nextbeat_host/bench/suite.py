"""All that `nextbeat bench` measures, in an order that suits a small heap."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import fmean, median

from nextbeat.defaults import PARTICLES
from nextbeat_device.sensors.fifo import FifoSensor
from nextbeat_host.bench import memory, signals
from nextbeat_host.bench.signals import Event
from nextbeat_host.bench.subject import Subject
from nextbeat_host.bench.timing import FRAME_FORMATS, Timer
from nextbeat_host.link import BoardError

COMPARED_PARTICLES = 256
_SETTLING_EVENTS = 4  # the first ones only set the particles up

Figures = dict[str, float | None]


@dataclass(frozen=True)
class Workload:
    """How much is timed. A board's clock is steady, so it needs less than a busy computer."""

    steady_s: float
    compared_events: int
    float_events: int
    repeats: int
    rounds: int = 1  # of the comparison, whose median is taken


ON_A_BOARD = Workload(steady_s=12, compared_events=20, float_events=2, repeats=1)
ON_A_COMPUTER = Workload(steady_s=36, compared_events=60, float_events=60, repeats=50, rounds=7)


class Suite:
    """Measures one subject. What does not fit its heap is left out, and named in `too_big`."""

    def __init__(
        self,
        subject: Subject,
        progress: Callable[[str], None] = lambda text: None,
        workload: Workload | None = None,
    ) -> None:
        self.too_big: list[str] = []
        self._subject, self._progress = subject, progress
        self._work = workload or (ON_A_BOARD if subject.is_microcontroller else ON_A_COMPUTER)
        self._timer = Timer(subject, lambda: progress(f"measuring {self._doing}"))
        self._events: list[Event] = []
        self._doing = ""

    def measure(self) -> Figures:
        """Each figure by its name."""
        figures = self._attempt("the deployed heap", self._heap)
        figures |= self._attempt("the state", self._state)
        figures |= self._attempt("the pedometer and the pulse monitor", self._pipelines)
        self._subject.empty_heap()
        figures |= self._attempt("the driver and the frame reduction", self._sensors)
        if self._events:
            figures |= self._attempt("the tracker", self._tracker)
            figures |= self._attempt(f"{COMPARED_PARTICLES} particles", self._comparison)
        self._subject.restart()
        figures |= self._attempt("the deployed heap of two sensors", self._both_heap)
        self._subject.empty_heap()
        return figures | self._attempt("two sensors", self._both)

    def _attempt(self, doing: str, part: Callable[[], Iterator[tuple[str, float]]]) -> Figures:
        self._doing = doing
        self._progress(f"measuring {doing}")
        figures: Figures = {}
        try:
            figures.update(part())
        except BoardError as error:
            if "MemoryError" not in error.traceback:
                raise
            self.too_big.append(doing)
            self._subject.empty_heap()
        return figures

    def _heap(self) -> Iterator[tuple[str, float]]:
        if self._subject.board is not None:
            yield "heap_bytes", memory.deployed_heap_bytes(self._subject, memory.PEDOMETER)

    def _both_heap(self) -> Iterator[tuple[str, float]]:
        if self._subject.board is not None:
            yield "both_heap_bytes", memory.deployed_heap_bytes(self._subject, memory.WEARABLE)

    def _both(self) -> Iterator[tuple[str, float]]:
        cost = self._timer.loop(signals.run(self._work.steady_s, FifoSensor.poll_ms))
        yield "both_cpu_pct", cost.cpu_pct
        yield "both_longest_us", cost.longest_burst_us
        if cost.allocated_bytes is not None:
            yield "both_allocated_bytes", cost.allocated_bytes

    def _state(self) -> Iterator[tuple[str, float]]:
        if self._subject.board is not None:
            self._subject.execute("from nextbeat import Pedometer, PulseMonitor")
            option = self._timer.tracker_option()
            pipelines = (f"Pedometer({option})", f"PulseMonitor(30, 3, {option})")
            yield "state_bytes", max(memory.state_bytes(self._subject, code) for code in pipelines)

    def _tracker(self) -> Iterator[tuple[str, float]]:
        self._timer.start_tracker(PARTICLES)
        walking_us = self._timer.events(self._events)
        yield "event_us", fmean(walking_us[_SETTLING_EVENTS:])
        yield "event_longest_us", max(walking_us)
        random_events = signals.random_events(self._events[-1])
        random_us = self._timer.events(random_events)
        yield "event_random_us", fmean(random_us)
        hardest_us = self._timer.events(signals.hardest_events(random_events[-1]))
        yield "event_worst_us", max(walking_us + random_us + hardest_us)
        if self._subject.tracker is not None:
            yield "event_allocated_bytes", self._allocated_an_event(PARTICLES)

    def _pipelines(self) -> Iterator[tuple[str, float]]:
        steady_s = self._work.steady_s
        walking = signals.walk(steady_s, FifoSensor.poll_ms)
        walk = self._timer.loop(walking)
        yield "steps_cpu_pct", walk.cpu_pct
        detector = self._timer.detector(walking)
        self._events = detector.events
        yield "sample_us", detector.sample_us
        yield "update_cpu_pct", self._timer.update_cpu_pct(walking)
        resting = signals.pulse(steady_s, 1, FifoSensor.poll_ms)
        pulse = self._timer.loop(resting)
        yield "pulse_cpu_pct", pulse.cpu_pct
        yield "pulse_sample_us", self._timer.detector(resting).sample_us
        camera = self._timer.loop(signals.pulse(max(steady_s / 2, 1.2), 3, poll_ms=0))
        yield "camera_cpu_pct", camera.cpu_pct
        costs = (walk, pulse, camera)
        yield "burst_longest_us", max(cost.longest_burst_us for cost in costs)
        if self._subject.board is not None:
            yield "allocated_bytes", sum(cost.allocated_bytes or 0 for cost in costs)

    def _sensors(self) -> Iterator[tuple[str, float]]:
        yield "driver_cpu_pct", self._timer.driver_cpu_pct(polls=10 * self._work.repeats)
        for name in FRAME_FORMATS:
            yield f"frame_{name}_us", self._timer.frame_us(name, self._work.repeats)

    def _comparison(self) -> Iterator[tuple[str, float]]:
        timer, work = self._timer, self._work
        has_stand_in = self._subject.tracker is not None
        tracker_us, integer_us = [], []
        for _ in range(work.rounds):
            tracker_us.append(self._settled_event_us(integer=False))
            if has_stand_in:
                integer_us.append(self._settled_event_us(integer=True))
        yield "event_256_us", median(tracker_us)
        if has_stand_in:
            yield "bytecode_speedup", median(integer_us) / median(tracker_us)
            yield "event_256_allocated_bytes", self._allocated_an_event(COMPARED_PARTICLES)
        float_us = timer.float_event_us(COMPARED_PARTICLES, self._events[: work.float_events])
        yield "float_event_us", float_us
        yield "float_speedup", float_us / median(tracker_us)

    def _settled_event_us(self, integer: bool) -> float:
        self._timer.start_tracker(COMPARED_PARTICLES, integer)
        events = self._events[: _SETTLING_EVENTS + self._work.compared_events]
        return fmean(self._timer.events(events)[_SETTLING_EVENTS:])

    def _allocated_an_event(self, particles: int) -> float:
        self._timer.start_tracker(particles)
        self._timer.events(self._events[:-10])
        return self._timer.allocated_an_event(self._events[-10:])
