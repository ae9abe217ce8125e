"""Start values, from the last stable segment of the history."""

from dataclasses import dataclass

import numpy as np

from nextbeat_host.analysis.alarm.model import Floats
from nextbeat_host.analysis.segments import find_changes, mad

MIN_STABLE = 5  # the fewest values that say anything about a spread
_ENOUGH_FOR_SIGMA = 20
_DEFAULT_SPREAD = 1 / 50  # of the level


@dataclass(frozen=True)
class Start:
    """What the history says is normal."""

    first: int
    """Where its last stable segment begins."""
    level: float
    """At that point."""
    step_sigma: float
    """The standard deviation of a normal step from one value to the next."""
    zero_is_ordinary: bool
    """True for small counts and signed values, where a zero is no sign of death."""


def start_values(history: Floats) -> Start | None:
    """None if the history holds too little besides zeros."""
    rows = np.flatnonzero(history)
    if len(rows) < MIN_STABLE:
        return None
    ordinary = _zero_is_ordinary(history[rows])
    if ordinary:
        rows = np.arange(len(history))
    changes = find_changes(history[rows]).changes
    stable = history[rows][changes[-1] if changes else 0 :]
    level = float(np.median(stable[:MIN_STABLE]))

    sigma = _step_sigma(stable)
    if len(stable) < _ENOUGH_FOR_SIGMA:
        sigma = max(sigma, _step_sigma(history[rows]))
    sigma = sigma or _DEFAULT_SPREAD * float(np.abs(stable).max() or np.abs(history).max())
    return Start(int(rows[len(rows) - len(stable)]), level, sigma, ordinary)


def _step_sigma(values: Floats) -> float:
    """The steps' MAD with their drift. Where most are 0, as in rounded values, a typical move."""
    steps = np.diff(values)
    moves = np.abs(steps[steps != 0])
    spread = float(np.hypot(mad(steps), np.median(steps)))
    return spread or (float(np.median(moves)) if len(moves) >= 3 else 0.0)


def _zero_is_ordinary(others: Floats) -> bool:
    low, high = np.quantile(others, [0.1, 0.9])
    gaps = np.diff(np.unique(others))
    # Three distinct values show the series' resolution; whole numbers have one anyway.
    resolution = gaps.min() if len(gaps) >= 2 else float(np.all(others % 1 == 0))
    return bool(low < 0 < high or np.quantile(np.abs(others), 0.1) <= 3 * resolution)
