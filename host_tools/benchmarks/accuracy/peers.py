"""HeartPy and NeuroKit2 behind the output of `nextbeat replay`, so that one scorer judges all.

They get nextbeat's own mix of the colours, the right way up and at 100 Hz, and the whole
recording at once, which nextbeat does not.
"""

import argparse
import json
import warnings
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.errors import require
from nextbeat_host.reference.colours import ColourMix
from nextbeat_host.reference.grid import Grid, Tick
from nextbeat_host.traces import open_trace

Floats = NDArray[np.float64]

_RATE_HZ = 100


def _heartpy(volume: Floats) -> Floats:
    heartpy = require("heartpy", "benchmark")
    passed = heartpy.filter_signal(volume, [0.7, 3.5], _RATE_HZ, order=3, filtertype="bandpass")
    try:
        found, _ = heartpy.process(heartpy.scale_data(passed), _RATE_HZ)
    except heartpy.exceptions.BadSignalWarning:
        return np.empty(0)
    return np.asarray(found["peaklist"])[np.asarray(found["binary_peaklist"]) == 1]


def _neurokit(method: str) -> Callable[[Floats], Floats]:
    def find(volume: Floats) -> Floats:
        neurokit = require("neurokit2", "benchmark")
        clean = neurokit.ppg_clean(volume, sampling_rate=_RATE_HZ)
        return neurokit.ppg_findpeaks(clean, sampling_rate=_RATE_HZ, method=method)["PPG_Peaks"]

    return find


PEERS = {
    "HeartPy": _heartpy,
    "NeuroKit2 Elgendi": _neurokit("elgendi"),
    "NeuroKit2 MSPTDfast": _neurokit("charlton"),
}


def _beat_times(path: str, peer: str) -> Floats:
    trace = open_trace(path)
    ticks = [tick for tick in Grid(trace.channels).ticks(trace.blocks()) if isinstance(tick, Tick)]
    mix = ColourMix(trace.channels)
    volume = np.cumsum([mix.update(tick.means) for tick in ticks])
    tick_s = trace.origin_s + np.array([tick.end_ms for tick in ticks]) / 1000
    t_s = np.arange(tick_s[0], tick_s[-1], 1 / _RATE_HZ)
    smooth = require("scipy.interpolate", "benchmark").CubicSpline(tick_s, volume)(t_s)
    return t_s[np.unique(np.asarray(PEERS[peer](smooth), dtype=int))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("traces", nargs="+")
    args, _ = parser.parse_known_args()
    warnings.simplefilter("ignore")
    for path in args.traces:
        times = _beat_times(path, args.peer).tolist()
        for before, t in pairwise(times):
            forecast = dict.fromkeys(("next", "low", "high"), 2 * t - before)
            print(json.dumps({"type": "beat", "t": t, "at": t, "period": t - before} | forecast))
        print(json.dumps({"type": "summary", "count": len(times)}))


if __name__ == "__main__":
    main()
