"""What the two detectors share: samples at any times become even ticks, and ticks become events."""

from array import array

from nextbeat._checks import check_range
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

# Slots of the grid.
_NOW_MS = const(0)
_WAKE_MS = const(1)
_FILLED_MS = const(2)  # of the open tick
_CHANNELS = const(3)
_LAST = const(4)  # by channel: the signal at the end of the filled part
_AREA = const(7)  # by channel: its integral over the filled part


class Detector:
    """Averages the line through the samples over ticks of 40 ms, then filters and finds peaks.

    Even ticks make one filter right for every sensor, however irregular its timestamps.
    `condition(filters, means)` is a kernel that takes a tick's means (times 8, offset by 2^26),
    returns the filtered level, and leaves in `means` the waveform to compare beats by.
    """

    def __init__(self, rate_hz: float, channels: int, peaks: PeakFinder, condition: "Any") -> None:
        check_range("rate_hz", rate_hz, 10, 1000)
        self.t_ms = 0  # of the last event
        self.now_ms = 0  # of the last sample
        self.faults = 0  # gaps, and samples out of range or out of order
        self._marks = peaks.marks
        self._listener: Any = None  # told of each event, gap and wake-up
        self._peaks = peaks
        self._peak_state = peaks.state
        self._waveform = peaks.waveform
        self._condition = condition
        self._filters: array[int]
        self._grid = array("i", (_NEVER, _NEVER, 0, channels, 0, 0, 0, 0, 0, 0))
        self._means = array("i", (0, 0, 0))
        self._row = array("i", (0, 0, 0, 0))
        self._interval_q16 = int(65536000 / rate_hz + 0.5)  # in ms
        self._fraction_q16 = 0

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
        self._fill_row(a, b, c, t_ms)
        return self.feed(self._row, 1) > 0

    @micropython.viper
    def feed(self, rows: object, count: int) -> int:
        """Take `count` rows of [t_ms, a, b, c], each value within 24 bits; return the events."""
        if count * 4 > int(len(rows)):  # type: ignore[arg-type]  # noqa: RUF046 (a viper cast)
            raise ValueError("count must be at most len(rows) // 4")
        words = ptr32(rows)
        grid = ptr32(self._grid)
        channels = grid[_CHANNELS]
        events = 0
        row = 0
        while row < count * 4:
            before_ms = grid[_NOW_MS]
            grid[_NOW_MS] = now_ms = words[row] & _MASK
            left_ms = (now_ms - before_ms) & _MASK
            if left_ms > _MASK - _LONGEST_STEP_MS and before_ms != _NEVER:  # out of order
                grid[_NOW_MS] = now_ms = before_ms
                self._count_fault()
                left_ms = 0
            elif left_ms > _LONGEST_STEP_MS or before_ms == _NEVER:
                grid[_FILLED_MS] = 0
                for channel in range(channels):
                    grid[_LAST + channel] = (words[row + 1 + channel] & 0xFFFFFF) ^ _ZERO
                    grid[_AREA + channel] = 0
                if before_ms != _NEVER:
                    self._skip(now_ms, left_ms)
                left_ms = 0
            while left_ms:
                part_ms = _TICK_MS - grid[_FILLED_MS]
                if part_ms > left_ms:
                    part_ms = left_ms
                for channel in range(channels):
                    start = grid[_LAST + channel]
                    end = (words[row + 1 + channel] & 0xFFFFFF) ^ _ZERO
                    if part_ms < left_ms:
                        end = start + (end - start) * part_ms // left_ms
                    grid[_AREA + channel] += ((start + end) >> 1) * part_ms
                    grid[_LAST + channel] = end
                left_ms -= part_ms
                grid[_FILLED_MS] += part_ms
                if grid[_FILLED_MS] == _TICK_MS:
                    grid[_FILLED_MS] = 0
                    tick = self._means
                    means = ptr32(tick)
                    for channel in range(channels):
                        means[channel] = grid[_AREA + channel] // (_TICK_MS // 8)
                        grid[_AREA + channel] = 0
                    level = self._condition(self._filters, tick)
                    if int(find_peak(self._peak_state, self._waveform, tick, level)):
                        self._report(now_ms, now_ms - left_ms)
                        events += 1
            if grid[_WAKE_MS] != _NEVER and (now_ms - grid[_WAKE_MS]) & _MASK < _MASK >> 1:
                grid[_WAKE_MS] = _NEVER
                self._listener.on_wake(now_ms)
            row += 4
        self.now_ms = grid[_NOW_MS] & _MASK
        return events

    def _fill_row(self, a: int, b: int, c: int, t_ms: int) -> None:
        row = self._row
        row[0] = self._next_time() if t_ms < 0 else t_ms & _MASK
        row[1] = self._saturate(a)
        row[2] = self._saturate(b)
        row[3] = self._saturate(c)

    def _wake_at(self, t_ms: int) -> None:
        self._grid[_WAKE_MS] = t_ms & _MASK

    def _weigh(self, marks: "array[int]") -> None:
        """Turn a peak's share of the envelope and its likeness into odds and evidence."""
        raise NotImplementedError

    def _report(self, now_ms: int, tick_end_ms: int) -> None:
        self.t_ms = (tick_end_ms - self._peaks.describe() - self.delay_ms()) & _MASK
        self._weigh(self._marks)
        if self._listener is not None:
            self._listener.on_event(now_ms, self.t_ms, self._marks)

    def _skip(self, now_ms: int, length_ms: int) -> None:
        self._count_fault()
        if self._listener is not None:
            self._listener.on_gap(now_ms, length_ms)

    def _count_fault(self) -> None:
        self.faults = (self.faults + 1) & _MASK

    def _next_time(self) -> int:
        if self._grid[_NOW_MS] == _NEVER:
            return 0
        elapsed_q16 = self._fraction_q16 + self._interval_q16
        self._fraction_q16 = elapsed_q16 & 0xFFFF
        return (self._grid[_NOW_MS] + (elapsed_q16 >> 16)) & _MASK

    def _saturate(self, value: int) -> int:
        if -_ZERO < value < _ZERO:
            return value
        self._count_fault()
        return _ZERO - 1 if value > 0 else 1 - _ZERO
