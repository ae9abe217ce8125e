"""What the two detectors share: samples at any times become even ticks, and ticks become events."""

from array import array

from nextbeat._checks import check_range
from nextbeat._looks import Looks
from nextbeat._peaks import PeakFinder, find_peak
from nextbeat._viper import const, micropython, ptr32

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_MASK = const((1 << 29) - 1)
_NEVER = const(1 << 29)
_TICK_MS = const(40)
_LONGEST_STEP_MS = const(200)  # between samples; a longer one is a gap
_ZERO = const(1 << 23)  # samples are kept with this added, so that none is negative

# Words of a row.
_T_MS = const(0)
_A = const(1)
_B = const(2)
_C = const(3)
_ROW = const(4)

_END_MS = const(3)  # in a tick, after the means of three channels

# Slots of the grid.
_NOW_MS = const(0)
_WAKE_MS = const(1)
_FILLED_MS = const(2)  # of the open tick
_CHANNELS = const(3)
_LAST = const(4)  # by channel: the signal at the end of the filled part
_AREA = const(7)  # by channel: its integral over the filled part
_INTERVAL_Q16 = const(10)  # between samples that come without a time, in ms
_FRACTION_Q16 = const(11)  # of a ms, left over from those
_SLOTS = const(12)


class Detector:
    """Averages the line through the samples over ticks of 40 ms, then filters and finds peaks.

    Even ticks make one filter right for every sensor, however irregular its timestamps.
    A subclass supplies `_condition` and `_weigh`.
    """

    def __init__(self, rate_hz: float, channels: int, peaks: PeakFinder) -> None:
        check_range("rate_hz", rate_hz, 10, 1000)
        self.t_ms = 0  # of the last event
        self.looks = Looks()  # of the last event
        self.now_ms = 0  # of the last sample
        self.faults = 0  # gaps, and samples out of range or out of order
        self.listener: Any = None  # told of each event, gap, fault and wake-up
        self.tap: Any = None  # shown each tick
        self._peaks = peaks
        self._peak_state = peaks.state
        self._waveform = peaks.waveform
        self._grid = grid = array("i", [0] * _SLOTS)
        grid[_NOW_MS] = grid[_WAKE_MS] = _NEVER
        grid[_CHANNELS] = channels
        grid[_INTERVAL_Q16] = int(65536000 / rate_hz + 0.5)
        self._tick = array("i", [0] * (_END_MS + 1))
        self._row = array("i", [0] * _ROW)

    def level(self) -> int:
        """The filtered signal now, for plots."""
        return self._peaks.level()

    def threshold(self) -> int:
        """The level that a peak must now pass to be an event."""
        return self._peaks.threshold()

    def delay_ms(self) -> int:
        """How far `level` lags behind the samples. An event's `t_ms` has it taken off."""
        raise NotImplementedError

    def update(self, a: int, b: int = 0, c: int = 0, t_ms: int = -1) -> bool:
        """Take one sample; return True when it reveals an event, whose time is then `t_ms`.

        Without `t_ms`, samples are taken to come at `rate_hz`.
        """
        return self.take(a, b, c, -1 if t_ms < 0 else t_ms & _MASK) > 0

    def feed(self, rows: "array[int]", count: int) -> int:
        """Take `count` rows of [t_ms, a, b, c], each value within 24 bits; return the events."""
        if count * _ROW > len(rows):
            raise ValueError("count must be at most len(rows) // 4")
        return self._integrate(rows, count)

    @micropython.viper
    def take(self, a: int, b: int, c: int, t_ms: int) -> int:
        """`feed` for one sample of any size. `t_ms` is wrapped already, or -1."""
        burst = self._row
        row = ptr32(burst)
        if t_ms < 0:
            grid = ptr32(self._grid)
            t_ms = 0
            if grid[_NOW_MS] != _NEVER:
                elapsed_q16 = grid[_FRACTION_Q16] + grid[_INTERVAL_Q16]
                grid[_FRACTION_Q16] = elapsed_q16 & 0xFFFF
                t_ms = (grid[_NOW_MS] + (elapsed_q16 >> 16)) & _MASK
        row[_T_MS] = t_ms
        row[_A] = a if a > -_ZERO and a < _ZERO else int(self._saturate(a))
        row[_B] = b if b > -_ZERO and b < _ZERO else int(self._saturate(b))
        row[_C] = c if c > -_ZERO and c < _ZERO else int(self._saturate(c))
        return int(self._integrate(burst, 1))

    @micropython.viper
    def _integrate(self, rows: object, count: int) -> int:
        words = ptr32(rows)
        grid = ptr32(self._grid)
        channels = grid[_CHANNELS]
        events = 0
        row = 0
        while row < count * _ROW:
            before_ms = grid[_NOW_MS]
            now_ms = words[row + _T_MS] & _MASK
            left_ms = (now_ms - before_ms) & _MASK
            if left_ms > _MASK - _LONGEST_STEP_MS and before_ms != _NEVER:  # out of order
                now_ms = before_ms
                self._count_fault()
                left_ms = 0
            elif left_ms > _LONGEST_STEP_MS or before_ms == _NEVER:
                grid[_FILLED_MS] = 0
                for channel in range(channels):
                    grid[_LAST + channel] = (words[row + _A + channel] & 0xFFFFFF) ^ _ZERO
                    grid[_AREA + channel] = 0
                if before_ms != _NEVER:
                    self._skip(now_ms, left_ms)
                elif self.listener:
                    grid[_WAKE_MS] = now_ms
                left_ms = 0
            grid[_NOW_MS] = now_ms
            while left_ms:
                part_ms = _TICK_MS - grid[_FILLED_MS]
                if part_ms > left_ms:
                    part_ms = left_ms
                for channel in range(channels):
                    start = grid[_LAST + channel]
                    end = (words[row + _A + channel] & 0xFFFFFF) ^ _ZERO
                    if part_ms < left_ms:
                        end = start + (end - start) * part_ms // left_ms
                    grid[_AREA + channel] += ((start + end) >> 1) * part_ms
                    grid[_LAST + channel] = end
                left_ms -= part_ms
                grid[_FILLED_MS] += part_ms
                if grid[_FILLED_MS] == _TICK_MS:
                    grid[_FILLED_MS] = 0
                    tick = self._tick
                    means = ptr32(tick)
                    for channel in range(channels):
                        means[channel] = grid[_AREA + channel] // (_TICK_MS // 8)
                        grid[_AREA + channel] = 0
                    means[_END_MS] = (now_ms - left_ms) & _MASK
                    if self.tap:
                        self.tap.update(tick)
                    level = self._condition(tick)
                    if int(find_peak(self._peak_state, self._waveform, tick, level)):
                        events += int(self._report(now_ms, now_ms - left_ms))
            if grid[_WAKE_MS] != _NEVER and (now_ms - grid[_WAKE_MS]) & _MASK < _MASK >> 1:
                grid[_WAKE_MS] = _NEVER
                self.listener.on_wake(now_ms)
            row += _ROW
        self.now_ms = grid[_NOW_MS] & _MASK
        return events

    def wake_at(self, t_ms: int) -> None:
        """Have the listener's `on_wake` called at the first sample from then on."""
        self._grid[_WAKE_MS] = t_ms & _MASK

    def _condition(self, tick: "array[int]") -> int:
        """The filtered level, from a tick's means (times 8, offset by 2^26).

        In their place it leaves the waveform to compare peaks by.
        """
        raise NotImplementedError

    def _weigh(self, peak: PeakFinder, looks: Looks) -> None:
        """Turn a peak's share of the envelope and its likeness into odds and evidence."""
        raise NotImplementedError

    def _report(self, now_ms: int, tick_end_ms: int) -> int:
        """Make an event of the new peak, and return 1; or return 0."""
        self.t_ms = (tick_end_ms - self._peaks.describe() - self.delay_ms()) & _MASK
        self.looks.height = self._peaks.height
        self._weigh(self._peaks, self.looks)
        if self.listener is not None:
            self.listener.on_event(now_ms, self.t_ms, self.looks)
        return 1

    def _skip(self, now_ms: int, length_ms: int) -> None:
        self._count_fault()
        if self.listener is not None:
            self.listener.on_gap(now_ms, length_ms)

    def _count_fault(self) -> None:
        self.faults = (self.faults + 1) & _MASK
        if self.listener is not None:
            self.listener.on_fault()

    def _saturate(self, value: int) -> int:
        self._count_fault()
        return _ZERO - 1 if value > 0 else 1 - _ZERO
