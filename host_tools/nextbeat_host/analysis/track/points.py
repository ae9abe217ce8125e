"""What goes into a track and what comes out."""

from dataclasses import dataclass

Vector = tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Fix:
    """A measured position. With `beacon`, it is a ping, and the position is the beacon's."""

    t: float
    """Seconds."""
    x: float
    """Metres, or degrees of longitude."""
    y: float
    """Metres, or degrees of latitude."""
    id: str = ""
    """Whose position it is."""
    beacon: str | None = None
    weight: float = 1.0
    """A ping's pull on the average: more for a nearer beacon."""
    velocity: tuple[float, float] | None = None
    """Metres a second along x and y (east and north), if that was measured too."""


@dataclass(frozen=True, slots=True)
class Position:
    """An estimate, from the fixes up to its time and no later one."""

    t: float
    x: float
    y: float
    id: str
    vx: float
    """Metres a second along x, or east."""
    vy: float
    """Metres a second along y, or north."""
    error_m: float
    """The standard deviation on each axis, if the filter's model holds."""
    fix: Fix
    """The measurement: for beacons, the average of their pings."""
