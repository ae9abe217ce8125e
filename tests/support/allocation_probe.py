"""Runs on a MicroPython: hard inputs through the whole loop, and the bytes that they allocate."""

import gc
from array import array

import micropython

import nextbeat_device.loop
from nextbeat._viper import const, ptr32
from nextbeat_device.link import Console

RHYTHM = const(0)
FULL_SCALE_RHYTHM = const(1)
FULL_SCALE_NOISE = const(2)
PINNED = const(3)
NOISE = const(4)
STILL = const(5)
GAP = const(6)
MISSING = const(7)

_MASK = const((1 << 29) - 1)
_FULL = const((1 << 23) - 1)
_ROWS = const(8)


@micropython.viper
def _fill(rows: ptr32, state: ptr32, kind: int, step_ms: int) -> int:
    for word in range(4 * _ROWS):
        state[1] = noise = (state[1] * 75 + 74) % 65537
        phase = state[2]
        if not word & 3:
            state[0] = value = (state[0] + step_ms) & _MASK
            state[2] = (phase + step_ms) % state[4]
        elif word & 3 > state[3]:
            value = 0
        elif kind == RHYTHM:
            value = 2000 + 3 * (phase if 2 * phase < state[4] else state[4] - phase) + (noise & 31)
        elif kind == FULL_SCALE_RHYTHM:
            value = _FULL if 2 * phase < state[4] else 0 - _FULL
        elif kind == FULL_SCALE_NOISE:
            value = _FULL if noise & 64 else 0 - _FULL
        elif kind == PINNED:
            value = 0 - _FULL
        elif kind == NOISE:
            value = noise & 4095
        else:
            value = 2365
        rows[word] = value
    return _ROWS


class Sensor:
    counts_per_g = rate_hz = poll_ms = 0

    def __init__(self, signal, channels, period_ms=640):
        self.signal, self.channels, self.kind, self.faults = signal, channels, RHYTHM, _MASK
        self.counts_per_g = 4096 if signal == "steps" else 0
        self.step_ms = 640 if signal == "events" else 40
        self.state = array("i", [_MASK - 9000, 1, 0, channels, period_ms])

    def now_ms(self):
        return self.state[0]

    def read(self, rows):
        step_ms = self.step_ms
        if self.kind == STILL:
            step_ms = 80
        elif self.signal == "events" and self.kind != RHYTHM:
            step_ms = self.state[1] >> 2 * self.kind
        count = _fill(rows, self.state, self.kind, step_ms)
        return 0 if self.kind == MISSING else count


class Port(Console):
    """The real console, with a host that sends commands and a line that is sometimes dropped."""

    def __init__(self, polls_input):
        super().__init__()
        self.polls_input, self.bytes_read, self.lines = polls_input, 0, 0

    def write(self, line, length):
        self.lines += 1
        return self.lines % 50 != 0 and Console.write(self, line, length)

    def read_byte(self):
        if self.polls_input:
            Console.read_byte(self)
        self.bytes_read += 1
        return b"\x12I\x12A"[self.bytes_read - 1] if self.bytes_read <= 4 else -1


def _play(loop, stretch):
    """A stretch is a kind of input for each lane, and then a duration in ms."""
    kind, duration_ms = stretch[0], stretch[-1]
    for place in range(len(loop.lanes)):
        sensor = loop.lanes[place].sensor
        sensor.kind = stretch[place]
        if kind == GAP:
            sensor.state[0] = (sensor.state[0] + duration_ms) & _MASK
    while duration_ms > 0 and kind != GAP:
        loop.step()
        duration_ms -= _ROWS * (80 if kind == STILL else sensor.step_ms)


def _play_all(loop, plan):
    place = 0
    while place < len(plan):
        _play(loop, plan[place])
        place += 1
    loop.pipeline.summarize()
    loop.lanes[-1].pipeline.summarize()


def _wind_counters_up(loop):
    loop.link._sequence = _MASK - 10
    for lane in loop.lanes:
        pipeline = lane.pipeline
        pipeline.count = pipeline.tracker.count = _MASK - 5
        loop.link.dropped = pipeline.tracker.faults = _MASK
        if lane.watcher is not None:
            pipeline.detector.faults = lane.watcher.alarms = _MASK


def probe(signal, channels, plan, locked, recording=False, polls_input=True):
    """Print the records, then the growth of the heap, then all bytes ever asked of it."""
    module = nextbeat_device.loop
    if signal == "both":
        from nextbeat_device import wearable_loop

        build = wearable_loop.WearableLoop
        sensors = (Sensor("steps", 3), Sensor("pulse", channels, 520))
        wearable_loop.ticks_ms = sensors[0].now_ms
    else:
        build, sensors = module.Loop, (Sensor(signal, channels),)
    module.ticks_ms = sensors[0].now_ms
    loop = build(*sensors, port=Port(polls_input), alarm=signal != "events", period_ms=(270, 1100))
    if recording:
        loop._record()
    loop.link.events = True
    _wind_counters_up(loop)
    asked = getattr(micropython, "mem_total", gc.mem_alloc)
    gc.collect()
    gc.disable()
    held_before, asked_before = gc.mem_alloc(), asked()
    if locked:
        micropython.heap_lock()
    try:
        _play_all(loop, plan)
    finally:
        if locked:
            micropython.heap_unlock()
        held, total = gc.mem_alloc() - held_before, asked() - asked_before
        gc.enable()
    print(held, total)
