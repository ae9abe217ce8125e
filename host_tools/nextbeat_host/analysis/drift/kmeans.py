"""Incremental k-means whose centroids are kept by estimators (the paper's section 7)."""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.analysis.drift.estimators import Estimator
from nextbeat_host.errors import InputError

Floats = NDArray[np.float64]

_RECENT_PER_CLUSTER = 20  # points kept for recomputation
_LLOYD_ROUNDS = 5


class KMeans:
    """Follows `k` moving clusters, with an estimator for each coordinate of each centroid.

    A point updates its nearest centroid. The recent points are clustered afresh when an estimator
    reports a change, or when their mean distance has moved by the share `tolerance`. The result
    replaces the centroids if it is closer to those points by the same share.
    """

    def __init__(
        self, make_estimator: Callable[[], Estimator], k: int, tolerance: float = 0.2, seed: int = 1
    ) -> None:
        if k < 1 or not 0 < tolerance < 1:
            raise InputError("k must be 1 or more, and tolerance between 0 and 1")
        self._make_estimator = make_estimator
        self._k = k
        self._tolerance = tolerance
        self._rng = np.random.default_rng(seed)
        self._estimators: list[list[Estimator]] = []
        self._centroids: list[list[float]] = []
        self._batch = _RECENT_PER_CLUSTER * k
        self._recent: deque[list[float]] = deque(maxlen=self._batch)
        self._distances: list[float] = []  # in this batch of points
        self._settled_distance = 0.0  # the mean distance at the last recomputation
        self._changed = False

    @property
    def centroids(self) -> Floats:
        """A row for each cluster; fewer than `k` until that many points have come."""
        return np.array(self._centroids)

    def update(self, point: Sequence[float]) -> int:
        """Learn from one point, and return the row of the centroid that took it."""
        point = [float(coordinate) for coordinate in point]
        dimensions = len(self._recent[0] if self._recent else point)
        if not (0 < len(point) == dimensions and all(map(math.isfinite, point))):
            raise InputError(f"every point must be {dimensions or 'some'} finite numbers: {point}")
        if len(self._distances) == self._batch:
            self._review()
        self._recent.append(point)
        if len(self._centroids) < self._k:
            self._estimators.append([self._make_estimator() for _ in point])
            self._centroids.append(point)
            nearest = len(self._centroids) - 1
        else:
            distances = [math.dist(point, centroid) for centroid in self._centroids]
            nearest = distances.index(min(distances))
            self._distances.append(distances[nearest])
        self._move(nearest, point)
        return nearest

    def _move(self, cluster: int, point: list[float]) -> None:
        estimators = self._estimators[cluster]
        for estimator, coordinate in zip(estimators, point, strict=True):
            self._changed |= estimator.update(coordinate)
        self._centroids[cluster] = [estimator.estimate for estimator in estimators]

    def _review(self) -> None:
        """Recompute if that is called for: once a batch at most, which bounds its cost."""
        distance = sum(self._distances) / self._batch
        moved = abs(distance - self._settled_distance) > self._tolerance * self._settled_distance
        if self._changed or moved:
            self._recompute()
        self._distances.clear()
        self._changed = False

    def _recompute(self) -> None:
        points = np.array(self._recent)
        starts = (self.centroids, _spread_out(points, self._k, self._rng))
        best = min((_lloyd(points, start) for start in starts), key=lambda c: _cost(points, c))
        if _cost(points, best) < (1 - self._tolerance) * _cost(points, self.centroids):
            self._centroids = best.tolist()
            self._estimators = [[self._make_estimator() for _ in row] for row in best]
            clusters = _distances(points, best).argmin(axis=1)
            for cluster, point in zip(clusters, self._recent, strict=True):
                self._move(cluster, point)
        self._settled_distance = _cost(points, self.centroids)


def _distances(points: Floats, centroids: Floats) -> Floats:
    return np.linalg.norm(points[:, None] - centroids, axis=2)


def _cost(points: Floats, centroids: Floats) -> float:
    return float(_distances(points, centroids).min(axis=1).mean())


def _spread_out(points: Floats, k: int, rng: np.random.Generator) -> Floats:
    """The k-means++ start: points drawn in proportion to their squared distance from the others."""
    chosen = points[rng.integers(len(points), size=1)]
    while len(chosen) < k:
        weights = (_distances(points, chosen).min(axis=1) ** 2).cumsum()
        chosen = np.vstack([chosen, points[weights.searchsorted(rng.random() * weights[-1])]])
    return chosen


def _lloyd(points: Floats, centroids: Floats) -> Floats:
    for _ in range(_LLOYD_ROUNDS):
        members = _distances(points, centroids).argmin(axis=1) == np.arange(len(centroids))[:, None]
        counts = members.sum(axis=1, keepdims=True)
        centroids = np.where(counts > 0, members @ points / np.maximum(counts, 1), centroids)
    return centroids
