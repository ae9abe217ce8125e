"""Fixes and pings from the columns of a table."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, tzinfo

from nextbeat_host.analysis.track.beacons import rssi_weight
from nextbeat_host.analysis.track.points import Fix
from nextbeat_host.errors import InputError
from nextbeat_host.traces import Table

UNITS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NEAREST_M = 0.1
_DAY_S = 86_400
_SPELLINGS = {
    "t": ("t", "time", "timestamp", "t_s", "datetime", "date"),
    "x": ("x", "x_m"),
    "y": ("y", "y_m"),
    "lon": ("lon", "longitude", "lng", "long"),
    "lat": ("lat", "latitude"),
    **{name: (name,) for name in ("id", "beacon", "rssi", "distance", "vx", "vy")},
}


def _find_columns(table: Table) -> dict[str, str]:
    """The table's name for each thing that it holds."""
    if table.columns == ("1", "2", "3"):
        return {"t": "1", "x": "2", "y": "3"}
    found = {role: next(filter(table.has, names), "") for role, names in _SPELLINGS.items()}
    return {role: name for role, name in found.items() if name}


def _place_roles(table: Table, columns: dict[str, str]) -> tuple[str, str]:
    for roles in (("x", "y"), ("lon", "lat")):
        if all(role in columns for role in roles):
            return roles
    raise InputError(
        f"{table.name}: no positions among {table.understood}: name two of them x,y or lat,lon"
    )


class BeaconMap:
    """Where each beacon is, from a table of `beacon,x,y` or `beacon,lat,lon`."""

    def __init__(self, table: Table) -> None:
        columns = _find_columns(table)
        roles = _place_roles(table, columns)
        self.geographic = "lat" in roles
        self.places: dict[str, tuple[float, ...]] = {}
        for row in table.rows([columns[role] for role in roles], ["beacon"]):
            if self.places.setdefault(row.texts[0], row.numbers) != row.numbers:
                raise InputError(f"{table.name}: beacon {row.texts[0]!r} has two places: keep one")


class FixReader:
    """Reads `t,x,y` or `t,lat,lon`, and `id`, `vx,vy`, `beacon`, `rssi` or `distance` if there."""

    def __init__(
        self, table: Table, time_unit: str | None = None, beacons: BeaconMap | None = None
    ) -> None:
        columns = _find_columns(table)
        for unit in UNITS_PER_SECOND:
            for name in (f"t_{unit}", f"time_{unit}", f"timestamp_{unit}", f"time ({unit})"):
                if table.has(name):
                    columns["t"], time_unit = name, time_unit or unit
        if "t" not in columns:
            raise InputError(f"{table.name}: no times among {table.understood}: name one of them t")
        if beacons is not None:
            columns["beacon"] = "beacon"
        self._place = _place_roles(table, columns) if beacons is None else ()
        self.geographic = "lat" in self._place if beacons is None else beacons.geographic
        self.has_ids = "id" in columns
        self.has_pings = "beacon" in columns
        self.has_dates = table.holds_dates(columns["t"])
        self._zone: tzinfo | None = None
        self.line = 0
        """Where in the file the last fix was."""
        self.unknown_beacons = 0
        """Pings left out because their beacon is not on the map."""
        choices = [["distance"], ["rssi"]] if self.has_pings else [["vx", "vy"]]
        extras = next((roles for roles in choices if columns.keys() >= set(roles)), [])
        self._numbers = {role: columns[role] for role in ("t", *self._place, *extras)}
        texts = ["id", "beacon", *(["t"] if self.has_dates else [])]
        self._texts = {role: columns[role] for role in texts if role in columns}
        self._table, self._beacons = table, beacons
        self._units_per_second = UNITS_PER_SECOND[time_unit or "s"]
        used = ", ".join((self._numbers | self._texts).values())
        places = "degrees" if self.geographic else "metres"
        self.understood = f"{table.understood}; using {used}, in {time_unit or 's'} and {places}"

    def date(self, t: float) -> str:
        """A time as ISO 8601 writes it, in the zone of the latest row. Without a day, the clock."""
        try:
            moment = datetime.fromtimestamp(round(t, 3), self._zone or UTC)
        except (ValueError, OverflowError, OSError):
            return ""  # a stray number among the dates
        moment = moment.replace(tzinfo=self._zone)
        text = moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
        return text.partition(" ")[2] if 0 <= t < _DAY_S else text

    def __iter__(self) -> Iterator[Fix]:
        for row in self._table.rows(list(self._numbers.values()), list(self._texts.values())):
            self.line = row.line
            numbers = dict(zip(self._numbers, row.numbers, strict=True))
            texts = dict(zip(self._texts, row.texts, strict=True))
            if self.has_dates:
                with suppress(ValueError):  # only ISO dates state a zone
                    self._zone = datetime.fromisoformat(texts["t"]).tzinfo
            if self._beacons is None:
                x, y = (numbers[role] for role in self._place)
            elif texts["beacon"] in self._beacons.places:
                x, y = self._beacons.places[texts["beacon"]]
            else:
                self.unknown_beacons += 1
                continue
            velocity = (numbers["vx"], numbers["vy"]) if "vx" in numbers else None
            t = numbers["t"] / self._units_per_second
            try:
                weight = _weight(numbers)
            except InputError as error:
                raise InputError(f"{self._table.name}: line {row.line}: {error}") from None
            yield Fix(t, x, y, texts.get("id", ""), texts.get("beacon"), weight, velocity)


def _weight(numbers: dict[str, float]) -> float:
    if "distance" in numbers:
        if numbers["distance"] < 0:
            raise InputError(f"a distance cannot be {numbers['distance']:g}: leave such pings out")
        return max(numbers["distance"], _NEAREST_M) ** -2
    return rssi_weight(numbers["rssi"]) if "rssi" in numbers else 1.0
