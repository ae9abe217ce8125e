"""Coordinates to and from the straight axes, in metres, on which positions are filtered."""

import math

from nextbeat_host.analysis.track.points import Vector
from nextbeat_host.errors import InputError

EARTH_RADIUS_M = 6_371_008.8
_FARTHEST_M = 1e12


class Plane:
    """x and y in metres."""

    def check(self, x: float, y: float) -> None:
        """Raise unless this is a place."""
        if not (abs(x) <= _FARTHEST_M and abs(y) <= _FARTHEST_M):
            raise InputError(f"x and y must be metres within {_FARTHEST_M:g}, not {x:g} and {y:g}")

    def to_point(self, x: float, y: float) -> Vector:
        """The place on the filter's axes."""
        return x, y

    def from_point(self, point: Vector) -> tuple[float, float]:
        """The coordinates of a point."""
        return point[0], point[1]

    def directions(self, x: float, y: float) -> tuple[Vector, Vector]:
        """The unit vectors along which x and y grow there."""
        return (1.0, 0.0), (0.0, 1.0)


class Globe(Plane):
    """Longitude and latitude, on three axes through the Earth's centre.

    Unlike a map projection, these have no seam at 180 degrees, no poles and no home to stray from.
    """

    def check(self, x: float, y: float) -> None:
        if not (abs(y) <= 90 and -180 <= x <= 360):
            raise InputError(
                f"latitude {y:g}, longitude {x:g} is not on the Earth: "
                "give degrees, latitude within 90 and longitude within 180"
            )

    def to_point(self, x: float, y: float) -> Vector:
        longitude, latitude = math.radians(x), math.radians(y)
        from_axis_m = EARTH_RADIUS_M * math.cos(latitude)
        return (
            from_axis_m * math.cos(longitude),
            from_axis_m * math.sin(longitude),
            EARTH_RADIUS_M * math.sin(latitude),
        )

    def from_point(self, point: Vector) -> tuple[float, float]:
        a, b, c = point
        return math.degrees(math.atan2(b, a)), math.degrees(math.atan2(c, math.hypot(a, b)))

    def directions(self, x: float, y: float) -> tuple[Vector, Vector]:
        longitude, latitude = math.radians(x), math.radians(y)
        tilt = math.sin(latitude)
        east = (-math.sin(longitude), math.cos(longitude), 0.0)
        north = (-tilt * math.cos(longitude), -tilt * math.sin(longitude), math.cos(latitude))
        return east, north
