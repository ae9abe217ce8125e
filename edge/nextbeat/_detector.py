"""What the two detectors share: samples at any times become even ticks, and ticks become events."""

from array import array

from nextbeat._checks import check_range
from nextbeat._events import Looks
from nextbeat._peaks import PeakFinder, find_peak
from nextbeat._viper import const, micropython, ptr32

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_MASK = const((1 << 29) - 1)
_NEVER = const(1 << 29)
_NEGATIVE = const(1 << 28)  # the sign of a difference of times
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
_SLOTS = const(10)


class Detector:
    """Averages the line through the samples over ticks of 40 ms, then filters and finds peaks.

    Even ticks make one filter right for every sensor, however irregular its timestamps.
    """

    if TYPE_CHECKING:  # what a subclass supplies

        def delay_ms(self) -> int:
            """How far `level` lags behind the samples. An event's `t_ms` has it taken off."""

        def _condition(self, tick: "array[int]") -> int:
            """The filtered level, from a tick's means (times 8, offset by 2^26).

            In their place it leaves the waveform to compare peaks by.
            """

        def _weigh(self, peak: PeakFinder, looks: Looks) -> bool:
            """Whether the new peak is a candidate. If so, fill in `looks`."""

    def __init__(self, rate_hz: float, channels: int, peaks: PeakFinder) -> None:
        check_range("rate_hz", rate_hz, 10, 1000)
        self.t_ms = 0  # of the last event
        self.looks = Looks()  # of the last event
        self.now_ms = 0  # of the last sample
        self.faults = 0  # gaps, and samples out of range or out of order
        self.listener: Any = None  # told of each event, gap, fault and wake-up
        self.tap: Any = None  # called with each tick
        self._peaks = peaks
        self._peak_state = peaks.state
        self._waveform = peaks.waveform
        self._grid = grid = array("i", [0] * _SLOTS)
        grid[_NOW_MS] = grid[_WAKE_MS] = _NEVER
        grid[_CHANNELS] = channels
        self._interval_q16 = int(65536000 / rate_hz + 0.5)  # of samples without a time, in ms
        self._step_q16 = 0  # to the next of those; 0 before any sample
        self._tick = array("i", [0] * (_END_MS + 1))
        self._row = array("i", [0] * _ROW)
        # Bound once, since a board takes ten times as long to find a method as an attribute.
        self._take_rows, self._take_tick = self._integrate, self._condition

    def level(self) -> int:
        """The filtered signal now, for plots."""
        return self._peaks.level()

    def threshold(self) -> int:
        """The level that a peak must now pass to be an event."""
        return self._peaks.threshold()

    def update(self, a: int, b: int = 0, c: int = 0, t_ms: int = -1) -> bool:
        """Take one sample; return True when it reveals an event, whose time is then `t_ms`.

        Without `t_ms`, samples are taken to come at `rate_hz`.
        """
        if t_ms < 0:
            t_ms = self.now_ms + (self._step_q16 >> 16)
            self._step_q16 = (self._step_q16 & 0xFFFF) + self._interval_q16
        row = self._row
        row[_T_MS] = t_ms & _MASK
        row[_A] = a if a > -_ZERO and a < _ZERO else self._saturate(a)
        row[_B] = b if b > -_ZERO and b < _ZERO else self._saturate(b)
        row[_C] = c if c > -_ZERO and c < _ZERO else self._saturate(c)
        return self._take_rows(row, 1) > 0

    def feed(self, rows: "array[int]", count: int) -> int:
        """Take `count` rows of [t_ms, a, b, c], each value within 24 bits; return the events."""
        if count * _ROW > len(rows):
            raise ValueError("count must be at most len(rows) // 4")
        return self._take_rows(rows, count)

    @micropython.viper
    def _integrate(self, rows: object, count: int) -> int:
        words = ptr32(rows)
        grid = ptr32(self._grid)
        events = 0
        for row in range(0, count * _ROW, _ROW):
            now_ms = words[row + _T_MS] & _MASK
            left_ms = (now_ms - grid[_NOW_MS]) & _MASK
            if left_ms > _LONGEST_STEP_MS or grid[_NOW_MS] & _NEVER:
                now_ms = int(self._resume(now_ms, rows, row))
                left_ms = 0
            grid[_NOW_MS] = now_ms
            while left_ms:
                part_ms = _TICK_MS - grid[_FILLED_MS]
                if part_ms > left_ms:
                    part_ms = left_ms
                for channel in range(grid[_CHANNELS]):
                    start = grid[_LAST + channel]
                    end = (words[row + _A + channel] & 0xFFFFFF) ^ _ZERO
                    if part_ms < left_ms:
                        end = start + (end - start) * part_ms // left_ms
                    grid[_AREA + channel] = ((start + end) >> 1) * part_ms + grid[_AREA + channel]
                    grid[_LAST + channel] = end
                left_ms -= part_ms
                grid[_FILLED_MS] = grid[_FILLED_MS] + part_ms
                if grid[_FILLED_MS] == _TICK_MS:
                    grid[_FILLED_MS] = 0
                    tick = self._tick
                    means = ptr32(tick)
                    for channel in range(grid[_CHANNELS]):
                        means[channel] = grid[_AREA + channel] // (_TICK_MS // 8)
                        grid[_AREA + channel] = 0
                    means[_END_MS] = (now_ms - left_ms) & _MASK
                    if self.tap:
                        self.tap(tick)
                    if find_peak(self._peak_state, self._waveform, tick, self._take_tick(tick)):
                        events += int(self._report(now_ms))
            if not (grid[_WAKE_MS] & _NEVER or (now_ms - grid[_WAKE_MS]) & _NEGATIVE):
                grid[_WAKE_MS] = _NEVER
                self.listener.on_wake(now_ms)
        self.now_ms = grid[_NOW_MS] & _MASK
        return events

    def wake_at(self, t_ms: int) -> None:
        """Have the listener's `on_wake` called at the first sample from then on."""
        self._grid[_WAKE_MS] = t_ms & _MASK

    def _report(self, now_ms: int) -> bool:
        """Make an event of the new peak, if it is a candidate."""
        peak, looks = self._peaks, self.looks
        age_ms = peak.measure()
        if not self._weigh(peak, looks):
            return False
        self.t_ms = (self._tick[_END_MS] - age_ms - self.delay_ms()) & _MASK
        looks.height = peak.height
        if self.listener is not None:
            self.listener.on_event(now_ms, self.t_ms, looks)
        return True

    def _resume(self, now_ms: int, rows: "Any", row: int) -> int:
        """Take the first sample, one after a gap or one out of order. Returns the time now."""
        before_ms = self._grid[_NOW_MS]
        if before_ms == _NEVER:
            self._step_q16 = self._interval_q16
        else:
            self._count_fault()
            if (before_ms - now_ms) & _MASK <= _LONGEST_STEP_MS:
                return before_ms
        _restart(self._grid, rows, row)
        if self.listener is not None:
            if before_ms == _NEVER:
                self.wake_at(now_ms)
            else:
                self.listener.on_gap(now_ms, (now_ms - before_ms) & _MASK)
        return now_ms

    def _count_fault(self) -> None:
        self.faults = (self.faults + 1) & _MASK
        if self.listener is not None:
            self.listener.on_fault()

    def _saturate(self, value: int) -> int:
        self._count_fault()
        return _ZERO - 1 if value > 0 else 1 - _ZERO


def _restart(grid: "array[int]", rows: "array[int]", row: int) -> None:
    """Open a tick at that row."""
    grid[_FILLED_MS] = 0
    for channel in range(3):
        grid[_LAST + channel] = (rows[row + _A + channel] & 0xFFFFFF) ^ _ZERO
        grid[_AREA + channel] = 0
