"""A filter, a cost and a classic search chosen by name, for a series of any scale."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.segments.costs import Cost, Fit, Loss
from nextbeat_host.analysis.segments.noise import step_scale
from nextbeat_host.analysis.segments.robust import hampel_filter, median_filter
from nextbeat_host.analysis.segments.searches import (
    binary_segmentation,
    optimal_partitioning,
    pelt,
    wild_binary_segmentation,
)
from nextbeat_host.analysis.segments.series import Floats, as_series

SEARCHES: dict[str, Callable[..., list[int]]] = {
    "optimal": optimal_partitioning,
    "pelt": pelt,
    "binary": binary_segmentation,
    "wild": wild_binary_segmentation,
}
FILTERS: dict[str, Callable[[Floats], Floats]] = {
    "none": as_series,
    "median": median_filter,
    "hampel": hampel_filter,
}


def classic_changes(
    values: ArrayLike,
    search: str,
    *,
    loss: Loss = "square",
    fit: Fit = "mean",
    filter: str = "none",
    penalty: float | None = None,
    min_size: int = 5,
) -> list[int]:
    """Search the series in units of its noise, taken as independent.

    `penalty` is in log likelihood, as the default method's is.
    """
    series = as_series(values, min_size)
    sigma = step_scale(series) / math.sqrt(2) or 1.0
    standard = FILTERS[filter]((series - np.median(series)) / sigma)
    if penalty is None:
        penalty = (1.5 if fit in ("mean", "median") else 2) * math.log(len(series))
    price = penalty if loss == "absolute" else 2 * penalty
    return SEARCHES[search](standard, Cost(loss, fit), price, min_size=min_size)
