"""Which faults are news: a state that keeps coming back is normal, and a fault is one alarm."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nextbeat_host.analysis.alarm.model import Floats

Cause = Literal["dead", "stuck", "jump"]

SHORTEST_JUMP = 3  # values
_MEMORY = 2000  # values: a week of them, five minutes apart
_MARGIN = 1.1  # a fault must outdo what is usual by this much
_FAULTS_IN_A_HABIT = 2
_QUIET, _FAULTS_KEPT = 20, 5  # after an alarm, values without another for each recent fault
_BACK_WITHIN = 0.25  # of a jump's height
_LATEST = 5  # values, whose median says where the series is now


@dataclass(frozen=True)
class Alarm:
    """Raised at value `index`, for a fault that seems to have begun at `since`."""

    index: int
    since: int
    cause: Cause
    value: float
    level: float
    """The normal level before the fault."""


class Habits:
    """Holds a fault back while the series has twice before gone as far for as long.

    It is watched for as long as it lasts, so a usual state that does not end is an alarm after all.
    """

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=2 * _MEMORY)  # a fault, and what came before it
        self._index = -1
        self._faults: deque[int] = deque(maxlen=_FAULTS_KEPT)
        self._held: list[Alarm] = []
        self._last_alarm = self._last_idle = -math.inf
        self._left_level = math.nan  # where the last alarm's jump began

    def update(self, value: float, fault: Alarm | None, faulty: bool) -> Alarm | None:
        """Take the next value, the fault found at it, and whether any stands. Gives the alarm."""
        self._index += 1
        self._values.append(value)
        self._held = [held for held in self._held if self._lasts(held, faulty)]
        if fault:
            self._hold(fault)
        self._watch_waking()
        if not self._held or self._index - self._last_alarm <= _QUIET * self._recent_faults():
            return None
        for held in self._held:
            if not self._has_habits() or not self._is_usual(held):
                self._held.clear()
                self._last_alarm = self._index
                self._left_level = held.level if held.cause == "jump" else math.nan
                return replace(held, index=self._index, value=value)
        return None

    def _hold(self, fault: Alarm) -> None:
        if fault.cause == "jump":
            fault = replace(fault, value=self._median(self._index + 1 - fault.since))
            height = abs(fault.level - self._left_level)
            if abs(fault.value - self._left_level) < _BACK_WITHIN * height:
                self._left_level = math.nan  # that is the old fault's end
                return
        self._faults.append(self._index)
        self._held.append(fault)

    def _watch_waking(self) -> None:
        """Where zero is usual, leaving it is a jump. The filter takes that for a recovery."""
        if self._values[-1] == 0:
            is_idle = self._has_habits() and any(held.cause == "dead" for held in self._held)
            self._last_idle = self._index if is_idle else -math.inf
        elif self._index - self._last_idle == SHORTEST_JUMP:
            since = self._index + 1 - SHORTEST_JUMP
            self._held.append(Alarm(self._index, since, "jump", self._median(SHORTEST_JUMP), 0.0))

    def _lasts(self, fault: Alarm, faulty: bool) -> bool:
        if fault.cause != "jump":
            return self._values[-1] == fault.value
        now = self._median(_LATEST)
        return (faulty and now != 0) or abs(now - fault.value) < abs(now - fault.level)

    def _recent_faults(self) -> int:
        """The latest, and those in memory when it was found."""
        return sum(self._faults[-1] - index < _MEMORY for index in self._faults)

    def _has_habits(self) -> bool:
        return self._recent_faults() > _FAULTS_IN_A_HABIT

    def _is_usual(self, fault: Alarm) -> bool:
        """Whether two separate earlier stretches of its length, or most, depart about as much."""
        length = self._index + 1 - fault.since
        departures = _departures(np.array(self._values)[-(length + _MEMORY) :], fault)
        present = departures[-length:]
        # Capped, so that one wild value does not pass for a lasting state.
        earlier = np.minimum(departures[:-length], present.max())
        totals = np.concatenate([np.zeros(length + 1), earlier.cumsum()])
        ends = np.flatnonzero(_MARGIN * (totals[length:] - totals[:-length]) >= present.sum())
        recurs = len(ends) > 0 and ends[-1] - ends[0] >= max(length, len(ends))
        return bool(recurs or 2 * len(ends) > len(earlier))

    def _median(self, count: int) -> float:
        count = min(count, len(self._values))
        return float(np.median([self._values[-1 - age] for age in range(count)]))


def _departures(values: Floats, fault: Alarm) -> Floats:
    """How far each value is in the fault's state: 1 or 0, or for a jump its distance that way."""
    if fault.cause == "jump":
        return np.maximum(math.copysign(1, fault.value - fault.level) * (values - fault.level), 0)
    repeats = np.diff(values, prepend=math.nan) == 0
    return np.asarray(values == 0 if fault.cause == "dead" else repeats & (values != 0), float)
