"""Where a text file's table starts, and how its lines divide into fields."""

import csv
import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits
from nextbeat_host.traces.fields import decimal_mark_of, is_missing, parse_value
from nextbeat_host.traces.lines import Lines
from nextbeat_host.traces.names import KNOWN, axis_sets, optical_columns
from nextbeat_host.traces.remarks import quoted

SPACES, LOG, ONE_COLUMN = " ", "log", ""
SEPARATOR_NAMES = {
    ",": "commas",
    ";": "semicolons",
    "\t": "tabs",
    "|": "bars",
    ONE_COLUMN: "one column",
    SPACES: "spaces",
    LOG: "log lines",
}
_OPENING_LINES = 100
_JUDGED_LINES = 24
# A print() of a tuple, the Arduino monitor's "12:00:01.250 -> ", or the plotter's "x:1.5".
_LOG_FIELD = re.compile(r"(?:([A-Za-z_]\w{0,40})\s{0,8}[:=\[]\s*)?([^\s,;|()\[\]{}]+)")
_LOG_NOISE = re.compile(r"->|\bb'|\\[rn]|[\"']")  # with what is around printed bytes: b'512\r\n'
_LOG_LEAD = re.compile(r"(?<=[A-Za-z]):(?=\s*[XYZxyz]\s*[:=])")  # as in "Accel: X: 1.5"
_STAMP = re.compile(r"^(\d\d:\d\d:\d\d\.\d+) -> ")  # a column of its own, whatever the separator
_ERROR_CELL = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_UNIT = re.compile(rf"[(\[]?({'|'.join(KNOWN['header']['units'])})[)\]]?", re.IGNORECASE)
_HEADER_LEAD = re.compile(r"^[#%;/]+ *(headers|labels|columns|fields) *[:=,\t]+", re.IGNORECASE)
_MOST_HEADER_ROWS = 4


@dataclass(frozen=True)
class Dialect:
    """The shape of a table."""

    separator: str
    decimal_mark: str
    names: tuple[str, ...]  # empty without a header
    width: int  # fields in a usual row
    first_row: int  # lines before the data
    sample: tuple[tuple[str, ...], ...]  # the first rows of that width
    is_certain: bool  # the lines judged were nearly all rows of this table


@dataclass
class _Fit:
    score: float = 0
    width: int = 0
    rows: int = 0
    pure_rows: int = 0  # with nothing but numbers


def split(line: str, separator: str) -> list[str]:
    """The fields of a line."""
    if separator == LOG:
        return [value for _, value in _log_fields(line)]
    if separator == ONE_COLUMN:
        return [line]
    if "->" in line:
        line = _STAMP.sub(lambda stamp: stamp[1] + separator, line)
    if '"' in line:
        try:
            return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split(None if separator == SPACES else separator)


def is_empty(line: str) -> bool:
    """Whether a line is blank, a comment, or a spreadsheet's empty row."""
    rest = line.lstrip(' \t,;|"\N{NO-BREAK SPACE}')
    return not rest or (line.lstrip().startswith("#") and not _ERROR_CELL.match(rest))


def read_opening(lines: Lines, eager: bool) -> tuple[Dialect, list[str]]:
    """Read until the dialect is plain. `eager` settles for one row, so as not to stall a pipe."""
    opening: list[str] = []
    judged = _OPENING_LINES
    for batch in lines:
        opening += batch
        while len(opening) >= judged:
            dialect = find_dialect(opening[:judged])
            if dialect and (dialect.is_certain or judged >= limits.LINES_ABOVE_TABLE):
                return dialect, opening
            if judged >= limits.LINES_ABOVE_TABLE:
                raise InputError(
                    f"the first {judged} lines hold no table of numbers: a CSV file is expected"
                )
            judged = min(2 * judged, limits.LINES_ABOVE_TABLE + _OPENING_LINES)
        dialect = find_dialect(opening) if eager else None
        if dialect and (dialect.names or None not in map(parse_value, dialect.sample[0])):
            return dialect, opening
    if dialect := find_dialect(opening):
        return dialect, opening
    written = [line for line in opening if line.strip()]
    if not written:
        raise InputError("it is empty: a CSV file with one sample a line is expected")
    raise InputError(
        f"it holds no rows of numbers (it starts {quoted(written[0])}): a CSV file with one "
        "sample a line is expected"
    )


def find_dialect(lines: list[str]) -> Dialect | None:
    """The dialect under which the last of these opening lines hold the most numbers."""
    judged = [line for line in lines if not is_empty(line)][-_JUDGED_LINES:]
    separator, fit = _choose_separator(judged)
    if not fit.rows or (separator in (SPACES, LOG) and 2 * fit.rows < len(judged)):
        return None
    if separator == "," and fit.width == 2 and _has_decimal_commas_only(lines, judged):
        separator, fit = ONE_COLUMN, _fit(judged, ONE_COLUMN)
    width = fit.width
    names, first_row = _find_header(lines, separator, width)
    sample = [split(line, separator) for line in lines[first_row:] if not is_empty(line)]
    sample = [fields for fields in sample if len(fields) == width and count_values(fields)]
    if not sample:
        return None
    mark = decimal_mark_of(list(zip(*sample[:_JUDGED_LINES], strict=True)), separator)
    is_prose = separator in (SPACES, LOG) and count_values(sample[-1]) < 0.4 * width
    if is_prose and fit.rows < _JUDGED_LINES / 2:
        return None
    is_certain = fit.rows >= 0.75 * len(judged) and not is_prose
    return Dialect(separator, mark, names, width, first_row, tuple(map(tuple, sample)), is_certain)


def _log_fields(line: str) -> list[tuple[str, str]]:
    return _LOG_FIELD.findall(_LOG_LEAD.sub(" ", _LOG_NOISE.sub(" ", line)))


def _log_names(line: str) -> list[str]:
    """The labels. A sensor's name covers its axes: "Accel X: 1 Y: 2 Z: 3" or "Accel: 1, 2, 3"."""
    fields = _log_fields(line)
    names = [label for label, _ in fields]
    for at, (label, text) in enumerate(fields):
        after = [name.lower() for name in names[at + 1 : at + 4]]
        first, sensor = (at, label) if label else (at + 1, text)
        if after[:2] == ["", ""] if label else after == ["x", "y", "z"]:
            axes = [f"{sensor} {axis}" for axis in "xyz"]
            if any(found.is_named or not found.rank for found in axis_sets(axes)):
                names[first : first + 3] = axes
    return names


def count_values(fields: list[str]) -> int:
    """How many of the fields are numbers or times."""
    return sum(parse_value(f) is not None or parse_value(f, ",") is not None for f in fields)


def _fit(lines: list[str], separator: str) -> _Fit:
    """How well the lines with the usual number of fields divide into numbers."""
    if separator not in (LOG, ONE_COLUMN) and not any(separator in line for line in lines):
        return _Fit()
    fits: defaultdict[int, _Fit] = defaultdict(_Fit)
    for line in lines:
        fields = split(line, separator)
        if values := count_values(fields):
            purity = values / _count_filled(fields)
            # Splitting at spaces also finds numbers inside dates and text: it has to win clearly.
            trust = {LOG: 0.45 * purity, SPACES: 0.45 if "\t" in line else 0.9}.get(separator, 1)
            fit = fits[len(fields)]
            fit.score += trust * values * purity
            fit.width = len(fields)
            fit.rows += 1
            fit.pure_rows += purity == 1
    return max(fits.values(), key=lambda fit: fit.score, default=_Fit())


def _choose_separator(lines: list[str]) -> tuple[str, _Fit]:
    fits: dict[str, _Fit] = {}
    for separator in SEPARATOR_NAMES:
        if separator == SPACES and any(2 * fit.pure_rows > len(lines) for fit in fits.values()):
            break
        fits[separator] = _fit(lines, separator)
    return max(fits.items(), key=lambda item: item[1].score)


def _has_decimal_commas_only(lines: list[str], judged: list[str]) -> bool:
    """Whether "0,52" is one number: it is under a header of one name."""
    texts = [line for line in lines if not is_empty(line) and not count_values(line.split(","))]
    with_commas = [line for line in judged if "," in line]
    is_number = all(re.fullmatch(r"\s*-?\d+,\d+([eE][-+]?\d+)?\s*", line) for line in with_commas)
    is_one_name = bool(texts) and re.fullmatch(r"\s*\w+\s*([(\[].*)?", texts[-1]) is not None
    return is_number and is_one_name


def _find_header(lines: list[str], separator: str, width: int) -> tuple[tuple[str, ...], int]:
    """The names of the columns, and the index of the line after them."""
    start = _first_full_row(lines, separator, width)
    if separator == LOG and any(labels := _log_names(lines[start])):
        return tuple(labels), start
    fewest_names = max(1, _count_filled(split(lines[start], separator)) - 1)
    candidates: list[tuple[list[str], int]] = []
    for index in range(start - 1, -1, -1):
        names = _names_in(lines[index], separator)
        must_match = separator in (SPACES, LOG) or is_empty(lines[index])
        fits = len(names) == width if must_match else (len(names) > 1) == (width > 1)
        is_title = _count_filled(names) < fewest_names or (width == 1 and is_empty(lines[index]))
        if is_title and width > 1 and not candidates:  # a spreadsheet may add unnamed columns
            is_title = not _name_a_signal(names)
        is_data = count_values(names) or is_missing(lines[index])
        if fits and not is_title and not is_data:
            candidates.append((names, index))
            if len(candidates) == _MOST_HEADER_ROWS:
                break
    if not candidates:
        while start and len(split(lines[start - 1], separator)) == width > 1:
            start -= 1  # rows with a value missing
        return (), start
    names, index = candidates[0]
    if len(candidates) > 1 and _are_units(names):
        # Between the names and the units may be a row of kinds, and above them one of devices.
        stated = max((row for row, _ in candidates[1:]), key=lambda row: len(set(row)))
        units = (unit[1:-1] if unit.startswith(("(", "[")) else unit.strip("-") for unit in names)
        names = [f"{n} ({u})" if u else n for n, u in zip(stated, units, strict=False)]
    elif width == 1 and len(candidates) > 1 and re.search(r"\d[.,]\d", names[0]):
        names, index = candidates[1]  # the nearer is a damaged value, such as "about 1.5"
    return tuple(names), index + 1


def _are_units(cells: list[str]) -> bool:
    """Most are enough: nobody knows every unit. But "ms,x,y,z" and "t,v" are names."""
    units = [_UNIT.fullmatch(cell) is not None for cell in cells if cell]
    is_letters = all(re.fullmatch("[tvc]?", cell, re.IGNORECASE) for cell in cells)
    return 2 * sum(units) > len(units) and not is_letters


def _names_in(line: str, separator: str) -> list[str]:
    line = _HEADER_LEAD.sub("", line).lstrip("#% ")
    names = [name.strip().strip("\"'").strip() for name in split(line, separator)]
    is_stamped_header = _STAMP.match(line) and _name_a_signal(names[1:])  # and no boot message
    return ["timestamp", *names[1:]] if is_stamped_header else names


def _name_a_signal(names: list[str]) -> bool:
    """A sentence that mentions the pulse does not."""
    lights = [i for i in optical_columns(names) if len(names[i].split("(")[0].split()) <= 2]
    return bool(axis_sets(names) or (lights and _count_filled(names) > 1))


def _count_filled(fields: list[str]) -> int:
    return sum(bool(field.strip()) for field in fields)


def _first_full_row(lines: list[str], separator: str, width: int) -> int:
    """The first line with as many values as the later rows have, so not a title with a date."""
    rows = [[] if is_empty(line) else split(line, separator) for line in lines]
    counts = [count_values(fields) if len(fields) == width else 0 for fields in rows]
    usual = Counter([count for count in counts if count][-_JUDGED_LINES:][::-1]).most_common(1)
    return next((i for i, count in enumerate(counts) if usual and count >= usual[0][0]), 0)
