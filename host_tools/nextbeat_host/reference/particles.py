"""The shipped particle filter. firmware_notes/tracker.md gives the model.

A particle samples only the labels of events, and keeps running estimates of what follows from
them. A phase is a time in periods.
"""

import math

import numpy as np

from nextbeat_host.reference.grid import Floats

_PAUSE = 0.002  # chance that a beat is followed by a pause
_FIRST_MISS, _LEAST_MISS, _MOST_MISS = 1 / 16, 0.005, 0.2
_FIRST_JITTER, _LEAST_JITTER = 1 / 32, 1 / 64
_FIRST_NOISE, _LEAST_NOISE = 0.1, 0.016
_MEMORY_BEATS = 16
_RECENT_EVENTS = 6
_LIMIT = 8  # of a phase and of the noise
_LOGISTIC_SCALE = 0.72  # over the mean distance from the centre

# Labels 0 to 2 are a beat after that many missed.
_RESTART, _NOISE = 3, 4
_MISSED = np.arange(_RESTART)

_PARTICLE = np.dtype(
    [
        ("phase", float),  # since its last beat
        ("step", float),  # the phase since the last event
        ("period", float),
        ("jitter", float),  # mean distance of a beat from its place, in periods
        ("noise", float),  # noise events a period
        ("miss", float),  # chance that a beat is missed
        ("survival", float),  # chance that no beat had come by the last event
        ("beats", float),
    ]
)


class Particles:
    """A cloud of hypotheses about a rhythm, of any size. Results are attributes."""

    def __init__(
        self, count: int, seed: int, periods: tuple[float, float], drift: float, rebirth: float
    ) -> None:
        self._periods, self._drift = periods, drift
        self._rng = np.random.default_rng(seed)
        self._cloud = np.zeros(count, _PARTICLE)
        newborn = max(count // 8, 1)
        self._survivors = count - newborn
        self._prior = np.ones(count)
        self._prior[self._survivors :] = min(rebirth / (1 - rebirth) * self._survivors / newborn, 1)
        self._recent = np.zeros(_RECENT_EVENTS)  # the times back to the last few events
        self._mean_gap = periods[1] / 2
        self.period = sum(periods) / 2
        self.jitter = self.noise = 0.0
        self.beat = 0.0  # chance that the last event was a beat
        self.evidence = 0.0  # its log-likelihood ratio against events at random

    def restart(self) -> None:
        """Take an event too long after the last for any hypothesis to have lived."""
        self._give_birth(0, math.inf)
        self.beat = 0.5

    def update(self, gap: float, odds: float) -> None:
        """Take an event `gap` after the last, whose looks give it `odds` of being a beat."""
        self._learn(self._resample(self._weigh(gap, odds)))
        self._estimate()
        self._give_birth(self._survivors, gap)

    def _weigh(self, gap: float, odds: float) -> Floats:
        """Age each particle; return the weight of each particle with each label."""
        cloud = self._cloud
        cloud["step"] = step = np.minimum(gap / cloud["period"], _LIMIT)
        cloud["phase"] = phase = np.minimum(cloud["phase"] + step, _LIMIT)

        # The next beat is logistic about one, two or three periods, wider while the period is new.
        spread = np.maximum(cloud["jitter"], _LEAST_JITTER) * (1 + 0.5 / cloud["beats"])
        scale = np.outer(_LOGISTIC_SCALE * spread, 1 + _MISSED / 2)
        prior = (1 - cloud["miss"])[:, None] * cloud["miss"][:, None] ** _MISSED
        tail = (1 - np.tanh((phase[:, None] - 1 - _MISSED) / scale / 2)) / 2
        survival = _PAUSE + np.sum(prior * tail, axis=1)
        labels = np.column_stack(
            [
                odds * prior * tail * (1 - tail) / scale,
                odds * _PAUSE * (phase > 1.5),
                cloud["noise"] * survival,
            ]
        )

        # No noise came in the gap; and noise together with much jitter explains anything.
        cost = cloud["noise"] * step + np.minimum(2 * cloud["noise"], 1) * cloud["jitter"]
        periods = np.minimum(self._mean_gap / cloud["period"], 2)
        weights: Floats = (
            labels * (np.exp(-cost) / cloud["survival"] * periods * self._prior)[:, None]
        )
        weights[:, _NOISE] += 1e-12
        cloud["survival"] = survival

        total = weights.sum()
        self.beat = float(weights[:, :_NOISE].sum() / total)
        # The evidence is in the timing alone, so the odds are taken out again.
        ratio = total / self._survivors / (odds * self.beat + 1 - self.beat)
        self.evidence = math.log(ratio) + gap / self._mean_gap
        self._mean_gap += (gap - self._mean_gap) / 8 + 1e-9
        return weights

    def _resample(self, weights: Floats) -> Floats:
        """Draw the survivors systematically, each with a label; return the labels."""
        totals = np.cumsum(weights)
        draws = (np.arange(self._survivors) + self._rng.random()) / self._survivors * totals[-1]
        parents, labels = np.divmod(np.searchsorted(totals, draws), weights.shape[1])
        self._cloud[: self._survivors] = self._cloud[parents]
        return labels.astype(float)

    def _learn(self, labels: Floats) -> None:
        """Update each survivor's estimates as if its label were true."""
        cloud = self._cloud[: self._survivors]
        beats = cloud["beats"] + 1
        memory = np.minimum(beats, _MEMORY_BEATS)
        noise = (cloud["noise"] * memory + (labels == _NOISE)) / (memory + cloud["step"])
        cloud["noise"] = noise.clip(_LEAST_NOISE, _LIMIT)

        in_time = labels < _RESTART
        error = np.minimum(cloud["phase"] / (labels + 1) - 1, 1)
        # A scalar Kalman filter's gain: 1/n at first, and drift / jitter in the end.
        gain = np.clip(self._drift / (cloud["jitter"] + 1e-9), 1 / beats, 0.5)
        gain[beats == 2] = 1  # the first interval replaces a period that was only a guess
        cloud["period"] = np.clip(cloud["period"] * (1 + in_time * gain * error), *self._periods)
        cloud["jitter"] += in_time * (abs(error) - cloud["jitter"]) / memory
        memory = np.minimum(beats + 4, _MEMORY_BEATS)
        miss = cloud["miss"] + in_time * (labels / (labels + 1) - cloud["miss"]) / memory
        cloud["miss"] = miss.clip(_LEAST_MISS, _MOST_MISS)
        cloud["beats"] += in_time
        cloud["phase"][labels != _NOISE] = 0
        cloud["survival"][labels != _NOISE] = 1

    def _estimate(self) -> None:
        """The means over the survivors near the median: those at twice or half it do not count."""
        cloud = self._cloud[: self._survivors]
        median = np.sort(cloud["period"])[(self._survivors - 1) // 2]
        near = cloud[abs(cloud["period"] / median - 1) <= 0.15]
        self.period, self.jitter, self.noise = (
            float(near[name].mean()) for name in ("period", "jitter", "noise")
        )

    def _give_birth(self, first: int, gap: float) -> None:
        """Replace the particles from `first` on by ones that take two recent events for beats."""
        self._recent = np.concatenate([[0], self._recent[:-1]]) + gap
        cloud = self._cloud[first:]
        shortest, longest = self._periods
        # Squared draws favour the nearer event, the shorter period and the smaller jitter.
        back, anywhere, jitter = self._rng.random((3, len(cloud))) ** 2
        period = self._recent[(back * _RECENT_EVENTS).astype(int)]
        in_range = (shortest <= period) & (period <= longest)
        cloud["phase"] = 0
        cloud["period"] = np.where(in_range, period, shortest + (longest - shortest) * anywhere)
        cloud["jitter"] = _FIRST_JITTER + jitter / 4
        # All the events but the beats.
        cloud["noise"] = np.clip(cloud["period"] / self._mean_gap - 1, _FIRST_NOISE, _LIMIT)
        cloud["miss"] = _FIRST_MISS
        cloud["survival"] = 1
        cloud["beats"] = 2 if first else 1  # a restart has no earlier event
