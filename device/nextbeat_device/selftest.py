"""What `nextbeat deploy` runs on a board before trusting it.

Emitters have miscompiled viper before. So the board works through a made-up signal, and the host
compares every record that came of it with what the same code gives under CPython.
"""

from array import array

from nextbeat._viper import const
from nextbeat_device.clock import sleep_ms, ticks_ms
from nextbeat_device.loop import Loop

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

BEATS = const(16)
_MASK = const((1 << 29) - 1)
_FIRST_MS = const(_MASK - 5000)  # the clock wraps on the way
_SAMPLE_MS = const(40)
_WAVE = (0, 17, 30, 38, 40, 35, 24, 8, -8, -24, -35, -40, -38, -30, -17)  # one beat: 600 ms
_MEASURE_MS = const(1200)
_STAR = const(42)  # a line's checksum follows it


class _Signal:
    """A sensor that gives one beat at each read."""

    rate_hz = 1000 // _SAMPLE_MS
    poll_ms = faults = 0

    def __init__(self, signal: str, channels: int, counts_per_g: int) -> None:
        self.signal = signal
        self.channels = channels
        self.counts_per_g = counts_per_g
        self._samples = 0

    def read(self, rows: "array[int]") -> int:
        for i in range(len(_WAVE)):
            self._samples += 1
            ripple = self._samples * self._samples % 97
            rows[4 * i] = (_FIRST_MS + _SAMPLE_MS * self._samples) & _MASK
            rows[4 * i + 1] = ripple - 7000 - 60 * _WAVE[i]  # emitters differ most on negatives
            if self.channels == 3:
                rows[4 * i + 2] = 3000 + 25 * _WAVE[i] - ripple
                rows[4 * i + 3] = -3000 - 20 * _WAVE[i]
        return len(_WAVE)


class _Digest:
    """A port that folds the checksums of the lines into one number."""

    patience_ms = value = 0

    def write(self, line: bytearray, length: int) -> bool:
        while line[length - 1] != _STAR:
            length -= 1
        for place in range(length, length + 8):
            self.value = (31 * self.value + line[place]) & 0xFFFFFF
        return True

    def read_byte(self) -> int:
        return -1


class _TimelessLoop(Loop):
    def _attend(self) -> None:
        """Status lines would depend on how fast the board is."""


def answers(signal: str, channels: int, counts_per_g: int) -> "tuple[int, int]":
    """The count for BEATS beats, and a digest of every record, made with the heap locked."""
    digest = _Digest()
    loop = _TimelessLoop(_Signal(signal, channels, counts_per_g), digest)
    loop.link.events = True
    for _ in range(BEATS):
        loop.step()
    return loop.pipeline.count, digest.value


def measure(sensor: "Any") -> "tuple[int, int]":
    """The samples a second that really arrive by the board's clock, and the faults meanwhile."""
    rows = array("i", bytearray(16 * 32))
    for _ in range(3):  # start the chip, and drain what it queued while it settled
        sensor.read(rows)
        began_ms = ticks_ms()
        sleep_ms(sensor.poll_ms)
    samples = elapsed_ms = 0
    while elapsed_ms < _MEASURE_MS:
        samples += sensor.read(rows)
        elapsed_ms = (ticks_ms() - began_ms) & _MASK
        sleep_ms(sensor.poll_ms)
    return (1000 * samples + elapsed_ms // 2) // elapsed_ms, sensor.faults
