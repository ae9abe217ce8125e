"""What `steps` and `pulse` give."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.errors import InputError
from nextbeat_host.one_call.arrays import as_rows
from nextbeat_host.one_call.terms import in_python_terms, python_errors
from nextbeat_host.overwriting import PathLike, refuse_overwriting
from nextbeat_host.replay.beats import Bouts
from nextbeat_host.replay.beats_file import beats_file
from nextbeat_host.replay.scoring import column, score
from nextbeat_host.replay.truth import Truth, read_truth, truth_of
from nextbeat_host.replay.wording import count_text, typical_text
from nextbeat_host.settings import Settings
from nextbeat_host.traces import Trace


class Result:
    """The answer, and arrays with an item for each beat. Times are seconds, rates a minute."""

    def __init__(
        self,
        _trace: Trace,
        _settings: Settings,
        _records: list[dict[str, Any]],
        _runtime: str,
        _path: PathLike | None,
    ) -> None:
        self._trace, self._settings, self._runtime, self._path = _trace, _settings, _runtime, _path
        self.records = _records  # as `nextbeat replay --format jsonl --events` prints them
        self.understood = in_python_terms(_trace.understood)  # how the data was read
        self.warnings = [in_python_terms(warning) for warning in _trace.warnings]

        summary = _records[-1]
        self.count: int = summary["count"]  # with the beats that were missed between others
        self.rate: float | None = summary["rate"]  # the median of what was sure
        self.rate_low: float | None = summary["rate_low"]  # nine in ten lie from low to high
        self.rate_high: float | None = summary["rate_high"]
        self.duration: float = summary["duration"]
        self.sure_share: float = summary["sure_share"]  # of the duration, from 0 to 1
        self.reason: str | None = summary["reason"]  # the main one for the rest

        beats = [record for record in _records if record["type"] == "beat"]
        bouts = Bouts()
        intervals = [(record["type"], bouts.interval(record)) for record in _records]
        self.times = column(beats, "t")
        # Since the beat before; NaN where one was missed or either is smoothed.
        self.intervals = np.array([s for kind, s in intervals if kind == "beat"], dtype=float)
        self.smoothed = np.array([beat.get("smoothed", False) for beat in beats], dtype=bool)
        self.next = column(beats, "next")  # the prediction made at each beat
        self.low = column(beats, "low")  # and its 90% interval
        self.high = column(beats, "high")

        is_pulse = summary["signal"] == "pulse"
        readings = [record for record in _records if record["type"] == "rate"]
        self.rate_times = column(readings, "at") if is_pulse else self.times
        self.rates = column(readings if is_pulse else beats, "rate")  # NaN where not sure
        self.rates[[n for n, reading in enumerate(readings) if not reading["sure"]]] = np.nan

    def __repr__(self) -> str:
        summary = self.records[-1]
        rate = typical_text(summary) if self.rate else f"no reading: {self.reason}"
        return f"<{count_text(summary)}, {rate}>"

    def score(self, truth: ArrayLike | PathLike) -> dict[str, Any]:
        """The figures of `replay --truth`, for a file, beat times, or rows of a time and a rate."""
        return score(self.records, self.records[-1], self._trace, _as_truth(truth))

    def write_report(self, path: PathLike, truth: ArrayLike | PathLike | None = None) -> None:
        """Write the HTML page of `replay --report`, with `truth` drawn in if it is given."""
        from nextbeat_host.report import Run, write_report

        with python_errors():
            is_file = isinstance(truth, str | os.PathLike)
            refuse_overwriting(path, [self._path, str(truth) if is_file else None])
            known = None if truth is None else _as_truth(truth)
            run = Run(self._trace, self._settings, self.records, self._runtime, truth=known)
            write_report(path, [run])

    def write_beats(self, path: PathLike) -> None:
        """Write the CSV file of `replay --beats-csv`."""
        refuse_overwriting(path, [self._path])
        with beats_file(path) as write:
            for record in self.records:
                write(record, self._trace.name)


def _as_truth(truth: ArrayLike | PathLike) -> Truth:
    if isinstance(truth, str | os.PathLike):
        return read_truth(truth)
    rows = as_rows("truth", truth)
    if rows.shape[1] > 2:
        raise InputError("truth must be beat times, or rows of a time and a rate")
    return truth_of("truth", rows)
