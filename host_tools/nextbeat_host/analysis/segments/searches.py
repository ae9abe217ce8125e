"""The classic searches, over any cost. Each change is the index of a new segment's first value."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.segments.costs import Cost, prefix_costs
from nextbeat_host.analysis.segments.series import Floats, as_series, check_at_least
from nextbeat_host.errors import require

# Given the values before and after a split, says whether it is a change.
Accept = Callable[[Floats, Floats], bool]


def best_split(values: ArrayLike, cost: Cost, *, min_size: int = 2) -> tuple[int, float]:
    """The single change that lowers the cost most, and by how much."""
    check_at_least("min_size", min_size, 1)
    series = as_series(values, 2 * min_size)
    lengths = np.arange(min_size, len(series) - min_size + 1)
    totals = prefix_costs(cost, series, lengths) + prefix_costs(cost, series[::-1], lengths)[::-1]
    return int(lengths[totals.argmin()]), cost(series) - float(totals.min())


def optimal_partitioning(
    values: ArrayLike, cost: Cost, penalty: float, *, min_size: int = 2
) -> list[int]:
    """The changes that minimise the costs plus `penalty` for each (Jackson et al., 2005)."""
    return _partition(_checked(values, penalty, min_size), cost, penalty, min_size, prune=False)


def pelt(values: ArrayLike, cost: Cost, penalty: float, *, min_size: int = 2) -> list[int]:
    """Optimal partitioning without the starts that can no longer win (Killick et al., 2012).

    It is exact where the fit minimises the loss: square over mean or line, absolute over median.
    """
    series = _checked(values, penalty, min_size)
    if (cost.loss, cost.fit) != ("square", "mean") or penalty == 0 or len(series) < 2 * min_size:
        return _partition(series, cost, penalty, min_size, prune=True)
    compiled = require("ruptures", "analysis").KernelCPD("linear", min_size=min_size)
    ends = compiled.fit(series - series.mean()).predict(pen=penalty)
    return [int(end) for end in ends[:-1]]


def binary_segmentation(
    values: ArrayLike,
    cost: Cost,
    penalty: float,
    *,
    min_size: int = 2,
    accept: Accept | None = None,
) -> list[int]:
    """Split at the best change while that saves more than `penalty`, and `accept` agrees."""
    return wild_binary_segmentation(
        values, cost, penalty, min_size=min_size, accept=accept, intervals=0
    )


def wild_binary_segmentation(
    values: ArrayLike,
    cost: Cost,
    penalty: float,
    *,
    min_size: int = 2,
    accept: Accept | None = None,
    intervals: int = 200,
    seed: int = 1,
) -> list[int]:
    """Binary segmentation that also tries random intervals, to part close changes (Fryzlewicz)."""
    check_at_least("intervals", intervals, 0)
    check_at_least("seed", seed, 0)
    series = _checked(values, penalty, min_size)

    def split(start: int, stop: int) -> tuple[float, int, int, int]:
        index, saving = best_split(series[start:stop], cost, min_size=min_size)
        return saving, start, start + index, stop

    bounds = np.sort(np.random.default_rng(seed).integers(0, len(series) + 1, (intervals, 2)))
    drawn = [split(start, stop) for start, stop in bounds.tolist() if stop - start >= 2 * min_size]

    changes = []
    pending = [(0, len(series))]
    while pending:
        first, end = pending.pop()
        if end - first < 2 * min_size:
            continue
        inside = [each for each in drawn if first <= each[1] and each[3] <= end]
        saving, start, change, stop = max([split(first, end), *inside])
        if saving > penalty and (not accept or accept(series[start:change], series[change:stop])):
            changes.append(change)
            pending += [(first, change), (change, end)]
    return sorted(changes)


def _checked(values: ArrayLike, penalty: float, min_size: int) -> Floats:
    check_at_least("penalty", penalty, 0)
    check_at_least("min_size", min_size, 1)
    return as_series(values, min_size)


def _partition(series: Floats, cost: Cost, penalty: float, min_size: int, prune: bool) -> list[int]:
    size = len(series)
    least = np.zeros(size + 1)  # of the series up to each index
    last_start = np.zeros(size + 1, dtype=np.int64)
    expires = np.full(size + 1, size + 1)
    starts = np.array([0])
    for stop in range(min_size, size + 1):
        if stop >= 2 * min_size:
            starts = np.append(starts[expires[starts] > stop], stop - min_size)
        totals = least[starts] + prefix_costs(cost, series[:stop][::-1], stop - starts)
        least[stop] = totals.min() + penalty
        last_start[stop] = starts[totals.argmin()]
        if prune:
            # A change here beats these starts, but only once its own segment is long enough.
            beaten = starts[totals > least[stop]]
            expires[beaten] = np.minimum(expires[beaten], stop + min_size)

    changes = []
    while size := int(last_start[size]):
        changes.append(size)
    return changes[::-1]
