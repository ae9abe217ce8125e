"""From a runtime's records to those that `--format jsonl` prints."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

from nextbeat import alarm, records

LOCK_STATES = {
    records.LOCKED: "locked",
    records.NO_RHYTHM: "no rhythm",
    records.NO_SIGNAL: "no signal",
}
ALARM_CAUSES = {alarm.DEAD: "dead", alarm.STUCK: "stuck", alarm.JUMP: "jump"}


class Source(Protocol):
    """Where records come from: a trace, or a board."""

    @property
    def name(self) -> str: ...
    @property
    def signal(self) -> str: ...
    @property
    def origin_s(self) -> float: ...
    @property
    def seconds_per_tick(self) -> float: ...


def signal_of(kind: int, source_signal: str) -> str:
    """Whose record one of this kind is."""
    if kind >= records.SECOND:
        return "pulse"
    return "steps" if source_signal == "both" else source_signal


def describe(record: Sequence[Any], source: Source) -> dict[str, Any]:
    """An unwrapped `(kind, *fields)` as a dict, in seconds, rates a minute and fractions."""
    tick_s = source.seconds_per_tick
    digits = 3 - math.floor(math.log10(tick_s))

    def time(ticks: float) -> float:
        return round(float(source.origin_s + ticks * tick_s), digits)

    def span(ticks: float) -> float:
        return round(float(ticks * tick_s), digits)

    def rate(hundredths: float) -> float:
        return float(f"{hundredths / 100_000 / tick_s:.6g}")

    signal = signal_of(record[0], source.signal)
    details: dict[str, Any]
    match record[0] % records.SECOND, *record[1:]:
        case records.BEAT, t, at, count, period, rate_cpm, next_t, low, high, sure_pct, *smoothed:
            return {
                "type": "beat",
                "signal": signal,
                "t": time(t),
                "at": time(at),
                "count": int(count),
                "period": span(period),
                "rate": rate(rate_cpm),
                "next": time(next_t),
                "low": time(low),
                "high": time(high),
                "confidence": round(float(sure_pct) / 100, 4),
            } | ({"smoothed": any(smoothed)} if signal == "pulse" else {})
        case records.EVENT, t, at, height, beat_pct, period:
            return {
                "type": "event",
                "signal": signal,
                "t": time(t),
                "at": time(at),
                "height": round(float(height), 3),
                "beat": bool(beat_pct >= 50),
                "probability": round(float(beat_pct) / 100, 4),
                "period": span(period),
            }
        case records.SUMMARY, at, count, period, faults:
            return {
                "type": "summary",
                "trace": source.name,
                "signal": signal,
                "count": int(count),
                "period": span(period) if period else None,
                "at": time(at),
                "faults": int(faults),
            }
        case records.RATE, at, rate_cpm, reason:
            return {
                "type": "rate",
                "signal": signal,
                "at": time(at),
                "rate": rate(rate_cpm) or None,
                "sure": not reason,
                "reason": records.REASONS[reason] if reason < len(records.REASONS) else "unknown",
            }
        case records.LOCK, at, state:
            kind = "lock"
            details = {"locked": bool(state == records.LOCKED), "state": LOCK_STATES.get(state)}
        case records.CHANGE, at, rate_cpm:
            kind, details = "change", {"rate": rate(rate_cpm)}
        case records.GAP, at, length:
            kind, details = "gap", {"length": span(length)}
        case records.ALARM, at, cause:
            kind, details = "alarm", {"cause": ALARM_CAUSES.get(cause)}
        case _:
            raise ValueError(f"not a pipeline's record: {record}")
    return {"type": kind, "signal": signal, "t": time(at), "at": time(at), **details}
