"""The charts of rates a minute. No line is drawn across a stretch without a reading."""

from collections.abc import Sequence

import numpy as np

from nextbeat_host.replay.answer import FRESH_S
from nextbeat_host.replay.beats import Bouts, Record
from nextbeat_host.replay.scoring import column
from nextbeat_host.replay.truth import WINDOW_S
from nextbeat_host.report.findings import Findings, doubts_of
from nextbeat_host.report.layers import Json, Layers
from nextbeat_host.report.run import of_type
from nextbeat_host.traces.trace import Floats

_COLOURS = {"steps": "device", "pulse": "pulse", "events": "device"}
_SLOWEST_TRUTH_S = 15  # between the rates of a strap that has not lost contact


def together(findings: Sequence[Findings], image: Json, layers: Layers) -> list[Json]:
    """The pulse, with the cadence if there is one; and the same lines over the spectrogram."""
    pulse = findings[-1]
    lines = [_truth(found, layers) for found in findings if found.truth]
    lines += [_rate(found.records, found, layers, "cadence") for found in findings[:-1]]
    lines.append(_rate(pulse.records, pulse, layers, "pulse"))
    guesses = [rate for rate in of_type(pulse.records, "rate") if rate["rate"] and not rate["sure"]]
    guessed_s, guessed = column(guesses, "at"), column(guesses, "rate")
    guess = layers.marks("dots", "threshold", "best guess", guessed_s, y=guessed, outliers=True)
    doubts = _doubts(pulse, layers)
    return [
        {
            "title": "Cadence and pulse" if len(findings) > 1 else "Pulse",
            "unit": "a minute",
            "height": 210,
            "layers": [
                doubts | {"overview": True},
                guess,
                *(x | {"overview": True} for x in lines),
            ],
        },
        {
            "title": "Spectrogram",
            "unit": f"a minute, over the last {WINDOW_S} s",
            "height": 230,
            "range": image["range"],
            "layers": [image, guess, *(line | {"width": 1.6} for line in lines)],
        },
    ]


def beat_by_beat(
    found: Findings, reference: list[Record] | None, layers: Layers, *, is_only: bool
) -> Json:
    """One signal's rate, and what happened on the way. The only such chart has the truth too."""
    marks, records = layers.marks, found.records
    locked_s, unlocked_s = np.reshape(found.locks, (-1, 2)).T
    starts_s, ends_s, rates = np.reshape(found.segments, (-1, 3)).T
    gaps, alarms = of_type(records, "gap"), of_type(records, "alarm")
    resumed_s, causes = column(gaps, "t"), [alarm["cause"] for alarm in alarms]
    pairs = [(before["t"], beat["t"]) for before, beat in _with_those_before(records) if before]
    before_s, beats_s = np.array(pairs, dtype=float).reshape(-1, 2).T
    paused_s = resumed_s - column(gaps, "length")
    label = "shown" if found.signal == "pulse" else "steady rate"
    drawn = [
        marks("spans", "locked", "locked", locked_s, end=unlocked_s, overview=is_only),
        marks("spans", "gap", "gap", paused_s, end=resumed_s, overview=True),
        marks("dots", "faint", "beat to beat", beats_s, y=60 / (beats_s - before_s), outliers=True),
        marks("levels", "segment", "segment", starts_s, end=ends_s, y=rates),
        *([_truth(found, layers)] if is_only and found.truth and found.signal == "steps" else []),
        _rate(records, found, layers, label) | {"overview": is_only},
        marks("rules", "threshold", "pace change", column(of_type(records, "change"), "t")),
        marks("rules", "bad", "alarm", column(alarms, "t"), text=causes, overview=True),
    ]
    if reference is not None:
        line = _rate(reference, found, layers, "reference")
        drawn.append(line | {"colour": "reference", "dash": True})
    return {"title": "Rate", "unit": "a minute", "layers": drawn}


def _rate(records: list[Record], found: Findings, layers: Layers, label: str) -> Json:
    """What a display would show: the pulse that was sure, or the steady rate of each bout."""
    if found.signal == "pulse":
        shown = [rate for rate in of_type(records, "rate") if rate["sure"]]
        doubts = doubts_of(records, found.start_s, found.end_s)
        times_s = column(shown, "at")
        cuts_s = np.array([(doubt.start_s + doubt.end_s) / 2 for doubt in doubts])
    else:
        pairs = _with_those_before(records)
        shown = [beat for _, beat in pairs]
        times_s = column(shown, "t")
        cuts_s = _between(times_s)[[before is None for before, _ in pairs[1:]]]
    colour = _COLOURS[found.signal]
    return layers.line(colour, label, times_s, column(shown, "rate"), cuts_s, width=2)


def _truth(found: Findings, layers: Layers) -> Json:
    """Drawn where it is scored: when its window has passed."""
    assert found.truth is not None
    middles_s, rates = found.truth.rates()
    times_s = middles_s + WINDOW_S / 2
    is_lost = np.diff(times_s) > (FRESH_S if found.truth.bpm is None else _SLOWEST_TRUTH_S)
    return layers.line("truth", "true rate", times_s, rates, _between(times_s)[is_lost], width=5)


def _doubts(pulse: Findings, layers: Layers) -> Json:
    starts_s, ends_s = np.reshape([doubt[:2] for doubt in pulse.doubts], (-1, 2)).T
    reasons = [doubt.reason for doubt in pulse.doubts]
    return layers.marks("spans", "doubt", "pulse not sure", starts_s, end=ends_s, text=reasons)


def _with_those_before(records: list[Record]) -> list[tuple[Record | None, Record]]:
    """Each beat, after the one before it in its bout."""
    bouts = Bouts()
    pairs = [(bouts.update(record), record) for record in records]
    return [(before, beat) for before, beat in pairs if beat["type"] == "beat"]


def _between(times_s: Floats) -> Floats:
    return (times_s[1:] + times_s[:-1]) / 2
