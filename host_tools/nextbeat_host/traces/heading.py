"""What a file states about itself before its samples. The patterns are in layouts.toml."""

import re
from dataclasses import dataclass, field
from typing import Any

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits
from nextbeat_host.traces.fields import parse_value
from nextbeat_host.traces.grid import Grid
from nextbeat_host.traces.names import KNOWN, says
from nextbeat_host.traces.options import SECONDS_PER_UNIT, plain_unit, units_per_g

_STATED_CHARACTERS = 2000  # of a line


@dataclass
class Heading:
    """None is "not stated"."""

    names: list[str] = field(default_factory=list)  # of the columns, in the known vocabulary
    rate_hz: float | None = None
    acceleration_unit: str | None = None
    device: str | None = None


def read_heading(grid: Grid) -> Heading:
    """Also gives the grid any labels, and takes from it the first rows if they are no samples."""
    lines = [line[:_STATED_CHARACTERS] for line in grid.lines_above()]
    above = "\n".join(_plain(line, grid.dialect.separator) for line in lines)
    _take_labels(grid, lines)
    unit = next((plain_unit(found["unit"]) for found in _statements("unit", above)), "")
    rate_hz = _rate_in(above) or _rate_in(_rate_cells(grid))
    heading = Heading(list(grid.names), rate_hz, unit if units_per_g(unit) else None)
    rows = _first_rows(grid)
    for device in KNOWN["devices"]:
        if "rows" in device and (found := re.match(device["rows"], rows)):
            grid.drop_first_rows(found[0].count("\n"))
        elif not ("above" in device and (found := re.search(device["above"], above))):
            continue
        _apply(device, found, grid, heading)
        break
    return heading


def _apply(device: dict[str, Any], found: re.Match[str], grid: Grid, heading: Heading) -> None:
    if "refuse" in device:
        raise InputError(f"{device['refuse']} ({device['name']})")
    if len(device.get("columns", ())) == len(grid.names):
        grid.label(device["columns"])
    heading.names = list(grid.names)
    for old, new in device.get("rename", {}).items():
        heading.names = [re.sub(old, new, name, flags=re.IGNORECASE) for name in heading.names]
    if "rate" in found.groupdict():
        heading.rate_hz = _rate_of(found)
    heading.acceleration_unit = device.get("unit", heading.acceleration_unit)
    heading.device = device["name"]


def _plain(line: str, separator: str) -> str:
    """In lower case, with decimal points, and one space between words or cells."""
    decimal_comma = r"(?<=\d),(?=\d+ ?k?hz)" if separator == "," else r"(?<=\d),(?=\d)"
    return re.sub(r"[\s,;|\"']+", " ", re.sub(decimal_comma, ".", line.lower())).strip()


def _first_rows(grid: Grid) -> str:
    mark = grid.dialect.decimal_mark
    rows = ([parse_value(text, mark) for text in row] for row in grid.dialect.sample[:4])
    return "".join(" ".join(f"{v:.15g}" for v in row if v is not None) + "\n" for row in rows)


def _statements(kind: str, text: str) -> list[re.Match[str]]:
    """The matches of the best pattern that has any."""
    found = (list(re.finditer(own, text, re.IGNORECASE)) for own in KNOWN["statements"][kind])
    return next(filter(None, found), [])


def _rate_in(above: str) -> float | None:
    """None also where rates differ, as they may from one sensor to the next."""
    rates = set(map(_rate_of, _statements("rate", above)))
    return rates.pop() if len(rates) == 1 else None


def _rate_cells(grid: Grid) -> str:
    """What a column of the sample rate holds, as statements."""
    columns = [i for i, name in enumerate(grid.names) if says("sample_rate", name)]
    return "\n".join(f"{rate:f} hz" for column in columns for rate in set(grid.sample(column)))


def _rate_of(found: re.Match[str]) -> float | None:
    parts = found.groupdict()
    number = parse_value((parts.get("rate") or parts["interval"]).rstrip("."))
    if not number:
        return None
    if parts.get("interval"):
        number = 1 / (number * SECONDS_PER_UNIT[parts["unit"]])
    rate_hz = number * (1000 if parts.get("kilo") else 1)
    return rate_hz if rate_hz <= limits.HIGHEST_RATE_HZ else None


def _take_labels(grid: Grid, lines: list[str]) -> None:
    """Labels yield to a true header, but not to a title over a single column."""
    if grid.has_header_line() and len(grid.names) > 1:
        return
    numbers = [str(n + 1) for n in range(len(grid.names))]
    filled = max((i + 1 for i in range(len(numbers)) if not grid.is_blank(i)), default=0)
    for found in _statements("labels", "\n".join(lines))[:1]:
        text = found[found.lastgroup or 0].strip(' \t,;"')
        parts = re.split(r"[\t,;]" if re.search(r"[\t,;]", text) else " ", text)
        labels = [label for part in parts if (label := part.strip(" \"'"))]
        fits = len(labels) <= filled if found.lastgroup == "last" else len(labels) == filled
        if fits and labels and parse_value(labels[0]) is None:
            grid.label([*numbers[: filled - len(labels)], *labels, *numbers[filled:]])
