"""The default particle filter: the same five states, for noise of any kind and scale.

The thesis gives the level's steps and the noise around it one sigma. Here each particle has its
own ratio of the two, and follows the level and its drift with a Kalman filter instead of drawing
it. It weighs all five next states before one is drawn, so a rare state is never missed by chance.
A broken source may settle at a new level, which tells a small jump from a run of outliers.
"""

import numpy as np

from nextbeat_host.analysis.alarm.model import (
    BROKEN,
    NORMAL,
    OUTLIER,
    ZERO_WHEN_BROKEN,
    Floats,
    systematic_sample,
)

# The variance of the level's step over that of the noise: from a steady level to a random walk.
_RATIOS = np.array([1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0])
_RATIO_SWITCH = 0.002  # the chance at each value of moving to a neighbouring ratio
_START_WEIGHT, _MEMORY = 5.0, 50.0  # values behind a particle's sigma: at first, and at most
_DRIFT_RATE = 0.05  # the share of each move of the level that is expected again
_SETTLED = 0.7  # the share of a broken source's values that lie near its new level
_FARTHEST = 1e6  # standard deviations
_ZERO_CHANCES = np.array([0, 0, 1, ZERO_WHEN_BROKEN, 1])


class AdaptedFilter:
    """A Rao-Blackwellised filter. `level` is the normal level and `sigma` a normal surprise."""

    def __init__(
        self, level: float, step_sigma: float, particles: int, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self._unit = self.sigma = step_sigma  # particles work in this unit, from this origin
        self._origin = self.level = level
        self._last = 0.0
        self._states = np.full(particles, NORMAL)
        self._weights = np.full(particles, 1 / particles)
        self._kinds = np.arange(particles) % len(_RATIOS)
        self._levels = np.zeros(particles)
        self._drifts = np.zeros(particles)
        self._doubts = np.ones(particles)  # the level's variance, over the step's
        self._variances = np.ones(particles)  # of a step from one value to the next
        self._counts = np.full(particles, _START_WEIGHT)
        self._broken_levels = np.zeros(particles)

    def update(self, value: float, is_zero: bool, transitions: Floats) -> Floats:
        """Take the next value; return the probability of each state."""
        count = len(self._states)
        moves = self._rng.random(count)
        kinds = self._kinds + (moves < _RATIO_SWITCH / 2) - (moves > 1 - _RATIO_SWITCH / 2)
        kinds = np.minimum(np.maximum(kinds, 0), len(_RATIOS) - 1)
        ratios = _RATIOS[kinds]
        noise_shares = 1 / (2 + ratios)
        doubts = self._doubts + ratios * noise_shares
        spreads = doubts + noise_shares
        widths = np.sqrt(spreads * self._variances)

        scaled = min(max((value - self._origin) / self._unit, -1e30), 1e30)
        errors = scaled - self._levels
        joint = transitions[self._states] * self._weights[:, None]
        joint *= _ZERO_CHANCES if is_zero else self._densities(scaled, widths)
        chances = joint.sum(axis=0)
        was_broken = self._states == BROKEN

        # Rare states get more than their share of particles, each of less weight.
        shares = np.sqrt(chances / chances.sum())
        picks = systematic_sample((joint / (shares + 1e-300)).T.ravel(), count, self._rng)
        self._states, kept = np.divmod(picks, count)
        self._weights = shares[self._states] / shares[self._states].sum()

        normal = self._states == NORMAL
        errors, doubts = errors[kept], doubts[kept]
        gains = normal * doubts / spreads[kept]
        self._kinds = kinds[kept]
        self._drifts = self._drifts[kept] + _DRIFT_RATE * gains * errors
        self._levels = self._levels[kept] + gains * errors + (self._states < BROKEN) * self._drifts
        self._doubts = doubts * (1 - gains)

        self._broken_levels = self._broken_levels[kept]
        if not is_zero:
            self._broken_levels += np.where(was_broken[kept], 0.5, 1) * (
                scaled - self._broken_levels
            )

        # A repeated value says nothing of the spread, and would shrink it to nothing.
        learning = normal & (scaled != self._last)
        self._counts = np.minimum(self._counts[kept] + learning, _MEMORY)
        surprises = np.minimum((errors / widths[kept]) ** 2, 25)
        self._variances = self._variances[kept] * (1 + learning * (surprises - 1) / self._counts)
        self._last = scaled

        self.level = self._origin + self._unit * float(self._weights @ self._levels)
        self.sigma = self._unit * float(self._weights @ widths[kept])
        return chances / chances.sum()

    def _densities(self, scaled: float, widths: Floats) -> Floats:
        """Of a value other than zero, by particle and state."""
        distances = np.minimum(np.abs(scaled - self._levels) / widths, _FARTHEST)
        # The thesis's plateau and cubic tail, made symmetric and kept in proportion to the noise,
        # so that it serves levels that are negative, near zero or far from it.
        plateau = 0.75 * min(max(abs(self.level) / self.sigma, 8), 30)
        outlier = (plateau / np.maximum(distances, plateau)) ** 3 / (3 * plateau * widths)

        # Student's t, since sigma is only estimated.
        tails = (1 + distances**2 / self._counts) ** (-0.5 * (self._counts + 1))
        densities = np.zeros((len(widths), 5))
        densities[:, NORMAL] = tails * (1 - 0.25 / self._counts) / (np.sqrt(2 * np.pi) * widths)
        densities[:, OUTLIER] = outlier

        new_widths = 1.2 * widths
        settled = np.exp(-0.5 * ((scaled - self._broken_levels) / new_widths) ** 2)
        settled /= np.sqrt(2 * np.pi) * new_widths
        share = _SETTLED * (self._states == BROKEN)
        densities[:, BROKEN] = (1 - ZERO_WHEN_BROKEN) * (share * settled + (1 - share) * outlier)
        return densities
