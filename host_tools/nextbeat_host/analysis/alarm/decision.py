"""The Bayes decision: raise the alarm, call the source sound, or wait for another value."""

import math
from dataclasses import dataclass

from nextbeat_host.analysis.alarm.model import BROKEN, ZERO_LONG, Floats
from nextbeat_host.errors import InputError


@dataclass(frozen=True)
class Losses:
    """What each mistake costs, and what waiting costs: the thesis's f, g and c."""

    false_alarm: float = 1.0
    missed_fault: float = 1.0
    waiting: float = 0.003

    def __post_init__(self) -> None:
        for name in ("false_alarm", "missed_fault"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"the {name} loss must be above 0, not {getattr(self, name):g}")
        if not self.waiting >= 0:
            raise InputError(f"the waiting loss must be at least 0, not {self.waiting:g}")


def fault_chance(chances: Floats) -> float:
    """The probability of being broken or zero for long."""
    return float(chances[BROKEN] + chances[ZERO_LONG])


def decide(chances: Floats, transitions: Floats, losses: Losses) -> bool | None:
    """True for a fault, False for none, None if deciding after the next value risks less."""

    def risk(fault: float) -> float:
        return min(losses.missed_fault * fault, losses.false_alarm * (1 - fault))

    now = fault_chance(chances)
    if risk(fault_chance(chances @ transitions)) + losses.waiting < risk(now):
        return None
    return losses.missed_fault * now > losses.false_alarm * (1 - now)
