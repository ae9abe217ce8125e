"""What the user can say about a file when its columns and values do not settle it."""

import math
import re
from dataclasses import dataclass

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits
from nextbeat_host.traces.remarks import quoted

SIGNALS = ("steps", "pulse", "both", "events")
STANDARD_GRAVITY = 9.80665
SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "days": 86400.0}
UNITS_PER_G = {"g": 1.0, "mg": 1000.0, "m/s^2": STANDARD_GRAVITY}


def plain_unit(text: str) -> str:
    """One spelling for the many of m/s^2 and us."""
    text = text.lower().replace(" ", "")
    if re.fullmatch(r"m[/_.*·]?\(?s((ec)?(\^?-?2|\W?²|\*\*2)|/s|s)\)?|mps2", text):
        return "m/s^2"
    return re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", text)


def units_per_g(unit: str) -> float | None:
    """The value that means 1 g in "g", "mg", "m/s^2" or, for raw counts, a unit like "8192/g"."""
    counts = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{1,9})?)/g", unit)
    return (float(counts[1]) or None) if counts else UNITS_PER_G.get(unit)


@dataclass(frozen=True)
class ReadOptions:
    """The command line's --signal, --rate, --columns, --units and --period. None is "find out"."""

    signal: str | None = None
    rate_hz: float | None = None  # replaces the time column
    columns: tuple[str, ...] | None = None  # names or numbers from 1: the time, then the values
    units: str | None = None  # of time, acceleration or both, as in "ms,g"
    period: tuple[float, float] | None = None  # in seconds; for events, in the column's unit

    def __post_init__(self) -> None:
        if self.signal is not None and self.signal not in SIGNALS:
            raise InputError(f"--signal is steps, pulse, both or events, not {quoted(self.signal)}")
        if self.rate_hz is not None and not 0 < self.rate_hz <= limits.HIGHEST_RATE_HZ:
            raise InputError(
                f"--rate is samples a second, above 0 and up to {limits.HIGHEST_RATE_HZ}"
            )
        if self.columns is not None and not 1 <= len(set(self.columns)) == len(self.columns) <= 7:
            raise InputError("--columns takes one to seven different columns, such as time,x,y,z")
        for unit in self._units():
            if unit not in SECONDS_PER_UNIT and units_per_g(unit) is None:
                raise InputError(
                    f"--units does not know {quoted(unit)}: give s, ms, us, ns, min or days for "
                    "time, and g, mg, m/s^2 or counts such as 8192/g for acceleration"
                )
        if self.period is not None:
            low, high = self.period
            if not (1e-30 < low < high <= low * limits.PERIOD_RATIO and math.isfinite(high)):
                raise InputError(
                    f"--period LOW:HIGH needs 0 < LOW < HIGH <= {limits.PERIOD_RATIO} x LOW, "
                    f"not {low:g}:{high:g}"
                )

    @property
    def time_unit(self) -> str | None:
        """The unit of time among `units`."""
        return next((unit for unit in self._units() if unit in SECONDS_PER_UNIT), None)

    @property
    def acceleration_unit(self) -> str | None:
        """The unit of acceleration among `units`."""
        return next((unit for unit in self._units() if unit not in SECONDS_PER_UNIT), None)

    def _units(self) -> list[str]:
        return [plain_unit(unit) for unit in self.units.split(",")] if self.units else []
