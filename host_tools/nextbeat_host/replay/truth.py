"""A user's own truth: the times of the beats, or rates as from a chest strap."""

from dataclasses import dataclass, replace

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import Table, Trace, names, read_table
from nextbeat_host.traces.options import SECONDS_PER_UNIT
from nextbeat_host.traces.source import PathLike
from nextbeat_host.traces.trace import Floats, errors_named

WINDOW_S = 8  # that a reading covers, and so a true rate that is made from beats
_WINDOW_EVERY_S = 2
_LONGEST_INTERVAL_S = 2.5
_SHORTEST_INTERVAL_S = 0.15
_RATES_BPM = (20, 300)
_SHAPES = "give beat times in a column t, or rates in columns t,bpm"


@dataclass(frozen=True)
class Truth:
    """Beats at `times`, or with `bpm` the rate around each of them."""

    name: str
    times: Floats
    bpm: Floats | None = None
    is_in_seconds: bool = True  # otherwise the spacing has to tell the unit
    is_of_steps: bool = False
    warnings: tuple[str, ...] = ()

    def signal_in(self, trace: Trace) -> str:
        """Which of the trace's signals this is the truth of."""
        if trace.signal != "both":
            return trace.signal
        return "steps" if self.is_of_steps else "pulse"

    def on_clock_of(self, trace: Trace, end_s: float) -> "Truth":
        """The part that lies within the trace, in the trace's own seconds."""
        times_s = self.times
        with errors_named(self.name):
            if trace.signal != "events":
                times_s = self._in_seconds()
            elif self.bpm is not None:
                raise InputError("events are scored against times: give a column t alone")
            # The trace's clock; dates, which the trace counts from its first; or a stopwatch.
            for shift_s in (0, trace.origin_s - trace.start_s, trace.origin_s):
                inside = (trace.origin_s <= times_s + shift_s) & (times_s + shift_s <= end_s)
                if inside.sum() > 1:
                    bpm = None if self.bpm is None else self.bpm[inside]
                    times_s = times_s[inside] + shift_s
                    return replace(self, times=times_s, bpm=bpm, is_in_seconds=True)
            raise InputError(
                f"its times, {times_s[0]:.10g} to {times_s[-1]:.10g} s, miss those of the "
                f"recording, {trace.origin_s:.10g} to {end_s:.10g} s: put both on one clock"
            )

    def rates(self) -> tuple[Floats, Floats]:
        """The middles of windows, and the rate in each. Beats give none across a pause."""
        if self.bpm is not None:
            return self.times, self.bpm
        slots = np.unique(self.times // _WINDOW_EVERY_S) * _WINDOW_EVERY_S
        first, end = (np.searchsorted(self.times, slots + side * WINDOW_S / 2) for side in (-1, 1))
        spans_s = self.times[end - 1] - self.times[first]
        pauses = np.cumsum(np.diff(self.times, prepend=self.times[0]) > _LONGEST_INTERVAL_S)
        is_whole = (spans_s > WINDOW_S / 2) & (pauses[end - 1] == pauses[first])
        return slots[is_whole], 60 * (end - 1 - first)[is_whole] / spans_s[is_whole]

    def _in_seconds(self) -> Floats:
        spacing = float(np.median(np.diff(self.times)))
        seconds = 1.0
        while not self.is_in_seconds and spacing * seconds > 100:
            seconds /= 1000
        if self.bpm is None and not _SHORTEST_INTERVAL_S < spacing * seconds < _LONGEST_INTERVAL_S:
            raise InputError(f"times {spacing * seconds:.3g} s apart are no beats: {_SHAPES}")
        return self.times * seconds


def read_truth(path: PathLike) -> Truth:
    """Read a table of beat times, of times and rates, or of the intervals between beats."""
    with read_table(path) as table:
        with errors_named(table.name):
            columns = _choose_columns(table)
        rows = np.array([row.numbers for row in table.rows(columns)]).reshape(-1, len(columns))
        unit = "s" if table.holds_dates(columns[0]) else names.time_unit(columns[0])
    if names.says("interval", columns[0]):
        truth = _from_intervals(table.name, rows[:, 0])
    else:
        rows[:, 0] *= SECONDS_PER_UNIT[unit or "s"]
        truth = replace(truth_of(table.name, rows), is_in_seconds=unit is not None)
    is_of_steps = any({"step", "steps", "cadence"} & {*names.words_of(name)} for name in columns)
    return replace(truth, is_of_steps=is_of_steps, warnings=tuple(table.warnings))


def truth_of(name: str, rows: Floats) -> Truth:
    """From rows of a time in seconds, or of a time and a rate. A rate of 0 is a lost contact."""
    rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 1:] > 0).all(axis=1)]
    with errors_named(name):
        if np.sum(np.diff(rows[:, 0]) < 0) > len(rows) // 10:
            raise InputError(f"its times do not advance: {_SHAPES}, or name intervals rr")
        rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
        if len(rows) < 2:
            raise InputError(f"it has fewer than two times: {_SHAPES}")
        if rows.shape[1] == 1:
            return Truth(name, rows[:, 0])
        if not _RATES_BPM[0] <= (usual := np.median(rows[:, 1])) <= _RATES_BPM[1]:
            raise InputError(f"values of about {usual:.3g} are no rates a minute: {_SHAPES}")
    return Truth(name, rows[:, 0], rows[:, 1])


def _from_intervals(name: str, intervals: Floats) -> Truth:
    """Rates alone, as the first beat is only known to be near the recording's start."""
    intervals_s = intervals / (1000 if np.sum(intervals > 100) > len(intervals) / 2 else 1)
    beats = truth_of(name, np.cumsum(intervals_s)[:, None])
    return truth_of(name, np.column_stack(beats.rates()))


def _choose_columns(table: Table) -> list[str]:
    """The time, and the rate if there is one; or the intervals, where there is no time."""
    numeric = list(table.numeric_columns)
    intervals = [name for name in numeric if names.says("interval", name)]
    times = [name for name in numeric if names.is_time(name) and name not in intervals]
    if intervals and not times:
        return intervals[:1]
    if not numeric:
        raise InputError(f"it has no column of numbers: {_SHAPES}")
    time = (times or numeric)[0]
    others = [name for name in numeric if name not in (time, *times)]
    rates = [name for name in others if names.says("rate", name) or "cadence" in name.lower()]
    if table.has("interval") or (intervals and not rates):  # a row for each beat
        return [time]
    if rates or len(others) < 2:
        return [time, *(rates or others)[:1]]
    raise InputError(f"none of its {table.understood} is a rate: {_SHAPES}")
