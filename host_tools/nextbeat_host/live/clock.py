"""A board's clock in terms of the host's."""

from collections import deque

Point = tuple[float, float]

_KEPT_POINTS = 1024
_SLOPE_AFTER_S = 3.0
_DRIFT_AFTER_S = 60.0
_LEAST_SLOPE = 0.05
_ADRIFT_S = 0.25
_ADRIFT_FOR_S = 5.0


class ClockFit:
    """Estimates offset and drift from when each record was made and when it arrived.

    A record can be delayed but never early, so the line is the one that lies under all points and
    closest to them: the edge of their lower convex hull that spans the mean. The least delay, a
    few milliseconds over USB, stays in the offset.
    """

    def __init__(self) -> None:
        self._points: deque[Point] = deque(maxlen=_KEPT_POINTS)
        self._anchor: Point | None = None
        self._slope = 1.0
        self._adrift: list[Point] = []

    @property
    def drift_ppm(self) -> float | None:
        """How much faster the board's clock runs than the host's; None in the first minute."""
        return (1 / self._slope - 1) * 1e6 if self._span_s() >= _DRIFT_AFTER_S else None

    def add(self, board_s: float, host_s: float) -> None:
        """Note that a record made at `board_s` arrived at `host_s`."""
        if self._points and board_s <= self._points[-1][0]:
            return
        point = (board_s, host_s)
        late_s = 0.0 if self._anchor is None else host_s - self.to_host(board_s)
        if late_s < -_ADRIFT_S and self._span_s() >= _SLOPE_AFTER_S:
            self._points.clear()  # nothing arrives early, so the line so far was wrong
        self._points.append(point)
        if late_s > _ADRIFT_S:
            self._adrift.append(point)
            # Late for this long is no delay: one of the clocks has stood still or changed pace.
            if host_s - self._adrift[0][1] > _ADRIFT_FOR_S:
                self._points = deque(self._adrift, maxlen=_KEPT_POINTS)
                self._adrift = []
        else:
            self._adrift = []
        self._fit()

    def to_host(self, board_s: float) -> float:
        """The host's time at `board_s`. Call `add` first."""
        assert self._anchor is not None
        return self._anchor[1] + (board_s - self._anchor[0]) * self._slope

    def _span_s(self) -> float:
        return self._points[-1][0] - self._points[0][0] if self._points else 0.0

    def _fit(self) -> None:
        self._slope = 1.0
        if self._span_s() >= _SLOPE_AFTER_S:
            hull = _lower_hull(self._points)
            mean_s = sum(board_s for board_s, _ in self._points) / len(self._points)
            right = next(place for place, point in enumerate(hull) if point[0] > mean_s)
            slope = _slope(hull[right - 1], hull[right])
            # Records that arrive in a heap, after a stall, say nothing of the pace.
            if slope > _LEAST_SLOPE:
                self._slope = slope
        self._anchor = min(self._points, key=lambda point: point[1] - point[0] * self._slope)


def _slope(first: Point, second: Point) -> float:
    return (second[1] - first[1]) / (second[0] - first[0])


def _lower_hull(points: deque[Point]) -> list[Point]:
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull
