"""Optical signals of any scale and offset, brought into the core's range.

Gains are set from the opening and changed only when the signal demands it, from rows already
seen: a finger may arrive long after the recording starts.
"""

import math

import numpy as np

from nextbeat_host.traces.trace import LARGEST_COUNT, Floats

_LEVEL = 1 << 17  # leaves a factor of 64 before saturation
_SWING = 1 << 10  # the least that a window's swing is given when the gain is set
_STARVED_SWING = 1 << 6
_CROWDED_SWING = 1 << 20  # the detector would clip such slopes
_CAMERA_FULL_SCALE = 255 * 256
_TINY = 1e-150


class ChannelGain:
    """One channel: `counts = level + gain * (value - offset)`."""

    def __init__(self, opening: Floats) -> None:
        self._window_rows = len(opening)
        self._seen = 0  # rows of the present window, with their least and greatest values
        self._low, self._high = math.inf, -math.inf
        self._was_crowded = False
        self._range_for(float(np.abs(opening).max()))
        swing = float(np.ptp(opening))
        if _TINY < swing < _SWING / self._gain:
            self._pivot(float(opening[0, 0]), _SWING / swing)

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
