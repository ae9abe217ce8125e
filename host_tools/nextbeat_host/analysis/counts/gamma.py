"""The Gamma density, and the one that is closest to a posterior."""

import math
from dataclasses import dataclass

import numpy as np

from nextbeat_host.analysis.counts.counter import Floats

_MAX_TRIALS = 30
_SETTLED_NATS = 1e-12


@dataclass(frozen=True)
class Gamma:
    """The density rate^(alpha - 1) * exp(-beta * rate): `alpha` events seen in `beta` intervals."""

    alpha: float
    beta: float


def log_density(gamma: Gamma, log_rates: Floats) -> Floats:
    """The log of the density over the log of the rate, but for a constant."""
    return gamma.alpha * log_rates - gamma.beta * np.exp(log_rates)


def closest_gamma(rates: Floats, weights: Floats) -> tuple[Gamma, float]:
    """The Gamma of least KL divergence from a posterior's weights, and that divergence in bits.

    It is the one with the same E[rate] and E[ln rate]. Newton's method finds it in a few steps,
    where the paper climbs a hill. The moments are sums, not digammas, because a rate cannot
    exceed the slots, and a vague belief is cut off there.
    """
    log_rates = np.log(rates)
    centre = float(weights @ log_rates)
    # With x = ln(rate) - centre, a Gamma's log density is slope * x + bend * (1 + x - e^x).
    # These two terms stay distinct however narrow it is; rate and ln(rate) would not.
    x = log_rates - centre
    terms = np.array([x, x - np.expm1(x)])
    wanted = terms @ weights
    trapezoid = np.ones_like(x)
    trapezoid[[0, -1]] = 0.5
    entropy = -weights @ np.log(weights / trapezoid + 1e-300)

    def assess(factors: Floats) -> tuple[float, Floats]:
        exponent = factors @ terms
        top = exponent.max()
        mass = trapezoid * np.exp(exponent - top)
        total = mass.sum()
        return top + math.log(total) - factors @ wanted - entropy, mass / total

    def newton_step(mass: Floats) -> tuple[Floats, float]:
        means = terms @ mass
        spread = terms - means[:, None]
        step = np.linalg.lstsq((spread * mass) @ spread.T, wanted - means, rcond=None)[0]
        return step, float(step @ (wanted - means)) / 2

    factors = _first_guess(log_mean_excess=math.log1p(-wanted[1]))
    divergence, mass = assess(factors)
    step, promised_nats = newton_step(mass)
    for _ in range(_MAX_TRIALS):
        if promised_nats < _SETTLED_NATS:
            break
        trial = factors + step
        trial_divergence, mass = assess(trial)
        if trial.sum() > 0 and trial_divergence < divergence:  # the sum is alpha
            factors, divergence = trial, trial_divergence
            step, promised_nats = newton_step(mass)
        else:
            step, promised_nats = step / 2, promised_nats / 2
    slope, bend = factors.tolist()
    return Gamma(slope + bend, bend * math.exp(-centre)), max(0.0, divergence / math.log(2))


def _first_guess(log_mean_excess: float) -> Floats:
    """Solves ln(alpha) - digamma(alpha) = ln E[rate] - E[ln rate], by the series' first terms."""
    s = max(log_mean_excess, 1e-15)
    alpha = (1 + math.sqrt(1 + 4 * s / 3)) / (4 * s)
    bend = alpha * math.exp(-s)
    return np.array([alpha - bend, bend])
