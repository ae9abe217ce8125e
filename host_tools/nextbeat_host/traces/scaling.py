"""Values of any unit, scale and offset, as counts in the core's range.

Acceleration gets gravity if it has none. Optical gains are set from the opening and changed only
when the signal demands it, from rows already seen: a finger may arrive long after the start.
"""

import math
import re
from collections.abc import Callable

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import looks
from nextbeat_host.traces.names import Axes
from nextbeat_host.traces.options import STANDARD_GRAVITY, units_per_g
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import COUNTS_PER_G, LARGEST_COUNT, Floats

_RANGE_G = 32
_EARTH_FIELD_UT = 58  # in most places it is under this
_MOST_COUNTS_PER_G = 45_000  # what 16 bits can hold
_BIN_S = 0.16  # the difference of two such bins passes 1 to 4 Hz: the band of steps
_MEMORY_S = 5.0

_LEVEL = 1 << 17  # leaves a factor of 64 before saturation
_SWING = 1 << 10  # the least that a window's swing is given when the gain is set
_STARVED_SWING = 1 << 6
_CROWDED_SWING = 1 << 20  # the detector would clip such slopes
_FULL_SCALE = re.compile("1{8,}0*")  # of a converter, whose bits may be left-justified
_CAMERA_FULL_SCALE = 255 * 256
_TINY = 1e-150


def settle_acceleration(
    opening: Floats, rate_hz: float, unit: str | None, axes: Axes | None, remarks: Remarks
) -> tuple[Callable[[Floats], Floats], str]:
    """A function from rows of x, y, z to counts, and a phrase that says what it does.

    `unit` is the stated one. `axes` is what the columns' names suggest, if they have any.
    """
    size, steady = looks.size_and_steady_part(opening)
    per_g = units_per_g(unit or "")
    if (per_g or 0) < _MOST_COUNTS_PER_G and looks.have_wrapped_signs(opening):
        raise InputError(
            "its axes reach nearly 65535, like signed counts that were read as unsigned: "
            "subtract 65536 from each value above 32767"
        )
    if unit is None or steady > 2 * (per_g or 0):
        _doubt_mid_scale(opening, unit, remarks)
    if unit is None:
        unit = _guess_unit(opening, axes, remarks)
    per_g = units_per_g(unit) or STANDARD_GRAVITY
    phrase = f"in counts, {unit}" if unit.endswith("/g") else f"in {unit}"
    if size > 8 * per_g:
        raise InputError(
            f"read {phrase}, its acceleration opens at {size / per_g:.3g} g: "
            "give the right unit with --units"
        )

    def counts(values: Floats) -> Floats:
        return np.clip(values / per_g, -_RANGE_G, _RANGE_G) * COUNTS_PER_G

    if not size or steady > 0.33 * per_g:
        return counts, phrase
    if steady > 0.8 * size > 0.06 * per_g and (axes is None or axes.has_gravity):
        remarks.warn(f"the opening holds {steady:.3g} {unit}, too little for gravity (see --units)")
    vertical = _Vertical(counts(opening), rate_hz)
    phrase += ", without gravity (1 g added along the main axis of motion)"
    return lambda values: vertical.add_gravity(counts(values)), phrase


def _doubt_mid_scale(opening: Floats, unit: str | None, remarks: Remarks) -> None:
    """Refuse axes at the middle of a usual converter. Elsewhere a tilt could explain them too."""
    levels = ", ".join(f"{level:.4g}" for level in opening.mean(axis=0))
    doubt = (
        f"its axes rest at {levels}, like unsigned values whose zero is at mid-scale: subtract "
        "that offset from each axis" + "; if they have none, give --units" * (unit is None)
    )
    if looks.rests_at_mid_scale(opening):
        raise InputError(doubt)
    if looks.rest_alike(opening) and not np.any(opening % 1):
        remarks.warn(doubt)


def _guess_unit(opening: Floats, axes: Axes | None, remarks: Remarks) -> str:
    """By the size of gravity, where the steady part is large enough to be that."""
    size, steady = looks.size_and_steady_part(opening)
    if axes and axes.unit and size < 4 * (units_per_g(axes.unit) or 0):
        return axes.unit
    if 0.6 < steady < 2 and steady > 0.55 * size and (axes is None or axes.has_gravity):
        return "g"
    if 3.3 < steady < 25:
        return "m/s^2"
    if steady >= 25 and steady > 0.4 * size:
        if steady > _MOST_COUNTS_PER_G:
            raise InputError(
                f"its axes rest at {steady:.3g}, more like light than acceleration: give "
                "--signal pulse, or if it is acceleration, its counts as in --units 256000/g"
            )
        if steady < _EARTH_FIELD_UT and np.any(opening % 1) and axes and not axes.is_named:
            raise InputError(
                f"its axes rest at {steady:.3g}, more like a compass than acceleration: "
                f"if it is acceleration, give --units {steady:.0f}/g"
            )
        power = 2.0 ** round(np.log2(steady))  # most chips count a power of two to the g
        per_g = power if 0.8 < steady / power < 1.3 else steady
        return "mg" if per_g == 1024 else f"{per_g:.0f}/g"
    if size > 4 * STANDARD_GRAVITY:
        raise InputError(
            "it shows no gravity by which to tell the unit of its acceleration: "
            "give --units mg, or counts as in --units 8192/g"
        )
    doubt = ", and that this is no gyroscope" if axes and not axes.is_named else ""
    remarks.warn(f"no gravity in the opening shows the unit: m/s^2 is assumed (see --units){doubt}")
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


class ChannelGain:
    """One channel: `counts = level + gain * (value - offset)`."""

    def __init__(self, opening: Floats) -> None:
        self._window_rows = len(opening)
        self._seen = 0  # rows of the present window, with their least and greatest values
        self._low, self._high = math.inf, -math.inf
        self._was_crowded = False
        self._range_for(float(np.abs(opening).max()))
        swing = float(np.ptp(opening))
        first = float(opening[0, 0])
        if not swing and first % 1 == 0 and _FULL_SCALE.fullmatch(f"{int(first):b}"):
            self._gain = (_LEVEL - 1) / first  # all ones again, by which the core knows saturation
        elif _TINY < swing < _SWING / self._gain:
            self._pivot(first, _SWING / swing)

    def __call__(self, values: Floats) -> Floats:
        counts = np.empty_like(values)
        done = 0
        while done < len(values):
            part = values[done : done + self._window_rows - self._seen, 0]
            scaled = self._level + self._gain * (part - self._offset)
            over = np.flatnonzero(np.abs(scaled) > LARGEST_COUNT)
            fitting = int(over[0]) if len(over) else len(part)
            counts[done : done + fitting, 0] = scaled[:fitting]
            done += fitting
            self._watch(part[:fitting])
            if len(over):
                self._range_for(abs(float(part[fitting])))
        return counts

    def _watch(self, part: Floats) -> None:
        if not len(part):
            return
        self._low, self._high = min(self._low, part.min()), max(self._high, part.max())
        self._seen += len(part)
        if self._seen == self._window_rows:
            swing = self._high - self._low
            is_crowded = swing * self._gain > _CROWDED_SWING
            if _TINY < swing < _STARVED_SWING / self._gain:
                self._pivot(float(part[-1]), _SWING / swing)
            elif is_crowded and self._was_crowded:  # once may be only the finger arriving
                self._pivot((self._low + self._high) / 2, _LEVEL / swing)
            self._was_crowded = is_crowded
            self._seen, self._low, self._high = 0, math.inf, -math.inf

    def _range_for(self, magnitude: float) -> None:
        self._level, self._offset, self._gain = 0.0, 0.0, _LEVEL / max(magnitude, _TINY)

    def _pivot(self, value: float, gain: float) -> None:
        """Change the gain about `value`, whose counts stay as they are."""
        self._level += self._gain * (value - self._offset)
        self._offset, self._gain = value, gain


class CameraGain:
    """Three colours under one gain, which makes them 8-bit means times 256."""

    def __init__(self, opening: Floats) -> None:
        self._gain = _camera_gain(float(np.abs(opening).max()))

    def __call__(self, values: Floats) -> Floats:
        counts = values * self._gain
        while len(over := np.flatnonzero(np.abs(counts).max(axis=1) > 2 * _CAMERA_FULL_SCALE)):
            self._gain = _camera_gain(float(np.abs(values[over[0]]).max()))
            counts[over[0] :] = values[over[0] :] * self._gain
        return counts


def _camera_gain(peak: float) -> float:
    if 16 <= peak <= 256:
        return 256.0
    if 1 / 16 <= peak <= 1:
        return float(_CAMERA_FULL_SCALE)
    return 256 * 2.0 ** math.floor(math.log2(256 / max(peak, _TINY)))
