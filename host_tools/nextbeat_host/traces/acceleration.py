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
    size, steady = _size_and_steady_part(live)
    if unit is None:
        unit = _guess_unit(size, steady, remarks)
    per_g = units_per_g(unit) or STANDARD_GRAVITY
    phrase = f"in counts, {unit}" if unit.endswith("/g") else f"in {unit}"
    if size > 8 * per_g:
        raise InputError(
            f"read {phrase}, its acceleration opens at {size / per_g:.3g} g: "
            "give the right unit with --units"
        )

    def counts(values: Floats) -> Floats:
        return np.clip(values / per_g, -_RANGE_G, _RANGE_G) * COUNTS_PER_G

    if not len(live) or steady > 0.33 * per_g:
        return counts, phrase
    if steady > 0.8 * size > 0.06 * per_g:
        remarks.warn(f"the opening holds {steady:.3g} {unit}, too little for gravity (see --units)")
    vertical = _Vertical(counts(opening), rate_hz)
    phrase += ", without gravity (1 g added along the main axis of motion)"
    return lambda values: vertical.add_gravity(counts(values)), phrase


def _size_and_steady_part(live: Floats) -> tuple[float, float]:
    """The usual length of the acceleration, and the length of what does not cancel over time."""
    if not len(live):
        return 0.0, 0.0
    thirds = np.array([part.mean(axis=0) for part in np.array_split(live, min(3, len(live)))])
    size, brief = (np.median(np.linalg.norm(rows, axis=1)) for rows in (live, thirds))
    # Brief means keep some of each step, and the whole mean loses gravity when a wrist turns.
    whole = np.linalg.norm(live.mean(axis=0))
    return float(size), float(min(brief, 2 * whole) if brief > 0.6 * size else whole)


def _guess_unit(size: float, steady: float, remarks: Remarks) -> str:
    """By the size of gravity, where the steady part is large enough to be that."""
    if 0.6 < steady < 2 and steady > 0.55 * size:
        return "g"
    if 3.3 < steady < 25:
        return "m/s^2"
    if steady >= 25 and steady > 0.4 * size:
        power = 2.0 ** round(np.log2(steady))  # most chips count a power of two to the g
        per_g = power if 0.8 < steady / power < 1.3 else min(steady, 1e9 - 1)
        return "mg" if per_g == 1024 else f"{per_g:.0f}/g"
    if size > 4 * STANDARD_GRAVITY:
        raise InputError(
            "it shows no gravity by which to tell the unit of its acceleration: "
            "give --units mg, or counts as in --units 8192/g"
        )
    remarks.warn("no gravity in the opening shows the unit: m/s^2 is assumed (see --units)")
    return "m/s^2"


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
