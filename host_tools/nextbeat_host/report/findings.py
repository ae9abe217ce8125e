"""What one signal's records amount to: locks, segments, doubts, and how the predictions fared."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.analysis.segments import steady_stretches
from nextbeat_host.analysis.segments.pace import MIN_BEATS, PAUSE_PERIODS
from nextbeat_host.replay.answer import Answer, Readings, Stretch
from nextbeat_host.replay.beats import Record
from nextbeat_host.replay.scoring import column, offsets_from, score
from nextbeat_host.replay.single import signals_of
from nextbeat_host.replay.truth import Truth
from nextbeat_host.report.run import Run, of_signal, of_type
from nextbeat_host.traces.trace import Floats


@dataclass(frozen=True)
class Findings:
    """Times are the trace's own."""

    signal: str
    records: list[Record]
    summary: Record
    start_s: float
    end_s: float
    beats: list[Record]
    rejected_s: Floats  # candidates that did not become beats
    locks: list[tuple[float, float]]
    doubts: list[Stretch]  # where a pulse was not sure
    segments: list[tuple[float, float, float]]  # start, end, rate a minute
    forecasts: Floats  # rows of [beat, predicted, low, high, what happened]
    truth: Truth | None

    @property
    def held(self) -> NDArray[np.bool_]:
        """Whether each forecast's interval held the next beat."""
        _, _, low, high, actual = self.forecasts.T
        return (low <= actual) & (actual <= high)


def examine(run: Run) -> list[Findings]:
    """Work through the records of each signal of one run."""
    return [_examine(run, signal) for signal in signals_of(run.trace)]


def _examine(run: Run, signal: str) -> Findings:
    trace, records = run.trace, of_signal(run.records, signal)
    summary = _summary(run, records)
    end_s = max(summary["at"], trace.origin_s + trace.seconds_per_tick)
    truth = None
    if run.truth and run.truth.signal_in(trace) == signal:
        truth = run.truth.on_clock_of(trace, end_s)
        summary = {**summary, "truth": score(records, summary, trace, truth)}
    beats = of_type(records, "beat")
    beats_s, events_s = column(beats, "t"), column(of_type(records, "event"), "t")
    is_beat = np.abs(offsets_from(beats_s, events_s)) <= 2 * trace.seconds_per_tick
    doubts = doubts_of(records, trace.origin_s, end_s) if signal == "pulse" else []
    return Findings(
        signal=signal,
        records=records,
        summary=summary,
        start_s=trace.origin_s,
        end_s=end_s,
        beats=beats,
        rejected_s=events_s[~is_beat],
        locks=_locks(of_type(records, "lock"), end_s),
        doubts=doubts,
        segments=_segments(np.unique(beats_s), doubts),
        forecasts=_forecasts(beats),
        truth=truth,
    )


def _summary(run: Run, records: list[Record]) -> Record:
    """With its answer, which records that were stored by the first release lack."""
    summary = of_type(records, "summary")[-1]
    if "duration" in summary:
        return summary
    longest_s = run.settings.period_ms[1] * run.trace.seconds_per_tick
    answer = Answer(summary["signal"], run.trace.origin_s, longest_s)
    for record in records:
        answer.update(record)
    return {**summary, **answer.finish(summary)}


def doubts_of(records: list[Record], start_s: float, end_s: float) -> list[Stretch]:
    """The stretches in which a pulse was not sure, each with one reason."""
    readings = Readings(start_s)
    rates = of_type(records, "rate")
    stretches = [part for rate in rates for part in readings.until(rate["at"], rate["reason"])]
    stretches += readings.until(end_s)
    alike = [list(parts) for reason, parts in groupby(stretches, lambda s: s.reason) if reason]
    return [parts[0]._replace(end_s=parts[-1].end_s) for parts in alike]


def _locks(changes: list[Record], end_s: float) -> list[tuple[float, float]]:
    ends = [change["t"] for change in changes[1:]] + [end_s]
    return [
        (change["t"], end) for change, end in zip(changes, ends, strict=False) if change["locked"]
    ]


def _segments(beats_s: Floats, doubts: list[Stretch]) -> list[tuple[float, float, float]]:
    edges_s = [edge for doubt in doubts for edge in doubt[:2]]
    undoubted = np.split(beats_s, np.searchsorted(beats_s, edges_s))[::2]
    return [
        (stretch.start_s, stretch.end_s, stretch.rate_per_minute)
        for part in undoubted
        if len(part) >= MIN_BEATS
        for stretch in steady_stretches(part)
    ]


def _forecasts(beats: list[Record]) -> Floats:
    """Only predictions that were sent before the next beat came, and were not cut by a pause."""
    rows = [
        (beat["t"], beat["next"], beat["low"], beat["high"], after["t"])
        for beat, after in pairwise(beats)
        if beat["at"] < after["t"] < beat["t"] + PAUSE_PERIODS * beat["period"]
    ]
    return np.array(rows, dtype=float).reshape(-1, 5)
