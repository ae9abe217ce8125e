"""Reading a series, or several side by side, for the methods that take one."""

import argparse
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.analysis.plotting import RowAxis
from nextbeat_host.cli.output import Record, warn
from nextbeat_host.errors import InputError
from nextbeat_host.traces import Table, read_table
from nextbeat_host.traces.fields import parse_value

_ROW_LABEL = re.compile(
    r"(t|time|timestamp|date|datetime|day|index|row|interval)([ _(\[].*)?|year|quarter|month|week|"
)
_JUDGED_DATES = 100
_DATE_FIELDS = {
    "index": "date",
    "since": "since_date",
    "detected": "detected_date",
    "last": "last_date",
}


@dataclass(frozen=True)
class Series:
    """The values of one column, or of several side by side."""

    name: str
    """The file's."""
    values: NDArray[np.float64]
    rows: NDArray[np.int64]
    """The row, from 0, of each value: rows that were left out keep their number."""
    dates: Sequence[str] = ()
    """Of each value, as the file writes them. Empty if it has none."""

    @property
    def axis(self) -> RowAxis:
        return RowAxis(self.rows, self.dates)

    def place(self, position: int, field: str = "index") -> Record:
        """A record's field for the row of a value, and one for its date if there are dates."""
        date = {_DATE_FIELDS[field]: self.dates[position]} if self.dates else {}
        return {field: int(self.rows[position]), **date}

    def with_dates(self, columns: Sequence[str]) -> list[str]:
        """The columns of a CSV, and after them the dates of those that are rows."""
        dated = [_DATE_FIELDS[name] for name in columns if name in _DATE_FIELDS and self.dates]
        return [*columns, *dated]


def row_text(record: Record, field: str = "index") -> str:
    """A row as people read it: "62", or "62 (2024-03-03)"."""
    date = record.get(_DATE_FIELDS[field])
    return f"{record[field]} ({date})" if date else str(record[field])


def add_series_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `read_series`."""
    parser.add_argument(
        "--column", metavar="NAME", help="the series' column (default: value, or the only one)"
    )
    add_skip_missing_argument(parser)


def add_skip_missing_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--skip-missing`."""
    parser.add_argument(
        "--skip-missing", action="store_true", help="leave out rows with a missing value"
    )


def read_series(args: argparse.Namespace, minimum: int) -> Series:
    """The series that the options name, which must have `minimum` values."""
    with read_table(args.file) as table:
        column = args.column or _only_series(table)
        series = read_columns(table, [column], args.skip_missing)
    if len(series.rows) < minimum:
        raise InputError(
            f"{table.name}: the series is too short: this method needs at least {minimum} "
            f"values, and it has {len(series.rows)}"
        )
    report_reading(table, [column])
    if _runs_backwards(series.dates):
        warn(f"{table.name}: its dates run backwards, and so does the result: sort it oldest first")
    return replace(series, values=series.values[:, 0])


def data_columns(table: Table) -> list[str]:
    """The columns of numbers, but for those that only say when or which row."""
    return [name for name in table.numeric_columns if not _ROW_LABEL.fullmatch(name.lower())]


def undated_columns(table: Table) -> list[str]:
    """The data columns without that of the dates, unless it is the only one, as durations are."""
    columns = data_columns(table)
    return [name for name in columns if name not in table.date_columns[:1]] or columns


def read_columns(table: Table, columns: Sequence[str], skip_missing: bool) -> Series:
    """The columns side by side."""
    values, rows, dates = array("d"), array("q"), []
    dated = _date_columns(table, columns)
    for row in table.rows(numbers=columns, texts=dated):
        values.extend(row.numbers)
        rows.append(row.position)
        if dated:
            dates.append(" ".join(row.texts).strip())
    if table.skipped_rows and not skip_missing:
        first = table.warnings[-1].partition("line ")[2]
        raise InputError(
            f"{table.name}: values are missing in {table.skipped_rows} of "
            f"{len(rows) + table.skipped_rows} rows, first at line {first}: "
            "fill them in, or add --skip-missing"
        )
    return Series(table.name, np.array(values).reshape(-1, len(columns)), np.array(rows), dates)


def report_reading(table: Table, columns: Sequence[str]) -> None:
    """Say how the file was understood, and what was left out."""
    for line in [f"{table.understood}; using {', '.join(columns)}", *table.warnings]:
        warn(f"{table.name}: {line}")


def _runs_backwards(dates: Sequence[str]) -> bool:
    """By the first rows. Most steps must go back, since a time of day or a month wraps."""
    steps = np.diff(np.array([parse_value(date) for date in dates[:_JUDGED_DATES]], dtype=float))
    return bool(np.sum(steps < 0) > 2 * np.sum(steps > 0) + 2)


def _date_columns(table: Table, measured: Sequence[str]) -> list[str]:
    """The first that says when, or both of a date and a time."""
    taken = [name.lower() for name in measured]
    names = [name for name in table.date_columns if name.lower() not in taken]
    return names[:2] if [name.lower() for name in names[:2]] == ["date", "time"] else names[:1]


def _only_series(table: Table) -> str:
    if table.has("value"):
        return "value"
    candidates = undated_columns(table)
    if len(candidates) == 1:
        return candidates[0]
    raise InputError(
        f"{table.name}: there is no column named value, among {table.understood}: "
        "choose one with --column NAME"
    )
