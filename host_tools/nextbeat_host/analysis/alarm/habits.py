"""Which faults are news: a state that keeps coming back is normal, and a fault is one alarm."""

import math
from collections import deque
from dataclasses import dataclass, replace
from itertools import islice
from statistics import median
from typing import Literal

import numpy as np

from nextbeat_host.analysis.alarm.model import Floats

Cause = Literal["dead", "stuck", "jump"]

SHORTEST_JUMP = 3  # values
RESET_AFTER = 10  # values of a jump: enough to measure its level and spread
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
        self._last_alarm = -math.inf
        self._last_idle = -1  # the latest zero, if it raised no alarm
        self._alarm_stands = False
        self._left_level = math.nan  # the normal level before the last alarm

    def update(self, value: float, fault: Alarm | None, abnormal: bool) -> Alarm | None:
        """Take the next value, any fault found at it, and whether it is abnormal."""
        self._index += 1
        self._values.append(value)
        self._alarm_stands &= abnormal
        self._held = [held for held in self._held if self._lasts(held, abnormal)]
        if fault:
            self._hold(fault)
        if value == 0:
            is_idle = self._has_habits() and any(held.cause == "dead" for held in self._held)
            self._last_idle = self._index if is_idle else -1
        for held in [*self._held, *self._waking()]:
            if not self._is_quiet() and not (self._has_habits() and self._is_usual(held)):
                self._held.clear()
                self._last_alarm, self._left_level = self._index, held.level
                self._alarm_stands = True
                return replace(held, index=self._index, value=value)
        return None

    def _hold(self, fault: Alarm) -> None:
        if fault.cause == "jump":
            fault = replace(fault, value=self._median(self._index + 1 - fault.since))
            if self._alarm_stands and self._is_quiet():
                return  # the same fault, in another form
            if _returns(fault, self._left_level):
                self._left_level = math.nan
                return
            if self._has_habits() and _returns(fault, self._median(_MEMORY)):
                return
        self._faults.append(self._index)
        self._held.append(fault)

    def _waking(self) -> list[Alarm]:
        """Where zero is usual, leaving it is a jump. The filter takes that for a recovery."""
        awake = self._index - self._last_idle
        if self._last_idle < 0 or not SHORTEST_JUMP <= awake <= RESET_AFTER:
            return []
        return [Alarm(self._index, self._last_idle + 1, "jump", self._median(awake), 0.0)]

    def _is_quiet(self) -> bool:
        return self._index - self._last_alarm <= _QUIET * self._recent_faults()

    def _lasts(self, fault: Alarm, abnormal: bool) -> bool:
        if fault.cause != "jump":
            return self._values[-1] == fault.value
        now = self._median(_LATEST)
        return (abnormal and now != 0) or abs(now - fault.value) < abs(now - fault.level)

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
        return median(islice(reversed(self._values), count))


def _returns(jump: Alarm, level: float) -> bool:
    """Whether it goes back to that level, and so is the end of a fault."""
    return abs(jump.value - level) < _BACK_WITHIN * abs(jump.level - level)


def _departures(values: Floats, fault: Alarm) -> Floats:
    """How far each value is in the fault's state: 1 or 0, or for a jump its distance that way."""
    if fault.cause == "jump":
        return np.maximum(math.copysign(1, fault.value - fault.level) * (values - fault.level), 0)
    repeats = np.diff(values, prepend=math.nan) == 0
    return np.asarray(values == 0 if fault.cause == "dead" else repeats & (values != 0), float)
