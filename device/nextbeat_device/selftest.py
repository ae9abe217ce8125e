"""Checks that a board computes what CPython does, since compilers have miscompiled viper.

    from nextbeat_device import selftest
    selftest.check()

Each part runs some kernels on a made-up signal, with the heap locked to prove that they allocate
nothing, and folds all that comes of it into one number.
"""

from array import array

import nextbeat
from nextbeat._viper import const
from nextbeat_device._answers import ANSWERS
from nextbeat_device.loop import BURST_ROWS, Loop
from nextbeat_device.recorder import Recorder

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int  # does nothing

DRIVERS = ("lis3dh", "lsm6ds", "max30102", "mpu6050")
PARTS = ("steps", "pulse", "both", "camera", "alarm") + DRIVERS

_MASK = const((1 << 29) - 1)
_FIRST_MS = const(_MASK - 5000)  # the clock wraps on the way
_COUNTS_PER_G = const(8192)
_WAVE = (0, 22, 36, 40, 32, 14, -10, -30, -40, -36, -20)  # one beat
_SWAY = (0, 125, 155, 70, -70, -155, -125)  # one step of a run, which keeps no time with that
_STAR = const(42)  # a line's checksum follows it
_FRAMES = const(5)  # that a chip has waiting at each read

# Words of a row.
_T_MS = const(0)
_A = const(1)
_B = const(2)
_C = const(3)
_ROW_WORDS = const(4)

# A signal is stretches of beats: (how many, ms between samples, height, the level beneath).
_BEATS = const(0)
_RHYTHM = (
    (14, 60, 4, -7000),
    (1, 60, 0, -7000),
    (3, 60, 4, -7000),
    (16, 42, 4, -7000),
    (1, 300, 0, -7000),
)
_FAULTS = (
    (2, 250, 1, -7000),
    (5, 250, 0, -7000),
    (3, 250, 1, -7000),
    (4, 250, 1, -90000),
    (2, 250, 1, -7000),
)


def check(*parts: str) -> None:
    """Run `parts`, or all of PARTS. Raises RuntimeError if the board gets one wrong."""
    for part in parts or PARTS:
        if part not in PARTS:
            raise ValueError("part must be one of %s, not %r" % (", ".join(PARTS), part))
        try:
            outcome: object = answer(part)
        except (ArithmeticError, IndexError, TypeError, ValueError) as error:
            outcome = error
        if outcome != ANSWERS[part]:
            raise RuntimeError(
                "nextbeat's self-test failed in %s (%r): update MicroPython, or use nextbeat deploy"
                % (part, outcome)
            )
    print("nextbeat's self-test passed")


def answer(part: str, on_line: "Callable[[], object]" = int) -> int:
    """The number that `part` comes to here. `on_line` may give a host a sign of life."""
    digest = _Digest(on_line)
    if part in DRIVERS:
        _unpack(part, digest)
    elif part == "alarm":
        _watch(_COUNTS_PER_G, digest)
        _watch(0, digest)
    elif part == "both":
        module = __import__("nextbeat_device.wearable_loop", None, None, ("WearableLoop",))
        motion, light = _Signal("steps", 3, _RHYTHM), _Signal("pulse", 1, _RHYTHM)
        motion.wave = _SWAY
        _count(module.WearableLoop(motion, light, digest))
    else:
        if part == "camera":
            _average(digest)
        signal = "steps" if part == "steps" else "pulse"
        _count(Loop(_Signal(signal, 1 if part == "pulse" else 3, _RHYTHM), digest))
    return digest.value


class _Digest:
    """Folds numbers into one. As a port, it takes the checksum of each line."""

    def __init__(self, on_line: "Callable[[], object]") -> None:
        self.patience_ms = self.value = 0
        self._on_line = on_line

    def add(self, numbers: "Any", first: int, end: int) -> None:
        while first < end:
            self.value = (31 * self.value + numbers[first] % 0xFFFFFD) & 0xFFFFFF
            first += 1

    def write(self, line: bytearray, length: int) -> bool:
        while line[length - 1] != _STAR:
            length -= 1
        self.add(line, length, length + 8)
        self._on_line()
        return True

    def read_byte(self) -> int:
        return -1


class _Signal:
    """A sensor that gives a beat's length of `wave` at each read."""

    rate_hz = 20
    poll_ms = faults = 0

    def __init__(self, signal: str, channels: int, stretches: "Any") -> None:
        self.signal = signal
        self.channels = channels
        self.counts_per_g = _COUNTS_PER_G if signal == "steps" else 0
        self.beats = [stretch for stretch in stretches for _ in range(stretch[_BEATS])]
        self.wave: tuple[int, ...] = _WAVE
        self._taken = self._step_ms = self._size = self._base = 0
        self._t_ms = _FIRST_MS

    def read(self, rows: "array[int]") -> int:
        _, self._step_ms, self._size, self._base = self.beats[self._taken % len(self.beats)]
        self._taken += 1
        for row in range(len(_WAVE)):
            self._t_ms = (self._t_ms + self._step_ms) & _MASK
            place = ((self._taken - 1) * len(_WAVE) + row) % len(self.wave)
            self._fill(rows, _ROW_WORDS * row, self._size * self.wave[place])
        return len(_WAVE)

    def _fill(self, rows: "array[int]", first: int, level: int) -> None:
        ripple = self._t_ms % 97 if self._size else 0
        rows[first + _T_MS] = self._t_ms
        rows[first + _A] = self._base + ripple - 15 * level  # emitters differ most on negatives
        if self.channels > 1:
            rows[first + _B] = 3000 + 6 * level - ripple
            rows[first + _C] = -3000 - 5 * level


class _Chip:
    """A bus and its clock. The chip on it has a driver's id, and gives scrambled bytes."""

    def __init__(self, driver: "Any") -> None:
        self._driver = driver
        self._byte = self._now_ms = 0

    def clock(self) -> int:
        return (_FIRST_MS + self._now_ms) & _MASK

    def level(self) -> int:
        self._now_ms += 1000 * _FRAMES // self._driver.RATES_HZ[0]
        return _FRAMES

    def readfrom_mem_into(self, address: int, register: int, buffer: "Any") -> None:
        for place in range(len(buffer)):
            self._byte = (77 * self._byte + 41) & 0xFF
            is_id = register == self._driver.ID_REGISTER
            buffer[place] = self._driver.IDS[-1] if is_id else self._byte

    def writeto(self, address: int, buffer: "Any") -> None:
        pass


def _repeat_locked(times: int, work: "Callable[[], object]") -> None:
    heap_lock()
    try:
        for _ in range(times):
            work()
    finally:
        heap_unlock()


def _new_rows() -> "array[int]":
    return array("i", [0] * (_ROW_WORDS * BURST_ROWS))


def _count(loop: "Any") -> None:
    """A lock, a missed beat, a change of pace and a gap; then a burst as it is recorded."""

    def take_burst() -> None:  # with no status line, which would depend on the board's speed
        for lane in loop.lanes:
            lane.feed(lane.sensor.read(lane.rows))

    loop.link.events = True
    _repeat_locked(len(loop.sensor.beats), take_burst)
    _repeat_locked(3, lambda: loop.pipeline.update(1, 2, 3))  # which keeps the time itself
    for lane in loop.lanes:
        lane.pipeline.summarize()
    recorder = Recorder(loop.link, 0)
    _repeat_locked(1, lambda: recorder.send(loop.rows, loop.sensor.read(loop.rows)))


def _watch(counts_per_g: int, digest: _Digest) -> None:
    """A sensor that sticks, jumps and falls silent, and recovers in between."""
    sensor, rows = _Signal("steps", 3 if counts_per_g else 1, _FAULTS), _new_rows()
    alarm = nextbeat.SensorAlarm(
        counts_per_g, sink=lambda record: digest.add(record, 0, len(record))
    )
    _repeat_locked(len(sensor.beats), lambda: alarm.feed(rows, sensor.read(rows)))
    _repeat_locked(4, lambda: alarm.wait(1000))


def _average(digest: _Digest) -> None:
    frames = __import__("nextbeat.frame", None, None, ("frame_means",))
    pixels, means = bytes(range(7, 247, 5)), array("i", (0, 0, 0))
    for pixel_format in range(frames.GREY + 1):
        _repeat_locked(1, lambda: frames.frame_means(pixels, pixel_format, means))  # noqa: B023
        digest.add(means, 0, len(means))


def _unpack(name: str, digest: _Digest) -> None:
    module = __import__("nextbeat_device.sensors." + name, None, None, (name,))
    driver = getattr(module, name.upper())
    chip, rows = _Chip(driver), _new_rows()
    sensor = driver(chip, clock=chip.clock)
    sensor.level = chip.level
    _repeat_locked(4, lambda: digest.add(rows, 0, _ROW_WORDS * sensor.read(rows)))
