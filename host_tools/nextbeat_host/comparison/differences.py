"""How two runs over one trace differ at each stage: a difference in percent for each item."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

Record = Mapping[str, Any]
Records = Iterable[Record]  # of one signal, in order; each measure reads them once

SAME_EVENT_TICKS = 20  # half a step of the detectors' grid
_SAME_ALARM_S = 2.1  # two of the alarm's windows
_LARGEST_PCT = 20.0  # so that a few items at twice the period do not outweigh all the rest


class Difference(NamedTuple):
    t: float
    pct: float
    detail: str


def events(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """100 for a candidate that only one run has, else 0.

    While motion hides the pulse, candidates are the ringing of a filter that is tuned to a guess,
    and are left out.
    """
    ours, theirs = _with_hiding(ours), _with_hiding(theirs)
    for pair in _pairs("event", ours, theirs, SAME_EVENT_TICKS * tick_s):
        if any(event and not event["hidden"] for event in pair):
            yield _mismatch(*pair)


def beats(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """100 for a counted beat that only one run has or that adds another count, else 0."""
    ours, theirs = _with_increments(ours), _with_increments(theirs)
    return _presence("beat", ours, theirs, SAME_EVENT_TICKS * tick_s, same="added")


def alarms(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """100 for an alarm that only one run has, unless the trace ends too soon to tell."""
    theirs = [record for record in theirs if record["type"] in ("alarm", "summary")]
    end = theirs[-1]["at"] - _SAME_ALARM_S
    found = _presence("alarm", ours, theirs, _SAME_ALARM_S, same="cause")
    return (difference for difference in found if difference.t < end or not difference.pct)


def period(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """At each beat of both runs, in percent of the reference's."""
    return _values(ours, theirs, tick_s, ("period",), lambda beat: beat["period"])


def prediction(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """The mean over the next beat and its interval's ends, in percent of the period."""
    return _values(ours, theirs, tick_s, ("next", "low", "high"), lambda beat: beat["period"])


def rate(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """At each beat of both runs, in percent of the reference's."""
    return _values(ours, theirs, tick_s, ("rate",), lambda beat: beat["rate"])


def reading(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """At each reading that either run would show, in percent of the larger rate."""
    for our, their in _pairs("rate", ours, theirs, SAME_EVENT_TICKS * tick_s):
        if our and their and (our["sure"] or their["sure"]):
            low, high = sorted([our["rate"] or 0, their["rate"] or 0])
            pct = min(100 * (high - low) / (high or 1), _LARGEST_PCT)
            yield Difference(our["at"], pct, f"rate {our['rate']} against {their['rate']}")


def sure(ours: Records, theirs: Records, tick_s: float) -> Iterator[Difference]:
    """100 for a reading that only one run has, or that only one is sure of, else 0."""
    return _presence("rate", ours, theirs, SAME_EVENT_TICKS * tick_s, same="sure")


def _with_increments(records: Records) -> Records:
    before = 0
    for beat in (record for record in records if record["type"] == "beat"):
        yield {**beat, "added": beat["count"] - before}
        before = beat["count"]


def _with_hiding(records: Records) -> Records:
    hidden = False
    for record in records:
        if record["type"] == "rate":
            hidden = record["reason"] == "moving"
        yield {**record, "hidden": hidden}


def _presence(
    kind: str, ours: Records, theirs: Records, within: float, same: str
) -> Iterator[Difference]:
    return (_mismatch(our, their, same) for our, their in _pairs(kind, ours, theirs, within))


def _mismatch(our: Record | None, their: Record | None, same: str = "type") -> Difference:
    if our and their:
        detail = f"{same} {our[same]}, not {their[same]}"
        return Difference(_time(our), 100 * (our[same] != their[same]), detail)
    lone, side = our or their or {}, "device" if our else "reference"
    return Difference(_time(lone), 100, f"only the {side} has this {lone['type']}")


def _time(record: Record) -> float:
    return float(record["t" if "t" in record else "at"])


def _values(
    ours: Records,
    theirs: Records,
    tick_s: float,
    names: Sequence[str],
    scale: Callable[[Record], float],
) -> Iterator[Difference]:
    for our, their in _pairs("beat", ours, theirs, SAME_EVENT_TICKS * tick_s):
        if our and their:
            distance = sum(abs(our[name] - their[name]) for name in names) / len(names)
            detail = ", ".join(
                f"{name} {our[name]:.7g} against {their[name]:.7g}" for name in names
            )
            pct = min(100 * distance / scale(their), _LARGEST_PCT)
            yield Difference(our["t"], pct, detail)


def _pairs(
    kind: str, ours: Records, theirs: Records, within: float
) -> Iterator[tuple[Record | None, Record | None]]:
    """The records of one kind in order of time, each beside its match or None."""
    lefts, rights = ((r for r in side if r["type"] == kind) for side in (ours, theirs))
    left, right = next(lefts, None), next(rights, None)
    while left or right:
        if left and right and abs(_time(left) - _time(right)) <= within:
            yield left, right
            left, right = next(lefts, None), next(rights, None)
        elif not right or (left and _time(left) < _time(right)):
            yield left, None
            left = next(lefts, None)
        else:
            yield None, right
            right = next(rights, None)
