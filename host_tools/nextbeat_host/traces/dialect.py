"""Where a text file's table starts, and how its lines divide into fields."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from nextbeat_host.traces.fields import decimal_mark_of, parse_value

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
_JUDGED_LINES = 24
# A print() of a tuple, the Arduino monitor's "12:00:01.250 -> ", or the plotter's "x:1.5".
_LOG_FIELD = re.compile(r"(?:([A-Za-z_]\w{0,40})[\"']?\s{0,8}[:=]\s*)?([^\s,;()\[\]{}\"']+)")
_LOG_NOISE = re.compile(r"->|[\"']")
_UNIT = re.compile(r"[(\[]?(|-|[mnu\xb5]?s|sec|m?g|m/s.{1,2}|counts?|lsb)[)\]]?", re.IGNORECASE)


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


def split(line: str, separator: str) -> list[str]:
    """The fields of a line."""
    if separator == LOG:
        return [value for _, value in _log_fields(line)]
    if separator == ONE_COLUMN:
        return [line]
    if '"' in line:
        try:
            return next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split(None if separator == SPACES else separator)


def is_empty(line: str) -> bool:
    """Whether a line is blank, a comment, or a spreadsheet's empty row."""
    rest = line.lstrip(' \t,;|"\N{NO-BREAK SPACE}')
    return not rest or (line.lstrip().startswith("#") and not re.match(r"#[A-Z/0]+[!?,;]", rest))


def find_dialect(lines: list[str]) -> Dialect | None:
    """The dialect under which the last of these opening lines hold the most numbers."""
    judged = [line for line in lines if not is_empty(line)][-_JUDGED_LINES:]
    fits = {separator: _fit(judged, separator) for separator in SEPARATOR_NAMES}
    separator = max(fits, key=lambda candidate: fits[candidate][0])
    _, width, rows = fits[separator]
    if not rows:
        return None
    if separator == "," and width == 2 and _has_decimal_commas_only(lines, judged):
        separator = ONE_COLUMN
        _, width, rows = _fit(judged, separator)
    names, first_row = _find_header(lines, separator, width)
    sample = [split(line, separator) for line in lines[first_row:] if not is_empty(line)]
    sample = [fields for fields in sample if len(fields) == width and _count_values(fields)]
    if not sample:
        return None
    mark = decimal_mark_of(list(zip(*sample[:_JUDGED_LINES], strict=True)), separator)
    is_certain = rows >= 0.75 * len(judged)
    return Dialect(separator, mark, names, width, first_row, tuple(map(tuple, sample)), is_certain)


def _log_fields(line: str) -> list[tuple[str, str]]:
    return _LOG_FIELD.findall(_LOG_NOISE.sub(" ", line))


def _count_values(fields: list[str]) -> int:
    return sum(parse_value(f) is not None or parse_value(f, ",") is not None for f in fields)


def _fit(lines: list[str], separator: str) -> tuple[float, int, int]:
    """A score, the usual number of fields, and the number of lines that have it."""
    if separator not in (LOG, ONE_COLUMN) and not any(separator in line for line in lines):
        return 0.0, 0, 0
    rows: Counter[int] = Counter()
    scores: dict[int, float] = {}
    for line in lines:
        fields = split(line, separator)
        if values := _count_values(fields):
            # Splitting at spaces also finds numbers inside text, so it has to win clearly.
            purity = values / sum(bool(field.strip()) for field in fields)
            score = {LOG: 0.45 * purity, SPACES: 0.9 * purity}.get(separator, 1) * values * purity
            rows[len(fields)] += 1
            scores[len(fields)] = scores.get(len(fields), 0) + score
    width = max(scores, key=scores.__getitem__, default=0)
    return scores.get(width, 0), width, rows[width]


def _has_decimal_commas_only(lines: list[str], judged: list[str]) -> bool:
    """Whether "0,52" is one number: it is under a header of one name."""
    texts = [line for line in lines if not is_empty(line) and not _count_values(line.split(","))]
    with_commas = [line for line in judged if "," in line]
    is_number = all(re.fullmatch(r"\s*-?\d+,\d+([eE][-+]?\d+)?\s*", line) for line in with_commas)
    is_one_name = bool(texts) and re.fullmatch(r"\s*\w+\s*([(\[].*)?", texts[-1]) is not None
    return is_number and is_one_name


def _find_header(lines: list[str], separator: str, width: int) -> tuple[tuple[str, ...], int]:
    """The names of the columns, and the index of the line after them."""
    start = _first_full_row(lines, separator, width)
    if separator == LOG and any(labels := [label for label, _ in _log_fields(lines[start])]):
        return tuple(labels), start
    candidates = []
    for index in range(start - 1, -1, -1):
        names = _names_in(lines[index], separator)
        is_wide_enough = sum(map(bool, names)) >= max(1, _usual_filled(lines[start], separator) - 1)
        is_comment_only = is_empty(lines[index]) and (len(names) != width or width == 1)
        fits = len(names) == width or (separator not in (SPACES, LOG) and len(names) > 1)
        if fits and is_wide_enough and not is_comment_only and not _count_values(names):
            candidates.append((names, index))
            if len(candidates) == 2:
                break
    if not candidates:
        return (), start
    names, index = candidates[0]
    if width > 1 and len(candidates) == 2 and all(map(_UNIT.fullmatch, names)):
        units = (unit.strip("()[]") for unit in names)
        names = [f"{n} ({u})" if u else n for n, u in zip(candidates[1][0], units, strict=False)]
    return tuple(names), index + 1


def _names_in(line: str, separator: str) -> list[str]:
    return [name.strip().strip("\"'").strip() for name in split(line.lstrip("#% "), separator)]


def _usual_filled(line: str, separator: str) -> int:
    return sum(bool(field.strip()) for field in split(line, separator))


def _first_full_row(lines: list[str], separator: str, width: int) -> int:
    """The first line with as many values as the later rows have, so not a title with a date."""
    rows = [[] if is_empty(line) else split(line, separator) for line in lines]
    counts = [_count_values(fields) if len(fields) == width else 0 for fields in rows]
    usual = Counter([count for count in counts if count][-_JUDGED_LINES:][::-1]).most_common(1)
    return next((i for i, count in enumerate(counts) if usual and count >= usual[0][0]), 0)
