"""How noisy the fixes are, learned as they come: centimetres for UWB, metres for GPS."""

import math
from collections import deque

from nextbeat_host.analysis.track.points import Vector

_GUESS_M = 2.0
_FLOOR_M = 1e-3
_MEMORY_FIXES = 50
_OUTLIER_VARIANCES = 10
_GROUND_AXES = 2  # also on a globe, where the third axis is taken up by the curve of the ground


class NoiseEstimate:
    """Measures how far each fix lies from the line between its two neighbours.

    That needs no filter, so a filter that lags cannot mistake its own lag for noise.
    """

    def __init__(self, velocity_q: float) -> None:
        self._velocity_q = velocity_q
        self._recent: deque[tuple[float, Vector]] = deque(maxlen=3)
        self._variance = _GUESS_M**2
        self._fixes = 1

    def update(self, t: float, point: Vector) -> float:
        """Take a fix, and return the standard deviation of the noise on each axis."""
        self._recent.append((t, point))
        if len(self._recent) == 3:
            (t0, before), (t1, middle), (t2, after) = self._recent
            share = (t1 - t0) / (t2 - t0) if t2 > t0 else 0.5
            on_line = [a + share * (b - a) for a, b in zip(before, after, strict=True)]
            scatter = math.dist(middle, on_line) ** 2 / _GROUND_AXES
            noise_gain = 1 + share**2 + (1 - share) ** 2
            from_turning = (
                self._velocity_q * share * (1 - share) * (t1 - t0) * (t2 - t1) * (t2 - t0)
            )
            # Across a long wait, the thing's own turns hide the noise.
            if from_turning / 3 <= noise_gain * max(self._variance, _GUESS_M**2):
                self._learn(scatter / noise_gain)
        return math.sqrt(self._variance)

    def _learn(self, variance: float) -> None:
        self._fixes = min(self._fixes + 1, _MEMORY_FIXES)
        variance = min(variance, _OUTLIER_VARIANCES * max(self._variance, _GUESS_M**2))
        self._variance += (max(variance, _FLOOR_M**2) - self._variance) / self._fixes
