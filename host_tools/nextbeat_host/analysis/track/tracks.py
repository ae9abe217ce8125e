"""The whole way of a fix: put in time order, averaged if it is a ping, then filtered by id."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from nextbeat_host.analysis.track.beacons import BeaconAverager, check_weight
from nextbeat_host.analysis.track.frames import Globe, Plane
from nextbeat_host.analysis.track.kalman import WALKING, Motion, PositionFilter
from nextbeat_host.analysis.track.kslack import KSlack
from nextbeat_host.analysis.track.points import Fix, Position, Vector
from nextbeat_host.errors import InputError

SLACK_S = 5.0
MAX_SLACK_S = 30.0
WINDOW_S = 1.0
_LATEST_S = 1e20
_FASTEST_MPS = 3e8


@dataclass
class _Stream:
    """The fixes that share a clock."""

    buffer: KSlack[Fix]
    averager: BeaconAverager


class Tracks:
    """A track for each id, from fixes or from beacon pings, in their order of arrival.

    Positions come out in time order, at least `slack_s` behind the newest fix. With
    `separate_clocks`, each id is put in order on its own. With `geographic`, x is the longitude
    and y the latitude. Pings are averaged over `window_s`.
    """

    def __init__(
        self,
        motion: Motion = WALKING,
        *,
        slack_s: float = SLACK_S,
        max_slack_s: float = MAX_SLACK_S,
        window_s: float = WINDOW_S,
        geographic: bool = False,
        separate_clocks: bool = False,
    ) -> None:
        self.filters: dict[str, PositionFilter] = {}
        """The filter of each id that has a position."""
        self._motion = motion
        self._frame = Globe() if geographic else Plane()
        self._separate_clocks = separate_clocks
        self._new_stream: Callable[[], _Stream] = lambda: _Stream(
            KSlack(max_slack_s, slack_s), BeaconAverager(window_s, geographic=geographic)
        )
        self._streams = {"": self._new_stream()}
        self._pings: bool | None = None

    @property
    def late(self) -> int:
        """Fixes dropped because a later one had already been used."""
        return sum(stream.buffer.late for stream in self._streams.values())

    @property
    def reordered(self) -> int:
        """Fixes that came out of order and were put right."""
        return sum(stream.buffer.reordered for stream in self._streams.values())

    @property
    def slack_s(self) -> float:
        """How long fixes are now held: the largest delay seen, within the limits given."""
        return max(stream.buffer.slack for stream in self._streams.values())

    def push(self, fix: Fix) -> list[Position]:
        """Take a fix, and return the positions that are now due. A refused fix changes nothing."""
        self._check(fix)
        self._pings = fix.beacon is not None
        clock = fix.id if self._separate_clocks else ""
        if clock not in self._streams:
            self._streams[clock] = self._new_stream()
        stream = self._streams[clock]
        return [self._filter(due) for due in self._averaged(stream, stream.buffer.push(fix.t, fix))]

    def flush(self) -> list[Position]:
        """Return the positions of all that is still held: the input has ended."""
        fixes = []
        for stream in self._streams.values():
            fixes += self._averaged(stream, stream.buffer.flush()) + stream.averager.flush()
        return [self._filter(fix) for fix in sorted(fixes, key=lambda fix: fix.t)]

    def follow(self, fixes: Iterable[Fix]) -> Iterator[Position]:
        """Push each fix as it comes, and flush at the end."""
        for fix in fixes:
            yield from self.push(fix)
        yield from self.flush()

    def _check(self, fix: Fix) -> None:
        self._frame.check(fix.x, fix.y)
        check_weight(fix)
        if not abs(fix.t) <= _LATEST_S:
            raise InputError(f"t must be seconds within {_LATEST_S:g}, not {fix.t:g}")
        if fix.velocity is not None and not math.hypot(*fix.velocity) <= _FASTEST_MPS:
            raise InputError(f"a velocity must be in metres a second, and {fix.velocity} is not")
        if self._pings not in (None, fix.beacon is not None):
            raise InputError("beacon pings and positions are mixed: track each kind on its own")

    def _averaged(self, stream: _Stream, fixes: list[Fix]) -> list[Fix]:
        if not self._pings:
            return fixes
        return [fix for ping in fixes for fix in stream.averager.push(ping)]

    def _filter(self, fix: Fix) -> Position:
        if fix.id not in self.filters:
            self.filters[fix.id] = PositionFilter(self._motion)
        kalman = self.filters[fix.id]
        east, north = self._frame.directions(fix.x, fix.y)
        velocity = None
        if fix.velocity is not None:
            vx, vy = fix.velocity
            velocity = tuple(vx * e + vy * n for e, n in zip(east, north, strict=True))
        kalman.update(fix.t, self._frame.to_point(fix.x, fix.y), velocity)
        x, y = self._frame.from_point(kalman.position)
        vx, vy = _dot(kalman.velocity, east), _dot(kalman.velocity, north)
        return Position(fix.t, x, y, fix.id, vx, vy, kalman.error_m, fix)


def _dot(a: Vector, b: Vector) -> float:
    return sum(p * q for p, q in zip(a, b, strict=True))
