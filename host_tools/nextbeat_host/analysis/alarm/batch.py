"""The alarm over a whole series, with nobody there to reset it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.alarm.decision import fault_chance
from nextbeat_host.analysis.alarm.habits import RESET_AFTER, Alarm
from nextbeat_host.analysis.alarm.model import Floats
from nextbeat_host.analysis.alarm.system import HISTORY, AlarmSystem
from nextbeat_host.analysis.segments import find_changes
from nextbeat_host.errors import InputError

MIN_VALUES = 10


@dataclass(frozen=True)
class Watch:
    """The alarms, and at each value the normal level, its sigma and the chance of a fault."""

    alarms: list[Alarm]
    levels: Floats
    sigmas: Floats
    fault_chances: Floats


def history_for(series: Floats) -> int:
    """The usual history, or half of a short series; less if that would hide an early jump."""
    changes = find_changes(series[: HISTORY + MIN_VALUES]).changes
    return min(HISTORY, len(series) // 2, *(index for index in changes if index >= MIN_VALUES))


def find_alarms(
    values: ArrayLike, system: AlarmSystem | None = None, *, reset_after: int | None = RESET_AFTER
) -> Watch:
    """Run a new `system` over the values.

    `reset_after` values after a jump's alarm, the level is taken as the new normal, so that later
    faults are found too. With None it never is.
    """
    series = np.asarray(values, dtype=np.float64)
    if series.ndim != 1 or len(series) < MIN_VALUES:
        raise InputError(f"the series is too short: give one row of at least {MIN_VALUES} values")
    if reset_after is not None and reset_after < 0:
        raise InputError(f"reset_after must be at least 0, not {reset_after}")
    system = system or AlarmSystem(history=history_for(series))

    alarms = []
    jumped = 0  # values since a jump's alarm, but for zeros among them
    course = np.empty((len(series), 3))
    for index, value in enumerate(series.tolist()):
        if alarm := system.update(value):
            alarms.append(alarm)
        course[index] = system.level, system.sigma, fault_chance(system.chances)
        jumped = jumped + (system.cause == "jump") if system.cause else 0
        if reset_after is not None and jumped > reset_after:
            system.reset()
            jumped = 0
    return Watch(alarms, *course.T)
