"""A run as charts, each a title, a unit and layers, which charts.js draws."""

from collections.abc import Sequence

import numpy as np

from nextbeat_host.replay.beats import Record
from nextbeat_host.replay.scoring import column, nearest, offsets_from
from nextbeat_host.replay.wording import NOUNS
from nextbeat_host.report import rates
from nextbeat_host.report.findings import Findings
from nextbeat_host.report.layers import Json, Layers, extremes, rounded
from nextbeat_host.report.probe import probe
from nextbeat_host.report.run import Run, of_signal, of_type
from nextbeat_host.report.spectrogram import spectrogram
from nextbeat_host.traces.trace import Floats

_WHOLE_VIEW_BEATS = 120
_CLOSE_VIEW_BEATS = 50

# For a whole page, which holds about three hours of one signal before any thinning.
_SIGNAL_POINTS = 270_000
_MARKS = 20_000  # of each layer
_SPECTRA = 4000
_LEAST_SHARE = 0.01  # of those, for one trace among very many


class Charts:
    """`share` is the part of the page that this run may take."""

    def __init__(self, run: Run, findings: Sequence[Findings], share: float) -> None:
        self._run = run
        self._findings = findings
        self._extent = start_s, end_s = findings[0].start_s, max(f.end_s for f in findings)
        self._share = max(share, _LEAST_SHARE) / len(findings)
        zero_s = start_s if abs(start_s) > end_s - start_s else 0.0
        self.layers = Layers(zero_s, run.trace.seconds_per_tick, round(self._share * _MARKS))
        self._is_events = run.trace.signal == "events"
        self._span_unit, self._span_scale = ("s", 1) if self._is_events else ("ms", 1000)

    def as_json(self) -> Json:
        """Everything that the page's script needs."""
        run, findings, charts = self._run, self._findings, []
        if findings[-1].signal == "pulse":
            spectra = round(self._share * _SPECTRA)
            image = spectrogram(run.trace, self._extent[1], spectra, self.layers)
            charts = rates.together(findings, image, self.layers)
        signals = probe(run)
        for found in findings:
            own = self._of_signal(found, signals.get(found.signal), is_first=not charts)
            for chart in own if len(findings) > 1 else ():
                chart["title"] = f"{found.signal.title()}: {chart['title'].lower()}"
            charts += own
        return {
            "extent": self.layers.times(self._extent),
            "view": self.layers.times(self._first_view()),
            "close": _CLOSE_VIEW_BEATS * self._period_s(),
            "finest": 20 * run.trace.seconds_per_tick,
            "clock": not self._is_events,
            "charts": charts,
        }

    def _of_signal(self, found: Findings, signal: Floats | None, *, is_first: bool) -> list[Json]:
        comparison = self._run.comparison
        reference = of_signal(comparison.reference_records, found.signal) if comparison else None
        charts = [
            self._signal(found, signal),
            rates.beat_by_beat(found, reference, self.layers, is_only=is_first),
            self._predictions(found),
        ]
        if reference is not None:
            charts.append(self._differences(found.beats, of_type(reference, "beat")))
        return charts

    def _partings(self) -> list[tuple[float, str]]:
        stages = self._run.comparison.stages if self._run.comparison else ()
        return sorted(
            (s.parted_at_s, s.name) for s in stages if not s.passed and s.parted_at_s is not None
        )

    def _period_s(self) -> float:
        if beats := [beat for found in self._findings for beat in found.beats]:
            return float(np.median(column(beats, "period")))
        return (
            float(np.sqrt(np.prod(self._run.settings.period_ms))) * self._run.trace.seconds_per_tick
        )

    def _first_view(self) -> tuple[float, float]:
        (start_s, end_s), last, period_s = self._extent, self._findings[-1], self._period_s()
        partings_s = [t for t, _ in self._partings()]
        is_short = end_s - start_s <= _WHOLE_VIEW_BEATS * period_s
        if is_short or (last.signal == "pulse" and not partings_s):
            return start_s, end_s
        width_s = _CLOSE_VIEW_BEATS * period_s
        notable_s = [*partings_s, *column(last.beats[:1], "t"), start_s][0]
        start_s = np.clip(notable_s - width_s / 4, start_s, end_s - width_s)
        return start_s, start_s + width_s

    def _signal(self, found: Findings, signal: Floats | None) -> Json:
        layers, marks, trace = [], self.layers.marks, self._run.trace
        if signal is not None and len(signal):
            signal = signal[extremes(signal[:, 1], round(self._share * _SIGNAL_POINTS))]
            times_s = trace.origin_s + signal[:, 0] * trace.seconds_per_tick
            gaps = of_type(found.records, "gap")
            cuts_s = column(gaps, "t") - column(gaps, "length") / 2
            level = self.layers.line(
                "signal", "filtered signal", times_s, signal[:, 1], cuts_s, most_items=len(signal)
            )
            threshold = {"colour": "threshold", "label": "threshold", "y": rounded(signal[:, 2])}
            layers = [level, level | threshold | {"x": [], "x_of": 0}]
        if found.truth and found.truth.bpm is None:
            lag_s = found.summary["truth"]["lag"] or 0
            label = f"true {NOUNS[found.signal]}" + ", after the lag" * bool(lag_s)
            layers.append(marks("ticks", "good", label, found.truth.times + lag_s))
        beats_s = column(found.beats, "t")
        is_smoothed = np.array([beat.get("smoothed", False) for beat in found.beats], dtype=bool)
        layers += [
            marks("pins", "device", NOUNS[found.signal], beats_s[~is_smoothed]),
            marks("pins", "reference", "smoothed beat", beats_s[is_smoothed]),
            marks("crosses", "bad", "rejected event", found.rejected_s),
        ]
        if self._is_events:
            return {"title": "Events", "unit": "", "layers": layers, "height": 70}
        return {"title": "Signal", "unit": "detector counts", "layers": layers, "height": 190}

    def _predictions(self, found: Findings) -> Json:
        forecasts, held, marks = found.forecasts, found.held, self.layers.marks
        came_s = forecasts[:, 4]
        predicted, low, high, actual = ((forecasts[:, 1:] - forecasts[:, :1]) * self._span_scale).T
        layers = [
            marks("bars", "interval", "90% interval", came_s, y=low, top=high),
            marks("dashes", "device", "predicted", came_s, y=predicted),
            marks("dots", "signal", "came inside", came_s[held], y=actual[held]),
            marks("dots", "bad", "came outside", came_s[~held], y=actual[~held], outliers=True),
        ]
        unit = f"{self._span_unit} after the beat before"
        return {"title": "Next beat", "unit": unit, "layers": layers}

    def _differences(self, ours: list[Record], theirs: list[Record]) -> Json:
        ours_s, theirs_s, marks = column(ours, "t"), column(theirs, "t"), self.layers.marks
        shared = np.abs(offsets_from(theirs_s, ours_s)) < column(ours, "period") / 4
        missed = np.abs(offsets_from(ours_s, theirs_s)) >= column(theirs, "period") / 4
        partner = nearest(theirs_s, ours_s[shared])

        def difference(field: str, colour: str, label: str) -> Json:
            apart = column(ours, field)[shared] - column(theirs, field)[partner]
            return marks("dots", colour, label, ours_s[shared], y=apart * self._span_scale)

        parted_s, stages = [t for t, _ in self._partings()], [name for _, name in self._partings()]
        layers = [
            difference("t", "faint", "beat time"),
            difference("period", "reference", "period"),
            difference("next", "device", "prediction"),
            marks("pins", "threshold", "device only", ours_s[~shared]),
            marks("crosses", "bad", "reference only", theirs_s[missed]),
            marks("rules", "bad", "they part", parted_s, text=stages),
        ]
        return {"title": "Device minus reference", "unit": self._span_unit, "layers": layers}
