"""Acceleration in any unit, with or without gravity, as counts with gravity."""

from collections.abc import Callable

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces.options import STANDARD_GRAVITY, units_per_g
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import COUNTS_PER_G, Floats

_RANGE_G = 32
_BIN_S = 0.16  # the difference of two such bins passes 1 to 4 Hz: the band of steps
_MEMORY_S = 5.0


def settle_acceleration(
    opening: Floats, rate_hz: float, unit: str | None, remarks: Remarks
) -> tuple[Callable[[Floats], Floats], str]:
    """A function from rows of x, y, z to counts, and a phrase that says what it does."""
    live = opening[np.any(opening != 0, axis=1)]  # many apps write zeros until the sensor starts
    size = float(np.median(np.linalg.norm(live, axis=1))) if len(live) else 0.0
    steady = float(np.linalg.norm(live.mean(axis=0))) if len(live) else 0.0
    if unit is None and _holds_gravity(live, size, steady):
        unit = _unit_of_gravity(steady, size)
    elif unit is None:
        if size > 4 * STANDARD_GRAVITY:
            raise InputError(
                "it shows no gravity by which to tell the unit of its acceleration: "
                "give --units mg, or counts as in --units 8192/g"
            )
        unit = "m/s^2"
        remarks.warn("no gravity in the opening shows the unit: m/s^2 is assumed (see --units)")
    per_g = units_per_g(unit) or STANDARD_GRAVITY
    phrase = f"in counts, {unit}" if unit.endswith("/g") else f"in {unit}"
    if size > 8 * per_g:
        raise InputError(
            f"read {phrase}, its acceleration opens at {size / per_g:.3g} g: "
            "give the right unit with --units"
        )

    def counts(values: Floats) -> Floats:
        return np.clip(values / per_g, -_RANGE_G, _RANGE_G) * COUNTS_PER_G

    if not len(live) or steady > 0.3 * per_g or _is_turning(live, size, per_g):
        return counts, phrase
    if (
        _holds_gravity(live, size, steady)
        and np.std(live, axis=0).max() < 0.3 * size
        and size > 0.7
    ):
        remarks.warn(
            f"the opening is steady at {size:.3g} {unit}, too little for gravity (see --units)"
        )
    vertical = _Vertical(counts(opening), rate_hz)
    phrase += ", without gravity (1 g added along the main axis of motion)"
    return lambda values: vertical.add_gravity(counts(values)), phrase


def _holds_gravity(live: Floats, size: float, steady: float) -> bool:
    """Motion averages to nothing over the opening. Gravity does not, even on a swinging wrist."""
    if steady > 0.4 * size and size > 0.6 and not 2.6 < steady < 3.5:
        return True
    return len(live) > 0 and any(_is_turning(live, size, g) for g in (1, STANDARD_GRAVITY, 1000))


def _is_turning(live: Floats, size: float, per_g: float) -> bool:
    """Whether the length stays near 1 g, as it does while a sensor is turned right over."""
    return abs(size / per_g - 1) < 0.15 and np.std(np.linalg.norm(live, axis=1)) < 0.25 * size


def _unit_of_gravity(steady: float, size: float) -> str:
    if size < 3.5 or steady < 2.6 < size < 6:
        return "g"
    if steady < 25:
        return "m/s^2"
    if 800 < size < 1400:
        return "mg"
    # Most chips count a power of two to the g, and walking makes `size` a little too large.
    power = 2.0 ** round(np.log2(size / 1.05))
    return f"{min(power if 0.85 < size / power < 1.35 else size, 1e9 - 1):.0f}/g"


class _Vertical:
    """Follows the main axis of motion in the band of steps, which is near vertical in walking.

    Each row is given the axis found from earlier rows, so the result is causal.
    """

    def __init__(self, opening: Floats, rate_hz: float) -> None:
        self._bin_rows = max(1, round(_BIN_S * rate_hz))
        self._partial = np.empty((0, 3))  # the rows of the unfinished bin
        self._last_mean = np.zeros(3)
        bins = self._bin_means(opening)
        motion = np.diff(bins, axis=0)
        self._scatter = motion.T @ motion
        self._axis = np.linalg.eigh(self._scatter)[1][:, -1]
        if np.sum((opening @ self._axis) ** 3) < 0:  # a heel strike is a short, sharp push upward
            self._axis = -self._axis

    def add_gravity(self, counts: Floats) -> Floats:
        started = len(self._partial)
        rows = np.concatenate([self._partial, counts])
        axes = [self._axis, *map(self._follow, self._bin_means(rows))]
        self._partial = rows[(len(axes) - 1) * self._bin_rows :]
        return (
            counts + COUNTS_PER_G * np.array(axes)[np.arange(started, len(rows)) // self._bin_rows]
        )

    def _bin_means(self, rows: Floats) -> Floats:
        whole = len(rows) - len(rows) % self._bin_rows
        return rows[:whole].reshape(-1, self._bin_rows, 3).mean(axis=1)

    def _follow(self, mean: Floats) -> Floats:
        motion, self._last_mean = mean - self._last_mean, mean
        self._scatter = (1 - _BIN_S / _MEMORY_S) * self._scatter + motion[:, None] * motion
        # A damped step of power iteration turns the axis slowly, and never flips its sign.
        turned = self._scatter @ self._axis + (2 * self._scatter.trace() + 1) * self._axis
        self._axis = turned / np.sqrt(turned @ turned)
        return self._axis
