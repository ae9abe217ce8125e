"""What every method here asks of its input."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nextbeat_host.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

LARGEST = 1e150  # its square is still a float


def as_series(values: ArrayLike, minimum: int = 1) -> Floats:
    """The values as a row of at least `minimum` finite floats."""
    try:
        series = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError("the series holds something that is not a number: remove it") from error
    if series.ndim != 1:
        raise InputError(f"a series has one dimension, not {series.ndim}: pick one column")
    if len(series) < minimum:
        raise InputError(f"the series is too short: it has {len(series)} values, give {minimum}")
    unusable = np.flatnonzero(~(np.abs(series) <= LARGEST))
    if unusable.size:
        raise InputError(
            f"value {unusable[0]} of the series is missing or beyond {LARGEST:g}: "
            "drop it or fill it in"
        )
    return series


def check_at_least(name: str, value: float, low: float) -> None:
    """Raise unless a setting is finite and at least `low`."""
    if not low <= value < np.inf:
        raise InputError(f"{name} must be at least {low:g}, not {value:g}")
