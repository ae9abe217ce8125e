"""Optimal partitioning with a robust Kalman filter's likelihood as the cost, in linear time.

A candidate is a guess at where the present segment began. It follows the segment's level, slope
and wander, learns the size of its noise, and pays each value's negative log likelihood, capped as
the biweight is. Several searches run side by side, a row of each array for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nextbeat_host.analysis.segments.noise import Noise
from nextbeat_host.analysis.segments.series import Floats, Integers

LEVEL, SLOPE, WANDER = range(3)

OUTLIER_COST = 4.15  # that of a value three standard deviations out, in independent noise
_SLOPE_COST = 1.0  # a segment is more often flat than not
_BEND_COST = 2.0
_STEEPEST = 1e5  # noise widths a value; beyond it the covariance loses its precision
_PRIOR_VALUES = 8.0  # the weight of the scale that a candidate starts with
_KEPT = 64
_PRUNE_EVERY = 8
_BIRTHS = 3  # at each value: a jump to a flat segment, a jump to a sloping one, and a bend
_SLOTS = _KEPT + _BIRTHS * _PRUNE_EVERY
_EMPTY = 1e30  # the cost of an unused slot


@dataclass(frozen=True)
class Search:
    """What `search` found: for each row, the least cost and where its last segments begin."""

    costs: Floats
    last_starts: Integers  # by row and by length of the series so far

    def changes(self, rows: Sequence[int]) -> list[int]:
        """Trace the changes back, reading each from the next of `rows`, until the start."""
        changes = []
        stop = self.last_starts.shape[1] - 1
        for row in rows:
            stop = int(self.last_starts[row, stop])
            if not stop:
                break
            changes.append(stop)
        return changes[::-1]


def search(
    series: Floats,
    scales: Floats,
    slope_scale: float | None,
    noises: Sequence[Noise],
    penalty: float | Floats,
    min_size: int,
    counted: bool = False,
) -> Search:
    """Segment the series under each noise.

    `scales` is from `local_scales`. Without a `slope_scale` every segment is flat. With `counted`,
    row k makes exactly k changes.
    """
    beam = _Beam(noises, slope_scale)
    rows = np.arange(len(noises))
    last_starts = np.zeros((len(noises), len(series) + 1), dtype=np.int64)
    opening = np.where(rows > 0, _EMPTY, 0.0) if counted else np.zeros(len(noises))
    least = np.full(len(noises), _EMPTY)
    parents = np.maximum(rows - 1, 0) if counted else rows
    for index, value in enumerate(series.tolist()):
        scale, least_scale, outlier_scale = scales[index].tolist()
        if index % _PRUNE_EVERY == 0:
            beam.prune(index)

        # The first segment may open with outliers, so it is born again until it can have a rival.
        start, before = 0, opening
        if index >= min_size:
            start, before = index, penalty + (np.append(_EMPTY, least[:-1]) if counted else least)
            beam.bend(index, before, parents, beam.best(index - min_size)[parents])
        beam.update(value, outlier_scale)
        beam.jump(index, start, before, value, scale, least_scale)

        best = beam.best(index + 1 - min_size)
        least = np.minimum(beam.cost[rows, best], _EMPTY)
        last_starts[:, index + 1] = beam.start[rows, best]
    return Search(least, last_starts)


class _Beam:
    """The candidates. Costs are counted from that of calling every value an outlier."""

    def __init__(self, noises: Sequence[Noise], slope_scale: float | None) -> None:
        shape = (len(noises), _SLOTS)
        self._slope_scale = slope_scale
        self._memory = np.array([[noise.memory] for noise in noises])
        self._wander = np.array([[noise.wander_variance] for noise in noises])
        self._white = np.array([[noise.white_variance] for noise in noises])

        # A new segment's first value fixes the sum of its level, its wander and the white noise.
        settled = np.array([[noise.settled_variance] for noise in noises])
        self._newborn = np.zeros((3, 3, len(noises), 1))
        self._newborn[LEVEL, LEVEL] = settled + self._white
        self._newborn[LEVEL, WANDER] = self._newborn[WANDER, LEVEL] = -settled
        self._newborn[WANDER, WANDER] = settled

        self.cost = np.full(shape, _EMPTY)
        self.start = np.zeros(shape, dtype=np.int64)
        self._state = np.zeros((3, *shape))
        self._covariance = np.zeros((3, 3, *shape))  # in units of the variance
        self._variance = np.ones(shape)  # of a step
        self._least_variance = np.ones(shape)
        self._inliers = np.ones(shape)

    def best(self, latest_start: int) -> Integers:
        """In each row, the slot of the cheapest candidate that began early enough."""
        return np.where(self.start <= latest_start, self.cost, np.inf).argmin(axis=1)

    def bend(self, index: int, cost: Floats, rows: Integers, slots: Integers) -> None:
        """Begin a segment that goes on from where those candidates are, at a new slope."""
        if self._slope_scale is None:
            return
        slot = _KEPT + _BIRTHS * (index % _PRUNE_EVERY) + 2
        for array in (
            self._state,
            self._covariance,
            self._variance,
            self._least_variance,
            self._inliers,
        ):
            array[..., slot] = array[..., rows, slots]
        self.cost[:, slot] = cost + _BEND_COST
        self.start[:, slot] = index
        self._covariance[SLOPE, SLOPE, :, slot] += np.clip(
            self._slope_scale**2 / self._variance[:, slot], 1, _STEEPEST**2
        )

    def jump(
        self, index: int, start: int, cost: Floats, value: float, scale: float, least_scale: float
    ) -> None:
        """Begin a flat and a sloping segment at this value."""
        flat = _KEPT + _BIRTHS * (index % _PRUNE_EVERY)
        both = np.s_[..., flat : flat + 2]
        self.cost[:, flat] = cost
        self.cost[:, flat + 1] = cost + _SLOPE_COST
        self.start[both] = start
        self._state[both] = 0
        self._state[LEVEL][both] = value
        self._covariance[both] = self._newborn
        if self._slope_scale is not None:
            self._covariance[SLOPE, SLOPE, :, flat + 1] = (
                min(max(1, self._slope_scale / scale), _STEEPEST) ** 2
            )
        self._variance[both] = scale**2
        self._least_variance[both] = least_scale**2
        self._inliers[both] = _PRIOR_VALUES

    def update(self, value: float, outlier_scale: float) -> None:
        """Predict, then take in the value as far as it is likely to be no outlier."""
        state, covariance = self._state, self._covariance
        state[LEVEL] += state[SLOPE]
        state[WANDER] *= self._memory
        covariance[LEVEL] += covariance[SLOPE]
        covariance[:, LEVEL] += covariance[:, SLOPE]
        covariance[WANDER] *= self._memory
        covariance[:, WANDER] *= self._memory
        covariance[WANDER, WANDER] += self._wander

        shared = covariance[LEVEL] + covariance[WANDER]  # of each part with the value
        spread = shared[LEVEL] + shared[WANDER] + self._white
        error = value - state[LEVEL] - state[WANDER]
        error_variance = spread * self._variance
        surprise = error * error / error_variance
        odds = np.exp(OUTLIER_COST - 0.5 * surprise) * outlier_scale / np.sqrt(error_variance)
        self.cost -= np.log1p(odds)

        inlier = odds / (1 + odds)
        gain = shared / spread
        state += gain * (inlier * error)
        covariance -= gain[:, None] * (shared * (inlier - inlier * (1 - inlier) * surprise))
        self._inliers += inlier
        self._variance *= 1 + inlier * (surprise - 1) / self._inliers
        np.maximum(self._variance, self._least_variance, out=self._variance)

    def prune(self, index: int) -> None:
        """Keep the youngest, and the best few of each octave of age.

        Cost alone would not do: a small change pays off its penalty only after many values.
        """
        age = index - self.start
        group = np.where(age <= _PRUNE_EVERY, -age, np.log2(np.maximum(age, 1)).astype(np.int64))
        order = np.lexsort((self.cost, group), axis=1)
        rows, slots = np.arange(len(age))[:, None], np.arange(_SLOTS)
        opens = np.diff(group[rows, order], axis=1, prepend=-_EMPTY) != 0
        rank = slots - np.maximum.accumulate(np.where(opens, slots, 0), axis=1)
        cost = self.cost[rows, order]
        order = order[rows, np.lexsort((cost, rank, cost >= _EMPTY), axis=1)]

        for array in (self.cost, self.start, self._variance, self._least_variance, self._inliers):
            array[:] = array[rows, order]
        self._state[:] = self._state[:, rows, order]
        self._covariance[:] = self._covariance[:, :, rows, order]
        self.cost[:, _KEPT:] = _EMPTY
