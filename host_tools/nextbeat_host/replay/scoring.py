"""How close one signal's records came to the truth. firmware_notes/truth.md has the method."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.replay.answer import FRESH_S
from nextbeat_host.replay.beats import Record
from nextbeat_host.replay.truth import WINDOW_S, Truth
from nextbeat_host.traces import Trace
from nextbeat_host.traces.trace import Floats

FIELDS = (
    *("shown", "right", "wrong", "error", "guess_error"),
    *("count", "f1", "lag", "beat_error", "next_error"),
)

_SETTLING_S = 10
_RIGHT = (5, 0.05)  # a minute, or as a share of the true rate if that is more
_WRONG = (10, 0.1)

# For events, which have no second, these are in true intervals.
_SAME_BEAT_S = 0.15
_LAGS_S = np.arange(-50, 50) / 100
_STALE_BEAT_S = 2.5
_BEATS_FOR_LAG = 1000


def score(records: Sequence[Record], summary: Record, trace: Trace, truth: Truth) -> dict[str, Any]:
    """FIELDS, each None where it cannot be told. Raises InputError if the clocks differ."""
    signal = summary["signal"]
    truth = truth.on_clock_of(trace, summary["at"])
    own = [record for record in records if record["signal"] == signal]
    beats = [record for record in own if record["type"] == "beat"]
    figures: dict[str, float] = {}
    if signal != "events":
        readings = [r for r in own if r["type"] == "rate"] if signal == "pulse" else beats
        figures |= _of_rates(readings, truth, trace.origin_s + _SETTLING_S, summary["at"])
    if truth.bpm is None:
        second = float(np.median(np.diff(truth.times))) if signal == "events" else 1.0
        figures |= _of_beats(beats, truth.times, second)
    rounded = {name: float(f"{value:.4g}") for name, value in figures.items()}
    count = len(truth.times) if truth.bpm is None else None
    return {"file": truth.name} | dict.fromkeys(FIELDS) | rounded | {"count": count}


def nearest(sorted_s: Floats, times_s: Floats) -> NDArray[np.intp]:
    """For each of `times_s`, the index of the nearest of `sorted_s`."""
    return np.searchsorted((sorted_s[1:] + sorted_s[:-1]) / 2, times_s)


def offsets_from(sorted_s: Floats, times_s: Floats) -> Floats:
    """How far each of `times_s` is after the nearest of `sorted_s`; infinite if there is none."""
    if not len(sorted_s):
        return np.full(len(times_s), np.inf)
    return times_s - sorted_s[nearest(sorted_s, times_s)]


def column(records: Sequence[Record], field: str) -> Floats:
    """One field of each record; NaN for None."""
    return np.array([record[field] for record in records], dtype=float)


def _of_rates(
    readings: Sequence[Record], truth: Truth, from_s: float, to_s: float
) -> dict[str, float]:
    """Each true rate against the reading on show when its window had passed."""
    middles_s, true = truth.rates()
    now_s = middles_s + WINDOW_S / 2
    is_scored = (from_s <= now_s) & (now_s <= to_s)
    now_s, true = now_s[is_scored], true[is_scored]
    if not len(true):
        return {}
    readings = [{"at": -np.inf, "rate": None}, *(r for r in readings if r["rate"])]
    times_s = column(readings, "at")
    newest = np.searchsorted(times_s, now_s, side="right") - 1
    errors = np.abs(column(readings, "rate")[newest] - true)
    is_sure = np.array([reading.get("sure", True) for reading in readings])
    shown = is_sure[newest] & (now_s - times_s[newest] <= FRESH_S)
    right = shown & (errors <= np.maximum(_RIGHT[0], _RIGHT[1] * true))
    figures = {"shown": shown.mean(), "right": right.mean()}
    if newest.any():
        figures["guess_error"] = np.nanmean(errors)
    if shown.any():
        figures["error"] = errors[shown].mean()
        figures["wrong"] = np.mean((errors > np.maximum(_WRONG[0], _WRONG[1] * true))[shown])
    return figures


def _of_beats(beats: Sequence[Record], true_s: Floats, second: float) -> dict[str, float]:
    if len(beats) < 2:
        return {"f1": 0}
    found_s, within_s = column(beats, "t"), _SAME_BEAT_S * second
    lag_s = _lag(found_s, true_s, second)
    true_s = true_s + lag_s
    apart_s = np.abs(offsets_from(found_s, true_s))
    is_found = apart_s <= within_s
    matches = len(np.unique(nearest(found_s, true_s[is_found])))
    claims = np.sum((true_s[0] - within_s <= found_s) & (found_s <= true_s[-1] + within_s))
    figures = {"f1": 2 * matches / (claims + len(true_s)), "lag": lag_s}
    if matches:
        figures["beat_error"] = np.median(apart_s[is_found])

    # A true beat's prediction is that of the last beat found well before it, if sent in time.
    coming_s = true_s[1:]
    last = np.searchsorted(found_s, coming_s - 0.4 * np.diff(true_s)) - 1
    is_foretold = (last >= 0) & (column(beats, "at")[last] < coming_s)
    is_foretold &= coming_s - found_s[last] < _STALE_BEAT_S * second
    if is_foretold.any():
        misses_s = np.abs(column(beats, "next")[last] - coming_s)
        figures["next_error"] = np.median(misses_s[is_foretold])
    return figures


def _lag(found_s: Floats, true_s: Floats, second: float) -> float:
    """The one delay that fits best: a pulse reaches the skin well after an ECG's beat."""
    some_s = true_s[:: len(true_s) // _BEATS_FOR_LAG + 1]
    apart = np.abs([offsets_from(found_s, some_s + lag * second) / second for lag in _LAGS_S])
    costs = np.minimum(apart, _SAME_BEAT_S).sum(axis=1)
    # A fast rhythm fits again a whole beat out, but there its slower beats go unmatched.
    around = np.pad(costs, 1, mode="edge")
    dips = np.flatnonzero((costs <= around[:-2]) & (costs <= around[2:]))
    best = min(dips, key=lambda dip: (np.sum(apart[dip] > _SAME_BEAT_S), costs[dip]))
    return float(_LAGS_S[best] * second)
