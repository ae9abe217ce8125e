"""The power of the last 8 s of light and of sway, at each rate."""

from collections import deque

import numpy as np

from nextbeat_host.reference.grid import Floats

_POINTS = 256  # of a transform, at 12.5 Hz
_WINDOW = 100
_TAPERED = 10  # points at each end of the window
_POLE = 0.4  # of a low-pass, which takes back some of the slope's tilt

BPM = np.fft.rfftfreq(_POINTS, 0.08 / 60)


class Spectrum:
    """A sine's power is its amplitude squared."""

    def __init__(self) -> None:
        self._window = deque([np.zeros(4)] * _WINDOW, _WINDOW)
        self._half: Floats | None = None  # two ticks make a point of the window
        self._smooth = 0.0

    def update(self, slope: float, axes: Floats) -> None:
        """Take a tick's levelled slope, and its sway."""
        self._smooth = min(max(slope + _POLE * self._smooth, -8), 8)
        tick = np.array([self._smooth, *axes])
        if self._half is None:
            self._half = tick
        else:
            self._window.append((self._half + tick) / 2)
            self._half = None

    def transform(self) -> tuple[Floats, Floats]:
        """The light's power in each bin, and that of the three axes together."""
        points = np.array(self._window)[self._half is not None :]
        from_end = np.minimum(np.arange(len(points)), np.arange(len(points))[::-1])
        taper = np.sin(np.pi / 2 * np.minimum(from_end / (_TAPERED - 0.15), 1)) ** 2
        power = abs(np.fft.rfft(points.T * taper, _POINTS) * 2 / (_WINDOW - _TAPERED)) ** 2
        return power[0], power[1:].sum(axis=0)
