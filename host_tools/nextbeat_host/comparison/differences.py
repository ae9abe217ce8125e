"""How two runs over one trace differ at each stage: a difference in percent for each item."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

Record = Mapping[str, Any]
Records = Sequence[Record]

SAME_EVENT_TICKS = 20  # half a step of the detectors' grid
_SAME_ALARM_S = 2.1  # two of the alarm's windows
_LARGEST_PCT = 20.0  # so that a few items at twice the period do not outweigh all the rest


class Difference(NamedTuple):
    t: float
    pct: float
    detail: str


def events(ours: Records, theirs: Records, tick_s: float) -> list[Difference]:
    """100 for a candidate that only one run has, else 0."""
    return _presence("event", ours, theirs, SAME_EVENT_TICKS * tick_s)


def beats(ours: Records, theirs: Records, tick_s: float) -> list[Difference]:
    """100 for a counted beat that only one run has or that adds another count, else 0."""
    ours, theirs = _with_increments(ours), _with_increments(theirs)
    return _presence("beat", ours, theirs, SAME_EVENT_TICKS * tick_s, same="added")


def alarms(ours: Records, theirs: Records, tick_s: float) -> list[Difference]:
    """100 for an alarm that only one run has, unless the trace ends too soon to tell."""
    end = theirs[-1]["at"] - _SAME_ALARM_S
    found = _presence("alarm", ours, theirs, _SAME_ALARM_S, same="cause")
    return [difference for difference in found if difference.t < end or not difference.pct]


def period(ours: Records, theirs: Records, tick_s: float) -> list[Difference]:
    """At each beat of both runs, in percent of the reference's."""
    return _values(ours, theirs, tick_s, ("period",), lambda beat: beat["period"])


def prediction(ours: Records, theirs: Records, tick_s: float) -> list[Difference]:
    """The mean over the next beat and its interval's ends, in percent of the period."""
    return _values(ours, theirs, tick_s, ("next", "low", "high"), lambda beat: beat["period"])


def rate(ours: Records, theirs: Records, tick_s: float) -> list[Difference]:
    """At each beat of both runs, in percent of the reference's."""
    return _values(ours, theirs, tick_s, ("rate",), lambda beat: beat["rate"])


def _with_increments(records: Records) -> Records:
    counted = [record for record in records if record["type"] == "beat"]
    added = np.diff([beat["count"] for beat in counted], prepend=0)
    return [{**beat, "added": int(more)} for beat, more in zip(counted, added, strict=True)]


def _presence(
    kind: str, ours: Records, theirs: Records, within: float, same: str = "type"
) -> list[Difference]:
    found = []
    for our, their in _pairs(kind, ours, theirs, within):
        if our and their:
            differs = our[same] != their[same]
            found.append(
                Difference(our["t"], 100 * differs, f"{same} {our[same]}, not {their[same]}")
            )
        elif lone := our or their:
            side = "device" if our else "reference"
            found.append(Difference(lone["t"], 100, f"only the {side} has this {kind}"))
    return found


def _values(
    ours: Records,
    theirs: Records,
    tick_s: float,
    names: Sequence[str],
    scale: Callable[[Record], float],
) -> list[Difference]:
    found = []
    for our, their in _pairs("beat", ours, theirs, SAME_EVENT_TICKS * tick_s):
        if our and their:
            distance = sum(abs(our[name] - their[name]) for name in names) / len(names)
            detail = ", ".join(
                f"{name} {our[name]:.7g} against {their[name]:.7g}" for name in names
            )
            pct = min(100 * distance / scale(their), _LARGEST_PCT)
            found.append(Difference(our["t"], pct, detail))
    return found


def _pairs(
    kind: str, ours: Records, theirs: Records, within: float
) -> list[tuple[Record | None, Record | None]]:
    """The records of one kind in order of time, each beside its match or None."""
    left, right = ([r for r in reversed(side) if r["type"] == kind] for side in (ours, theirs))
    pairs: list[tuple[Record | None, Record | None]] = []
    while left or right:
        if left and right and abs(left[-1]["t"] - right[-1]["t"]) <= within:
            pairs.append((left.pop(), right.pop()))
        elif not right or (left and left[-1]["t"] < right[-1]["t"]):
            pairs.append((left.pop(), None))
        else:
            pairs.append((None, right.pop()))
    return pairs
