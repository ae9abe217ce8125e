"""Peaks of a filtered signal: an adaptive threshold, times finer than a tick, and likeness."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nextbeat_host.reference.grid import Floats

_RING_TICKS = 128
_LONGEST_LAG_TICKS = 100
_SETTLING_TICKS = 7
_COMPARED_PEAKS = 3
_POOR = 0.7  # only after so poor a likeness is a further peak compared,
_CLOSE = 0.85  # and only so close a one counts there
_CLEARLY = 0.094  # more alike, for an older peak to be taken as the one that repeats


class Top(NamedTuple):
    """A peak, before it is compared with others."""

    age_ticks: float
    height: float
    share: float


class Peak(NamedTuple):
    age_ticks: float  # before the middle of the last tick
    height: float
    share: float  # of the envelope
    likeness: float  # 0 to 1
    repeat_ticks: float  # since the peak that it is like
    alternation: float  # how much more like the last peak but one it is than like the last


@dataclass(frozen=True)
class PeakSettings:
    channels: int
    floor: float
    fraction: float  # of the envelope
    decay: float  # of the envelope, in a tick
    from_trough: bool  # and then the envelope goes only half way up to a higher peak
    window_ticks: int
    stride_ticks: int
    looks_further: bool = False  # four peaks back, for a stride of two double steps


class PeakFinder:
    """Keeps peaks higher than a floor and than a fraction of the recent peaks' fading envelope."""

    def __init__(self, settings: PeakSettings) -> None:
        self._settings = settings
        self.decay = settings.decay
        self._waveform = np.zeros((_RING_TICKS, settings.channels))
        peaks = _COMPARED_PEAKS + settings.looks_further
        self._earlier = deque([0.0] * peaks, peaks)
        self._tick = 0
        self._repeat = math.inf
        self._before = self._top = self._trough = self._envelope = 0.0

    def update(self, level: float, wave: Floats) -> Peak | None:
        """Take a tick's level and its waveform (-1 to 1); tell if the tick before was a peak."""
        top = self.find(level, wave)
        return top and self.describe(top)

    def describe(self, top: Top) -> Peak:
        """Compare the new peak with the last few, of which it is then one."""
        return Peak(*top, *self._compare(self._tick - top.age_ticks))

    def waveform_up_to(self, top: Top, ticks: int) -> Floats:
        """The first channel at the new peak, and at each of the ticks before it."""
        places = self._tick - top.age_ticks - np.arange(ticks)
        ring = self._waveform[:, 0].clip(-1, 1)
        return np.interp(places, np.arange(_RING_TICKS), ring, period=_RING_TICKS)

    def find(self, level: float, wave: Floats) -> Top | None:
        """`update`, without the comparison."""
        settings = self._settings
        self._tick += 1
        self._waveform[self._tick % _RING_TICKS] = wave
        before, top = self._before, self._top
        self._before, self._top = top, level
        self._envelope *= 1 - self.decay
        threshold = max(settings.fraction * self._envelope, settings.floor)
        self._trough = min(self._trough, top)
        height = top - self._trough if settings.from_trough else top
        if self._tick <= _SETTLING_TICKS or top <= before or top < level or height <= threshold:
            return None

        self._trough = top
        self._envelope += max(height - self._envelope, 0) / (2 if settings.from_trough else 1)
        # The vertex of the parabola through the three levels.
        age = 1 - (level - before) / (2 * (2 * top - before - level))
        return Top(age, height, height / self._envelope)

    def _compare(self, place: float) -> tuple[float, float, float]:
        """How well, and after how long, the waveform repeats that up to one of the last peaks."""
        lags = [place - earlier for earlier in reversed(self._earlier)]
        self._earlier.append(place)
        likenesses = {lag: self._likeness(lag) for lag in lags if lag < _LONGEST_LAG_TICKS}
        best = 0.0
        for index, (lag, likeness) in enumerate(likenesses.items()):
            if index == _COMPARED_PEAKS and (best > _POOR or likeness < _CLOSE):
                break
            if likeness > best + _CLEARLY:
                self._repeat = lag
            best = max(best, likeness)
        alternation = likenesses[lags[1]] - likenesses[lags[0]] if lags[1] in likenesses else 0.0
        return best, self._repeat, alternation

    def _likeness(self, lag: float) -> float:
        waveform = self._waveform.clip(-1, 1)
        window = min(self._settings.window_ticks, _RING_TICKS - 1 - int(lag))
        now = self._tick - np.arange(0, window, self._settings.stride_ticks)
        then, part = now - int(lag), lag % 1
        new = waveform[now % _RING_TICKS]
        old = (1 - part) * waveform[then % _RING_TICKS] + part * waveform[(then - 1) % _RING_TICKS]
        return float(2 * np.sum(new * old) / (np.sum(new**2 + old**2) + 1e-12))
