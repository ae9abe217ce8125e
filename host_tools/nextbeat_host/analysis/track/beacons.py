"""A location from the beacons heard: the weighted mean of their positions."""

import math
from collections import defaultdict
from statistics import fmean

from nextbeat_host.analysis.track.frames import Globe, Plane
from nextbeat_host.analysis.track.points import Fix
from nextbeat_host.errors import InputError


def rssi_weight(rssi_dbm: float) -> float:
    """A ping's weight: its power in milliwatts, which falls with the square of the distance."""
    if not -200 <= rssi_dbm <= 30:
        raise InputError(f"rssi must be in dBm, from -200 to 30, not {rssi_dbm:g}")
    return float(10 ** (rssi_dbm / 10))


class BeaconAverager:
    """Turns pings, in time order, into one fix for each id in each window of time.

    Windows do not overlap, so that no ping's error reaches the filter twice. A beacon counts
    once in a window, however often it is heard.
    """

    def __init__(self, window_s: float = 1.0, *, geographic: bool = False) -> None:
        if not 1e-3 <= window_s < math.inf:
            raise InputError(f"the window must be at least 0.001 seconds, not {window_s:g}")
        self._window_s = window_s
        self._frame = Globe() if geographic else Plane()
        self._window_end = -math.inf
        self._pings: dict[str, list[Fix]] = defaultdict(list)

    def push(self, ping: Fix) -> list[Fix]:
        """Take a ping, and return the fixes of the window that it ends, if any, oldest first."""
        check_weight(ping)
        fixes = []
        if ping.t >= self._window_end:
            fixes = self.flush()
            self._window_end = (math.floor(ping.t / self._window_s) + 1) * self._window_s
        self._pings[ping.id].append(ping)
        return fixes

    def flush(self) -> list[Fix]:
        """Return the fixes of the window so far: the stream has ended."""
        fixes = sorted(map(self._average, self._pings.values()), key=lambda fix: fix.t)
        self._pings.clear()
        return fixes

    def _average(self, pings: list[Fix]) -> Fix:
        heard: dict[str | None, list[Fix]] = defaultdict(list)
        for ping in pings:
            heard[ping.beacon].append(ping)
        # Fading multiplies a signal's strength, so the geometric mean is the steady one.
        weights = [
            math.exp(fmean(math.log(ping.weight) for ping in same)) for same in heard.values()
        ]
        points = [self._frame.to_point(same[-1].x, same[-1].y) for same in heard.values()]
        centre = tuple(fmean(axis, weights) for axis in zip(*points, strict=True))
        first, last = pings[0], pings[-1]
        return Fix((first.t + last.t) / 2, *self._frame.from_point(centre), id=first.id)


def check_weight(ping: Fix) -> None:
    """Raise unless the ping can be averaged."""
    if not 0 < ping.weight < 1e100:
        raise InputError(f"a ping's weight must be above 0 and finite, not {ping.weight:g}")
