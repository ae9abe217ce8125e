"""How often the pulse monitor locks on to simulated noise."""

import numpy as np

from nextbeat_host.errors import require
from nextbeat_host.replay import replay
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import trace_from_arrays

HOURS = 8
NOISES = {"white": 0.0, "coloured": 0.9, "wandering": 0.999}  # how much of a frame the next keeps
_FRAMES_PER_S = 30


def false_locks(memory: float, channels: int) -> int:
    """Locks in HOURS of noise."""
    t_s = np.arange(HOURS * 3600 * _FRAMES_PER_S) / _FRAMES_PER_S
    white = np.random.default_rng(1).normal(0, 0.5, (len(t_s), channels))
    noise = require("scipy.signal", "benchmark").lfilter([1], [1, -memory], white, axis=0)
    with open_runtime("python") as runtime:
        found = replay(trace_from_arrays("noise", "pulse", t_s, 120 + noise), runtime, events=False)
        return sum(record["type"] == "lock" and record["locked"] for record in found)
