"""Which faults are news: a state that keeps coming back is normal, and a fault is one alarm."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nextbeat_host.analysis.alarm.model import Floats

Cause = Literal["dead", "stuck", "jump"]

MEMORY = 2000  # values: a week of them, five minutes apart
MARGIN = 1.1  # a fault must outdo what is usual by this much
QUIET = 20  # values without another alarm, for each alarm in memory
_FAULTS_IN_A_HABIT = 2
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
        self._values: deque[float] = deque(maxlen=2 * MEMORY)  # a fault, and what came before it
        self._index = -1
        self._faults: deque[int] = deque(maxlen=_FAULTS_IN_A_HABIT + 1)
        self._alarms: deque[int] = deque(maxlen=MEMORY // QUIET)
        self._held: list[Alarm] = []
        self._last_jump: Alarm | None = None
        self._left_level = math.nan

    def accept_jump(self) -> None:
        """The latest jump's level is now normal. A jump back from it will be its end."""
        self._left_level = self._last_jump.level if self._last_jump else math.nan

    def update(self, value: float, fault: Alarm | None, faulty: bool) -> Alarm | None:
        """Take the next value, the fault found at it, and whether any stands. Gives the alarm."""
        self._index += 1
        self._values.append(value)
        if fault:
            self._hold(fault)
        self._held = [held for held in self._held if self._lasts(held, faulty)]
        if not self._held or self._is_quiet():
            return None
        for held in self._held:
            if not self._has_habits() or not self._is_usual(held):
                self._held.clear()
                self._alarms.append(self._index)
                return replace(held, index=self._index, value=value)
        return None

    def _hold(self, fault: Alarm) -> None:
        if fault.cause == "jump":
            fault = replace(fault, value=self._median(self._index + 1 - fault.since))
            height = abs(fault.level - self._left_level)
            is_back = abs(fault.value - self._left_level) < _BACK_WITHIN * height
            self._last_jump = None if is_back else fault
            if is_back:
                return
        self._faults.append(self._index)
        self._held.append(fault)

    def _lasts(self, fault: Alarm, faulty: bool) -> bool:
        if fault.cause != "jump":
            return self._values[-1] == fault.value
        now = self._median(_LATEST)
        return faulty or abs(now - fault.value) < abs(now - fault.level)

    def _is_quiet(self) -> bool:
        remembered = sum(self._index - index < MEMORY for index in self._alarms)
        return bool(remembered) and self._index - self._alarms[-1] <= QUIET * remembered

    def _has_habits(self) -> bool:
        """Whether enough faults came before the latest."""
        return sum(self._faults[-1] - index < MEMORY for index in self._faults) > _FAULTS_IN_A_HABIT

    def _is_usual(self, fault: Alarm) -> bool:
        """Whether two separate earlier stretches of the fault's length depart about as much."""
        length = self._index + 1 - fault.since
        departures = _departures(np.array(self._values)[-(length + MEMORY) :], fault)
        present = departures[-length:]
        # Capped, so that one wild value does not pass for a lasting state.
        earlier = np.minimum(departures[:-length], present.max())
        totals = np.concatenate([np.zeros(length + 1), earlier.cumsum()])
        ends = np.flatnonzero(MARGIN * (totals[length:] - totals[:-length]) >= present.sum())
        return bool(len(ends) and ends[-1] - ends[0] >= max(length, len(ends)))

    def _median(self, count: int) -> float:
        count = min(count, len(self._values))
        return float(np.median([self._values[-1 - age] for age in range(count)]))


def _departures(values: Floats, fault: Alarm) -> Floats:
    """How far each value is in the fault's state: 1 or 0, or for a jump its distance that way."""
    if fault.cause == "jump":
        return np.maximum(math.copysign(1, fault.value - fault.level) * (values - fault.level), 0)
    repeats = np.diff(values, prepend=math.nan) == 0
    return np.asarray(values == 0 if fault.cause == "dead" else repeats & (values != 0), float)
