"""Running signals through the device's code on CPython."""

import numpy as np

from nextbeat_host.replay import replay
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import ReadOptions, trace_from_arrays

G = 9.80665


def run(trace, settings=None, runtime="python"):
    with open_runtime(runtime) as opened:
        return list(replay(trace, opened, settings))


def of_type(kind, records):
    return [record for record in records if record["type"] == kind]


def beats(trace):
    return of_type("beat", run(trace))


def count(trace):
    return run(trace)[-1]["count"]


def motion(t_s, axes):
    """An accelerometer's trace: `axes` in m/s^2, with gravity added along z."""
    values = np.asarray(axes) + np.array([0, 0, G])
    return trace_from_arrays("motion", "steps", t_s, values, ReadOptions(units="m/s^2"))


def light(t_s, values):
    return trace_from_arrays("light", "pulse", t_s, values)


def samples(trace):
    """A trace's times in seconds, and its channels in the core's counts."""
    rows = np.vstack(list(trace.blocks())).astype(float)
    return rows[:, 0] / 1000, rows[:, 1 : 1 + trace.channels]


def timing_errors(found, truth):
    """For each true beat, the nearest found one's time less its own."""
    times = np.array([beat["t"] for beat in found])
    return times[abs(times - truth[:, None]).argmin(axis=1)] - truth


def true_rates(beats_s, at_s):
    """At each time, the beats a minute over the last 8 s and back to the beat before."""
    last = np.searchsorted(beats_s, at_s) - 1
    first = (np.searchsorted(beats_s, np.asarray(at_s) - 8) - 1).clip(0)
    return 60 * (last - first) / (beats_s[last] - beats_s[first])
