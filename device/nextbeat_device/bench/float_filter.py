"""The filter of Ghosh, Lucas and Sarkar (2017) in plain floats: the yardstick for the tracker.

It has the steps of the host's `reference.paper_filter`, as a careful MicroPython programmer would
write them: one pass over the particles, local names, lists made once, and no logarithms.
"""

import math
import random

_NOISE_LIMIT = 2.0
_PENALTY_RATE = 2.0
_STEP = 0.005  # of the Cauchy steps, as a share of the prior's mean
_HALF_PI = math.pi / 2


def _rational_erfc(x: float) -> float:
    """Abramowitz and Stegun 7.1.25, for firmware without erfc."""
    t = 1 / (1 + 0.47047 * abs(x))
    tail = t * (0.3480242 + t * (-0.0958798 + t * 0.7478556)) * math.exp(-x * x)
    return tail if x >= 0 else 2 - tail


_erfc = getattr(math, "erfc", _rational_erfc)


class FloatFilter:
    """Starts from an event at time zero. Its estimates are in seconds."""

    def __init__(self, prior_period: float, particles: int, seed: int = 1) -> None:
        random.seed(seed)
        self.period = self.deviation = self.noise_rate = self.next_beat = 0.0
        self._period_step = _STEP * prior_period
        self._noise_step = _STEP / prior_period
        self._particles = []
        for _ in range(particles):
            period = -prior_period * math.log(1 - random.random())
            noise_rate = -math.log(1 - random.random()) / prior_period
            self._particles.append((period, period * random.random(), noise_rate, 0.0, 0.0))
        self._spare = self._particles[:]
        self._weights = [0.0] * particles
        self._pairs = [(0.0, 0.0)] * particles

    def update(self, t_ms: int, looks: object = None) -> None:
        """Take an event. The paper has no use for `looks`. Allocates a great deal."""
        self._move_and_weigh(t_ms / 1000)
        half = sum(self._weights) / 2
        self.period = self._median(0, half)
        self.deviation = self._median(1, half)
        self.noise_rate = self._median(2, half)
        self.next_beat = self._median(-1, half)
        self._resample()

    def _move_and_weigh(self, t: float) -> None:
        uniform, tan, atan, exp, erfc = random.random, math.tan, math.atan, math.exp, _erfc
        step, noise_step, right_angle = self._period_step, self._noise_step, _HALF_PI
        particles, weights = self._particles, self._weights
        for index in range(len(particles)):
            period, deviation, noise_rate, last_beat, last_noise = particles[index]
            # Cauchy steps cut off at zero, by the inverse of their distribution.
            period += step * tan(right_angle - uniform() * (right_angle + atan(period / step)))
            angle = right_angle - uniform() * (right_angle + atan(deviation / step))
            deviation = (deviation + step * tan(angle)) or step
            angle = right_angle - uniform() * (right_angle + atan(noise_rate / noise_step))
            noise_rate += noise_step * tan(angle)

            z = (t - last_beat - period) / (1.4142136 * deviation)
            as_beat = 0.3989423 * exp(-z * z) / deviation
            likelihood = as_beat + 0.5 * noise_rate * erfc(z)
            exponent = noise_rate * (t - last_noise)
            excess = noise_rate * period - _NOISE_LIMIT
            if excess > 0:
                exponent += _PENALTY_RATE * excess
            weights[index] = likelihood * exp(-exponent)

            if uniform() * likelihood < as_beat:
                last_beat = t
            else:
                last_noise = t
            particles[index] = period, deviation, noise_rate, last_beat, last_noise

    def _median(self, field: int, half: float) -> float:
        """The weighted median of a particle's field, or for -1 of its next beat."""
        particles, weights, pairs = self._particles, self._weights, self._pairs
        for index in range(len(pairs)):
            particle = particles[index]
            value = particle[field] if field >= 0 else particle[0] + particle[3]
            pairs[index] = value, weights[index]
        pairs.sort()
        for pair in pairs:
            half -= pair[1]
            if half <= 0:
                break
        return pair[0]

    def _resample(self) -> None:
        """Multinomial, by bisection of the running total of the weights."""
        uniform, totals = random.random, self._weights
        parents, children = self._particles, self._spare
        last = len(totals) - 1
        for index in range(last):
            totals[index + 1] += totals[index]
        for index in range(last + 1):
            draw, low, high = uniform() * totals[last], 0, last
            while low < high:
                middle = (low + high) >> 1
                if totals[middle] < draw:
                    low = middle + 1
                else:
                    high = middle
            children[index] = parents[low]
        self._particles, self._spare = children, parents
