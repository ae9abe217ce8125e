"""The thesis's bootstrap particle filter (algorithm 5), as published."""

import numpy as np

from nextbeat_host.analysis.alarm.model import (
    NORMAL,
    ZERO_WHEN_BROKEN,
    Floats,
    outlier_density,
    systematic_sample,
)

_STEPS_BEFORE_OWN_SIGMA = 10  # th_sigma, to which the thesis gives no value
_LEAST_SIGMA = 1e-150  # a constant series drives sigma to 0
_ZERO_CHANCES = np.array([0, 0, 1, ZERO_WHEN_BROKEN, 1])
_OUTLIER_CHANCES = np.array([0, 1, 0, 1 - ZERO_WHEN_BROKEN, 0])


class BootstrapFilter:
    """Each particle draws a state and a level, and estimates sigma from its own normal steps."""

    def __init__(
        self, level: float, sigma: float, particles: int, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self._start_sigma = self.sigma = sigma
        self.level = level
        self._states = np.full(particles, NORMAL)
        self._levels = np.full(particles, level)
        self._last_normal = self._levels.copy()
        self._squares = np.zeros(particles)
        self._steps = np.zeros(particles)

    def update(self, value: float, is_zero: bool, transitions: Floats) -> Floats:
        """Take the next value; return the probability of each state."""
        count = len(self._states)
        learned = np.sqrt(self._squares / np.maximum(self._steps - 1, 1))
        sigmas = np.where(self._steps < _STEPS_BEFORE_OWN_SIGMA, self._start_sigma, learned)
        sigmas = np.maximum(sigmas, _LEAST_SIGMA)
        thresholds = np.cumsum(transitions, axis=1)[self._states, :-1]
        states = (self._rng.random((count, 1)) >= thresholds).sum(axis=1)
        levels = self._levels + sigmas * self._rng.standard_normal(count)

        normal = states == NORMAL
        self._squares += normal * (levels - self._last_normal) ** 2
        self._steps += normal
        self._last_normal = np.where(normal, levels, self._last_normal)

        if is_zero:
            weights = _ZERO_CHANCES[states]
        else:
            errors = np.minimum(np.abs(value - levels), 40 * sigmas) / sigmas
            bells = np.exp(-0.5 * errors**2) / (np.sqrt(2 * np.pi) * sigmas)
            others = _OUTLIER_CHANCES[states] * outlier_density(value, levels)
            weights = np.where(normal, bells, others)
        # Should no particle explain the value, it teaches nothing.
        weights = weights / weights.sum() if weights.any() else np.full(count, 1 / count)
        self.level, self.sigma = float(weights @ levels), float(weights @ sigmas)

        kept = systematic_sample(weights, count, self._rng)
        self._states, self._levels = states[kept], levels[kept]
        self._last_normal = self._last_normal[kept]
        self._squares, self._steps = self._squares[kept], self._steps[kept]
        return np.bincount(states, weights, minlength=5).astype(np.float64)
