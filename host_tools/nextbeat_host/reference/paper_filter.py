"""The particle filter of Ghosh, Lucas and Sarkar, exactly as published.

"Finding Periodic Discrete Events in Noisy Streams" (CIKM 2017): algorithms 1 and 2, with the
penalty of section 3.3. It is the baseline for the shipped tracker, which is a different model.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.errors import InputError

Floats = NDArray[np.float64]

NOISE_LIMIT = 2.0  # c: the noise events a beat above which a hypothesis is penalised
PENALTY_RATE = 2.0  # the paper gives none
_FAR_TAIL = 30.0  # in deviations: erfc underflows not far beyond


class PaperFilter:
    """Estimates the period of a stream of event times, in any unit.

    `prior_period` is the mean of the exponential prior on the period, and its reciprocal that of
    the prior on the noise rate. `step` is the scale of the Cauchy steps, as a share of those means;
    the paper gives none. The first event is the origin of time. After each event, `period`,
    `deviation`, `noise_rate` and `next_beat` are weighted medians over the particles.
    """

    def __init__(
        self, prior_period: float, particles: int = 256, seed: int = 1, step: float = 0.005
    ) -> None:
        if not (0 < prior_period < math.inf and 0 < step < math.inf and particles >= 1):
            raise InputError("prior_period, particles and step must be positive")
        self._rng = rng = np.random.default_rng(seed)
        period = rng.exponential(prior_period, particles)
        noise_rate = rng.exponential(1 / prior_period, particles)
        # A column for each particle: T, sigma and lambda; then its last beat and last noise event.
        self._parameters = np.array([period, rng.uniform(0, period), noise_rate])
        self._last_events = np.zeros((2, particles))
        self._scales = step * np.array([[prior_period], [prior_period], [1 / prior_period]])
        self._now: float | None = None
        self.period = self.deviation = self.noise_rate = self.next_beat = math.nan

    def update(self, t: float) -> bool:
        """Take the next event; return True if it is more likely a beat than noise."""
        if not math.isfinite(t) or (self._now is not None and t < self._now):
            raise InputError(f"event times must be finite and in order, but {t} came next")
        first, self._now = self._now is None, t
        if first:
            self._last_events[:] = t
            return True

        parameters = truncated_cauchy(self._parameters, self._scales, self._rng)
        period, deviation, noise_rate = parameters
        since_beat, since_noise = t - self._last_events
        as_beat, as_noise = log_likelihoods(since_beat, since_noise, period, deviation, noise_rate)
        log_likelihood = np.logaddexp(as_beat, as_noise)
        log_weights = log_likelihood - PENALTY_RATE * np.maximum(
            noise_rate * period - NOISE_LIMIT, 0
        )
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()

        beat_chance = np.exp(as_beat - log_likelihood)
        is_beat = self._rng.random(len(weights)) < beat_chance
        last_events = np.where([is_beat, ~is_beat], t, self._last_events)

        self.period = weighted_median(period, weights)
        self.deviation = weighted_median(deviation, weights)
        self.noise_rate = weighted_median(noise_rate, weights)
        self.next_beat = weighted_median(last_events[0] + period, weights)

        survivors = self._rng.choice(len(weights), len(weights), p=weights)
        self._parameters, self._last_events = parameters[:, survivors], last_events[:, survivors]
        return bool(weights @ beat_chance > 0.5)


def log_likelihoods(
    since_beat: Floats, since_noise: Floats, period: Floats, deviation: Floats, noise_rate: Floats
) -> tuple[Floats, Floats]:
    """Algorithm 2: the logarithms of L_per and L_bg."""
    z = (since_beat - period) / deviation
    no_noise_yet = -noise_rate * since_noise
    beat_now = -0.5 * z**2 - np.log(deviation * math.sqrt(2 * math.pi))
    return beat_now + no_noise_yet, np.log(noise_rate) + no_noise_yet + _log_normal_survival(z)


def truncated_cauchy(centres: Floats, scales: Floats, rng: np.random.Generator) -> Floats:
    """Draws from Cauchy distributions cut off at zero, by the inverse of their distribution."""
    lowest = np.arctan(-centres / scales)
    angles = lowest + (math.pi / 2 - lowest) * rng.random(centres.shape)
    return np.maximum(centres + scales * np.tan(angles), 1e-9 * scales)


def weighted_median(values: Floats, weights: Floats) -> float:
    """The least value at or below which half of the weight lies."""
    order = values.argsort()
    cumulative = weights[order].cumsum()
    return float(values[order[cumulative.searchsorted(cumulative[-1] / 2)]])


def _log_normal_survival(z: Floats) -> Floats:
    near = np.minimum(z, _FAR_TAIL)
    survival = np.fromiter(map(math.erfc, (near / math.sqrt(2)).tolist()), float) / 2
    # Beyond the far tail the survival falls as exp(-z^2 / 2) / z.
    far = np.maximum(z, _FAR_TAIL)
    return np.log(survival) - (far**2 - _FAR_TAIL**2) / 2 - np.log(far / _FAR_TAIL)
