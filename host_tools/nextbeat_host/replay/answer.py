"""What one signal's records add up to: the typical rate, and how much of the time had one."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from nextbeat_host.replay.beats import Bouts, Record

FRESH_S = 4.0  # a pulse's reading says nothing of later times
_RANGE = (0.05, 0.95)
_FEWEST_EVENTS = 8  # with fewer, no rhythm could have been found


class Stretch(NamedTuple):
    """A time with a pulse that was sure, or with one reason why not."""

    start_s: float
    end_s: float
    reason: str | None


class Answer:
    """Takes one signal's records in order, and gives its summary's figures in bounded memory.

    The pulse has a reading while its `rate` records are sure, and steps and events have one
    through each bout of beats. Events further apart than `longest_period_s` leave a stillness.
    """

    def __init__(self, signal: str, start_s: float, longest_period_s: float) -> None:
        self._signal = signal
        self._start_s = start_s
        self._longest_period_s = longest_period_s
        self._rates: Counter[float] = Counter()
        self._spent_s: defaultdict[str | None, float] = defaultdict(float)  # by reason
        self._readings = Readings(start_s)
        self._bouts = Bouts()
        self._events = 0
        self._event_s = self._beat_s = start_s  # of the last
        self._busy_s = 0.0  # among events, with a rhythm or without

    def update(self, record: Record) -> None:
        """Take any record but the summary."""
        if self._signal != "pulse":
            self._follow_beats(record)
        elif record["type"] == "rate":
            self._spend(self._readings.until(record["at"], record["reason"]))
            if record["sure"]:
                self._count_rate(record["rate"])

    def finish(self, summary: Record) -> dict[str, Any]:
        """The fields that `summary` gains."""
        duration_s = max(summary["at"] - self._start_s, 0.0)
        if self._signal == "pulse":
            self._spend(self._readings.until(summary["at"]))
        else:
            self._explain_the_rest(duration_s)
        sure_s = self._spent_s.pop(None, 0.0)
        reason = max(self._spent_s, key=self._spent_s.__getitem__, default="too short")
        if self._signal != "pulse" and sure_s and duration_s - sure_s < self._longest_period_s:
            reason = None
        low, median, high = self._quantiles((_RANGE[0], 0.5, _RANGE[1]))
        return {
            "rate": median,
            "rate_low": low,
            "rate_high": high,
            "duration": float(f"{duration_s:.9g}"),
            "sure_share": round(min(sure_s / duration_s, 1), 4) if duration_s else 0.0,
            "reason": reason,
        }

    def _spend(self, stretches: list[Stretch]) -> None:
        for start_s, end_s, reason in stretches:
            self._spent_s[reason] += end_s - start_s

    def _count_rate(self, per_minute: float) -> None:
        self._rates[float(f"{per_minute:.5g}")] += 1

    def _follow_beats(self, record: Record) -> None:
        before = self._bouts.update(record)
        if record["type"] == "beat":
            since_s = max(record["t"] - self._beat_s, 0)
            self._spent_s[None] += since_s if before else min(since_s, record["period"])
            self._beat_s = record["t"]
            self._count_rate(record["rate"])
        elif record["type"] == "event":
            self._busy_s += min(max(record["t"] - self._event_s, 0), self._longest_period_s)
            self._event_s = record["t"]
            self._events += 1
        elif record["type"] == "gap":
            self._spent_s["gap"] += record["length"]

    def _explain_the_rest(self, duration_s: float) -> None:
        spent_s = self._spent_s
        busy_s = max(self._busy_s, spent_s[None])
        quiet_s = duration_s - busy_s - spent_s["gap"]
        is_brief = self._events < _FEWEST_EVENTS and busy_s + self._longest_period_s >= duration_s
        spent_s["too short" if is_brief else "no rhythm"] = busy_s - spent_s[None]
        spent_s["still" if self._signal == "steps" else "no events"] = 0 if is_brief else quiet_s
        if not spent_s["gap"]:
            del spent_s["gap"]

    def _quantiles(self, shares: tuple[float, ...]) -> list[float | None]:
        if not self._rates:
            return [None] * len(shares)
        rates, counts = np.array(sorted(self._rates.items())).T
        ranks = np.multiply(shares, counts.sum() - 1)
        below, above = (
            rates[np.searchsorted(counts.cumsum(), whole(ranks), side="right")]
            for whole in (np.floor, np.ceil)
        )
        return [float(f"{rate:.6g}") for rate in below + (above - below) * (ranks % 1)]


class Readings:
    """Cuts the time into stretches by a pulse's `rate` records: each holds until the next."""

    def __init__(self, start_s: float) -> None:
        self._since_s = start_s
        self._reason: str | None = "starting"

    def until(self, now_s: float, next_reason: str | None = None) -> list[Stretch]:
        """What the last record stood for, now that another has come or the trace has ended."""
        stale_s = min(now_s, self._since_s + FRESH_S)
        ended = Stretch(self._since_s, stale_s, self._reason), Stretch(stale_s, now_s, "gap")
        self._since_s, self._reason = now_s, next_reason
        return [stretch for stretch in ended if stretch.end_s > stretch.start_s]
