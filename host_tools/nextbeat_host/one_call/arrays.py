"""From lists, numpy arrays and pandas columns to floats. Errors name the argument."""

import numbers
from datetime import datetime
from typing import Any

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces.options import SECONDS_PER_UNIT, ReadOptions
from nextbeat_host.traces.trace import Floats

_MOST_COLUMNS = 3


def as_rows(name: str, values: Any) -> Floats:
    """A row for each sample. A few long columns side by side, as in [x, y, z], are turned."""
    try:
        if hasattr(values, "to_numpy") and hasattr(values, "isna"):  # pandas, with its own NaN
            values = values.to_numpy(dtype=float, na_value=np.nan)
        if np.iscomplexobj(values):
            raise TypeError
        rows: Floats = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, as many in each row") from None
    if rows.ndim not in (1, 2) or not rows.size:
        raise InputError(f"{name} must have a row for each sample, not the shape {rows.shape}")
    rows = rows.reshape(len(rows), -1)
    return rows.T if len(rows) <= _MOST_COLUMNS < rows.shape[1] else rows


def as_samples(name: str, values: Any, widths: tuple[int, ...], shape: str) -> Floats:
    """A sensor's rows, which must have one of `widths` and no times among them."""
    rows = as_rows(name, values)
    if rows.shape[1] > 1 and len(rows) > _MOST_COLUMNS and np.all(np.diff(rows[:, 0]) > 0):
        raise InputError(f"the first column of {name} looks like times: give those as t")
    if rows.shape[1] not in widths:
        raise InputError(f"{name} must have {shape}, not {rows.shape[1]}")
    return rows


def times_of(name: str, count: int, t: Any, options: ReadOptions) -> Floats:
    """Seconds for the `count` rows of `name`. Dates count from the first."""
    if options.columns is not None:
        raise InputError("columns chooses from a file: with arrays, leave it out")
    if (t is None) == (options.rate_hz is None):
        raise InputError(
            "give either t, the time of each sample in seconds, or rate_hz, the samples a second"
        )
    if options.rate_hz is not None:
        return np.arange(count) / options.rate_hz
    dtype = getattr(t, "dtype", None)
    if getattr(dtype, "tz", None):  # pandas' dates with a time zone
        t = t.to_numpy(dtype="datetime64[ns]")
    if isinstance(t, list | tuple) and all(isinstance(item, datetime) for item in t):
        times = as_rows("t", [(date - t[0]).total_seconds() for date in t])
    elif getattr(dtype, "kind", None) in ("M", "m"):
        dates = np.asarray(t)
        times = as_rows("t", (dates - dates[~np.isnat(dates)][:1]) / np.timedelta64(1, "s"))
    else:
        times = as_rows("t", t) * SECONDS_PER_UNIT[options.time_unit or "s"]
    if times.shape != (count, 1):
        raise InputError(f"t must have a time for each of {name}'s {count} rows, not {times.size}")
    return times[:, 0]


def check_number(name: str, value: Any, kind: type = numbers.Real) -> None:
    """Raise InputError unless `value` is None or one number of that kind."""
    if value is not None and not isinstance(value, kind):
        wanted = "a whole number" if kind is numbers.Integral else "one number"
        raise InputError(f"{name} must be {wanted}, not a {type(value).__name__}")
