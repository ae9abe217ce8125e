"""A run as charts: plain data, which charts.js draws.

A chart is a title, a unit and layers. A layer has a `shape` (a key of SHAPES in charts.js), a
`colour` (a variable in page.css), a `label`, times `x` in order, and what else its shape needs.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.segments.pace import PAUSE_PERIODS
from nextbeat_host.report.findings import Findings, nearest, offsets_from
from nextbeat_host.report.run import Run, column, of_type
from nextbeat_host.traces.trace import Floats

Json = dict[str, Any]

_WHOLE_VIEW_BEATS = 120
_FIRST_VIEW_BEATS = 50


class Charts:
    """Times on the page are seconds since `zero_s`."""

    def __init__(self, run: Run, findings: Findings) -> None:
        self._run = run
        self._findings = findings
        is_far = abs(findings.start_s) > findings.end_s - findings.start_s
        self.zero_s = findings.start_s if is_far else 0.0
        self._is_events = run.trace.signal == "events"
        self._digits = -int(np.floor(np.log10(run.trace.seconds_per_tick)))
        self._beats_s = column(findings.beats, "t")
        self._span_unit, self._span_scale = ("s", 1) if self._is_events else ("ms", 1000)

    def as_json(self, signal: Floats) -> Json:
        """Everything that the page's script needs; `signal` is what `probe` gave."""
        found = self._findings
        charts = [self._signal(signal), self._rate(), self._predictions()]
        if self._run.comparison:
            charts.append(self._differences())
        return {
            "extent": self._times([found.start_s, found.end_s]),
            "view": self._times(self._first_view()),
            "finest": 20 * self._run.trace.seconds_per_tick,
            "clock": not self._is_events,
            "charts": charts,
        }

    def _times(self, times_s: ArrayLike) -> list[float]:
        return np.round(np.asarray(times_s, dtype=float) - self.zero_s, self._digits).tolist()

    def _layer(self, shape: str, colour: str, label: str, x: ArrayLike, **values: Any) -> Json:
        layer = {"shape": shape, "colour": colour, "label": label, "x": self._times(x)}
        for name, value in values.items():
            if name == "end":
                value = self._times(value)
            elif isinstance(value, np.ndarray):
                value = _rounded(value)
            layer[name] = value
        return layer

    def _partings(self) -> list[tuple[float, str]]:
        stages = self._run.comparison.stages if self._run.comparison else ()
        return sorted(
            (s.parted_at_s, s.name) for s in stages if not s.passed and s.parted_at_s is not None
        )

    def _first_view(self) -> tuple[float, float]:
        found = self._findings
        period_s = np.sqrt(np.prod(self._run.settings.period_ms)) * self._run.trace.seconds_per_tick
        if found.beats:
            period_s = np.median(column(found.beats, "period"))
        if found.end_s - found.start_s <= _WHOLE_VIEW_BEATS * period_s:
            return found.start_s, found.end_s
        width_s = _FIRST_VIEW_BEATS * period_s
        notable_s = [*(t for t, _ in self._partings()), *self._beats_s[:1], found.start_s][0]
        start_s = np.clip(notable_s - width_s / 4, found.start_s, found.end_s - width_s)
        return start_s, start_s + width_s

    def _signal(self, signal: Floats) -> Json:
        layers = []
        if len(signal):
            trace = self._run.trace
            times_s = trace.origin_s + signal[:, 0] * trace.seconds_per_tick
            level = self._layer("line", "signal", "filtered signal", times_s, y=signal[:, 1])
            threshold = self._layer("line", "threshold", "threshold", [], y=signal[:, 2], x_of=0)
            gap_s = 0.5 + 20 * float(np.median(np.diff(times_s, prepend=times_s[0])))
            layers = [level | {"gap": gap_s}, threshold | {"gap": gap_s}]
        noun = "step" if self._run.trace.signal == "steps" else "beat"
        layers.append(self._layer("pins", "device", noun, self._beats_s))
        layers.append(self._layer("crosses", "bad", "rejected event", self._findings.rejected_s))
        if self._is_events:
            return {"title": "Events", "unit": "", "layers": layers, "height": 70}
        return {"title": "Signal", "unit": "detector counts", "layers": layers, "height": 190}

    def _rate(self) -> Json:
        found, records, layer = self._findings, self._run.records, self._layer
        locked_s, unlocked_s = np.reshape(found.locks, (-1, 2)).T
        starts_s, ends_s, rates = np.reshape(found.segments, (-1, 3)).T
        gaps, alarms = of_type(records, "gap"), of_type(records, "alarm")
        resumed_s, causes = column(gaps, "t"), [alarm["cause"] for alarm in alarms]
        intervals_s = np.diff(self._beats_s)
        follows = (intervals_s > 0) & (intervals_s < 2.5 * column(found.beats, "period")[1:])
        followers_s, instant = self._beats_s[1:][follows], 60 / intervals_s[follows]
        paused_s = resumed_s - column(gaps, "length")
        layers = [
            layer("spans", "locked", "locked", locked_s, end=unlocked_s, overview=True),
            layer("spans", "gap", "gap", paused_s, end=resumed_s, overview=True),
            layer("dots", "faint", "beat to beat", followers_s, y=instant, outliers=True),
            layer("levels", "segment", "segment", starts_s, end=ends_s, y=rates),
            self._steady_rate(found.beats, "device", "steady rate") | {"overview": True},
            layer("rules", "threshold", "pace change", column(of_type(records, "change"), "t")),
            layer("rules", "bad", "alarm", column(alarms, "t"), text=causes, overview=True),
        ]
        if self._run.comparison:
            reference = of_type(self._run.comparison.reference_records, "beat")
            layers.append(self._steady_rate(reference, "reference", "reference") | {"dash": True})
        return {"title": "Rate", "unit": "a minute", "layers": layers}

    def _steady_rate(self, beats: list[Any], colour: str, label: str) -> Json:
        pause_s = PAUSE_PERIODS * float(np.median(column(beats, "period"))) if beats else 0
        return self._layer(
            "line", colour, label, column(beats, "t"), y=column(beats, "rate"), gap=pause_s, width=2
        )

    def _predictions(self) -> Json:
        forecasts, held = self._findings.forecasts, self._findings.held
        came_s = forecasts[:, 4]
        predicted, low, high, actual = ((forecasts[:, 1:] - forecasts[:, :1]) * self._span_scale).T
        layers = [
            self._layer("bars", "interval", "90% interval", came_s, y=low, top=high),
            self._layer("dashes", "device", "predicted", came_s, y=predicted),
            self._layer("dots", "signal", "came inside", came_s[held], y=actual[held]),
            self._layer(
                "dots", "bad", "came outside", came_s[~held], y=actual[~held], outliers=True
            ),
        ]
        unit = f"{self._span_unit} after the beat before"
        return {"title": "Next beat", "unit": unit, "layers": layers}

    def _differences(self) -> Json:
        assert self._run.comparison is not None
        ours, theirs = self._findings.beats, of_type(self._run.comparison.reference_records, "beat")
        ours_s, theirs_s = self._beats_s, column(theirs, "t")
        shared = np.abs(offsets_from(theirs_s, ours_s)) < column(ours, "period") / 4
        missed = np.abs(offsets_from(ours_s, theirs_s)) >= column(theirs, "period") / 4
        partner = nearest(theirs_s, ours_s[shared])

        def difference(field: str, colour: str, label: str) -> Json:
            apart = column(ours, field)[shared] - column(theirs, field)[partner]
            return self._layer("dots", colour, label, ours_s[shared], y=apart * self._span_scale)

        partings = self._partings()
        layers = [
            difference("t", "faint", "beat time"),
            difference("period", "reference", "period"),
            difference("next", "device", "prediction"),
            self._layer("pins", "threshold", "device only", ours_s[~shared]),
            self._layer("crosses", "bad", "reference only", theirs_s[missed]),
            self._layer(
                "rules", "bad", "they part", [t for t, _ in partings], text=[n for _, n in partings]
            ),
        ]
        return {"title": "Device minus reference", "unit": self._span_unit, "layers": layers}


def _rounded(values: Floats) -> list[float]:
    """Enough digits to draw, and no more: the page has to hold an hour of them."""
    if np.array_equal(values, np.rint(values)) and np.all(np.abs(values) < 2**53):
        return values.astype(np.int64).tolist()
    return [float(f"{value:.5g}") for value in values.tolist()]
