"""`steps` and `pulse`."""

import numbers
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.errors import InputError
from nextbeat_host.one_call.arrays import as_rows, as_samples, check_number, times_of
from nextbeat_host.one_call.result import Result
from nextbeat_host.one_call.terms import python_errors
from nextbeat_host.overwriting import PathLike
from nextbeat_host.replay import replay, settings_for
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import ReadOptions, Trace, open_trace, trace_from_arrays
from nextbeat_host.traces.reader import trace_of_both
from nextbeat_host.traces.signals import period_in_ms
from nextbeat_host.traces.trace import Floats


def steps(
    acceleration: ArrayLike | PathLike,
    rate_hz: float | None = None,
    *,
    t: ArrayLike | None = None,
    units: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    period: tuple[float, float] | None = None,
    particles: int | None = None,
    seed: int | None = None,
    on: str = "python",
) -> Result:
    """The steps in a file, or in rows of x, y and z that come at `rate_hz` or at the seconds `t`.

    The other arguments are `nextbeat replay`'s options. Bad input raises InputError.

    >>> t = np.arange(1500) / 50
    >>> bounce = 9.81 + 3 * np.sin(2 * np.pi * 2 * t)
    >>> round(steps([0 * t, 0 * t, bounce], t=t).rate)
    120
    """
    with python_errors():
        options = _options("steps", rate_hz, units, columns, period)
        if isinstance(acceleration, str | os.PathLike):
            trace = _open(acceleration, options, t=t)
            return _run(trace, acceleration, particles, seed, on)
        xyz = _axes(acceleration)
        t_s = times_of("acceleration", len(xyz), t, options)
        trace = trace_from_arrays("acceleration", "steps", t_s, xyz, options)
        return _run(trace, None, particles, seed, on)


def pulse(
    light: ArrayLike | PathLike,
    rate_hz: float | None = None,
    *,
    t: ArrayLike | None = None,
    acceleration: ArrayLike | None = None,
    acceleration_hz: float | None = None,
    units: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    period: tuple[float, float] | None = None,
    particles: int | None = None,
    seed: int | None = None,
    on: str = "python",
) -> Result:
    """The pulse in a file, or in light that comes at `rate_hz` or at the seconds `t`.

    `light` is one channel, red and infrared, or a camera's red, green and blue. `acceleration`
    lets the pulse be followed through motion: it has a row for each of the light's, or starts
    with the light and comes at `acceleration_hz`. The rest is as for `steps`.

    >>> round(pulse(np.sin(2 * np.pi * 1.25 * np.arange(750) / 25), rate_hz=25).rate)
    75
    """
    with python_errors():
        options = _options("pulse", rate_hz, units, columns, period)
        if isinstance(light, str | os.PathLike):
            trace = _open(
                light, options, t=t, acceleration=acceleration, acceleration_hz=acceleration_hz
            )
            return _run(trace, light, particles, seed, on)
        rows = as_samples("light", light, (1, 2, 3), "1 or 2 channels, or 3 colours")
        rows = rows.mean(axis=1, keepdims=True) if rows.shape[1] == 2 else rows
        t_s = times_of("light", len(rows), t, options)
        if acceleration is not None:
            trace = _with_motion(t_s, rows, _axes(acceleration), acceleration_hz, options)
        elif acceleration_hz is None:
            trace = trace_from_arrays("light", "pulse", t_s, rows, options)
        else:
            raise InputError("acceleration_hz is the rate of acceleration: give that too")
        return _run(trace, None, particles, seed, on)


def _options(signal: str, rate_hz: Any, units: Any, columns: Any, period: Any) -> ReadOptions:
    if np.ndim(rate_hz):
        raise InputError("rate_hz is one number: give the samples' times as t")
    check_number("rate_hz", rate_hz)
    if not isinstance(units, str | None):
        raise InputError('units must be text, such as "g" or "ms,m/s^2"')
    if columns is not None:
        named = columns.split(",") if isinstance(columns, str) else np.ravel(columns)
        columns = tuple(map(str, named))
    if period is not None:
        if np.shape(period) != (2,):
            raise InputError("period must be the shortest and the longest, such as (0.4, 1.5)")
        period = tuple(as_rows("period", period)[:, 0].tolist())
    return ReadOptions(signal, rate_hz, columns, units, period)


def _open(path: PathLike, options: ReadOptions, **for_arrays: object) -> Trace:
    for name, value in for_arrays.items():
        if value is not None:
            raise InputError(f"{name} goes with arrays, and a file brings its own: leave it out")
    return open_trace(path, options)


def _axes(acceleration: Any) -> Floats:
    return as_samples("acceleration", acceleration, (3,), "3 columns, x, y and z")


def _with_motion(
    t_s: Floats, light: Floats, xyz: Floats, xyz_hz: float | None, options: ReadOptions
) -> Trace:
    check_number("acceleration_hz", xyz_hz)
    if xyz_hz is None and len(xyz) != len(light):
        raise InputError(
            f"acceleration has {len(xyz)} rows and light has {len(light)}: "
            "if it has a rate of its own, give acceleration_hz"
        )
    if xyz_hz is not None and not 0 < xyz_hz < np.inf:
        raise InputError("acceleration_hz is samples a second, above 0")
    xyz_s = t_s if xyz_hz is None else np.fmin.reduce(t_s) + np.arange(len(xyz)) / xyz_hz
    sensors = np.column_stack([xyz_s, xyz]), np.column_stack([t_s, light])
    trace = trace_of_both("light in motion", *sensors, replace(options, period=None))
    return replace(trace, signal="pulse", period_ticks=period_in_ms(options.period))


def _run(trace: Trace, path: PathLike | None, particles: Any, seed: Any, on: str) -> Result:
    check_number("particles", particles, numbers.Integral)
    check_number("seed", seed, numbers.Integral)
    settings = settings_for(trace, particles and int(particles), seed and int(seed))
    with open_runtime(str(on)) as runtime:
        result = Result(trace, settings, list(replay(trace, runtime, settings)), on, path)
    for warning in result.warnings:
        warnings.warn(f"{trace.name}: {warning}", stacklevel=3)
    return result
