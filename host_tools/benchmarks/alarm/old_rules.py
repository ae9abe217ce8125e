"""The rule-based alarm that Herbrink's system replaced (section 2.4 of the thesis)."""

import numpy as np

from nextbeat_host.analysis.alarm.model import Floats

WEEKS = 10
DAYS_NEEDED = 7 * WEEKS


def rules_fire(days: Floats) -> bool:
    """Whether the totals of the ten weeks that end with these days break a rule."""
    weeks = days[-DAYS_NEEDED:].reshape(WEEKS, 7).sum(axis=1)
    latest, earlier = weeks[-1], weeks[:-1]
    mean, distance = weeks.mean(), abs(latest - weeks.mean())
    return bool(
        (latest > 0 and not earlier.any())
        or (mean > 25 and latest == 0 and earlier.all())
        or (mean >= 50 and distance > mean / 2)
        or (mean > 25 and distance > 2 * weeks.std())
    )


def old_alarms(days: Floats) -> list[int]:
    """The first day of each spell in which a rule fires."""
    firing = [day + 1 >= DAYS_NEEDED and rules_fire(days[: day + 1]) for day in range(len(days))]
    return np.flatnonzero(np.diff(firing, prepend=False) & firing).tolist()
