"""Reading a series, or several side by side, for the methods that take one."""

import argparse
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.cli.output import warn
from nextbeat_host.errors import InputError
from nextbeat_host.traces import Table, read_table

_ROW_LABEL = re.compile(r"(t|time|timestamp|date|datetime|day|index|row|interval)([ _(\[].*)?|")


@dataclass(frozen=True)
class Series:
    """The values of one column."""

    name: str
    """The file's."""
    values: NDArray[np.float64]
    rows: NDArray[np.int64]
    """The row, from 0, of each value: rows that were left out keep their number."""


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
        values, rows = read_columns(table, [column], args.skip_missing)
    if len(rows) < minimum:
        raise InputError(
            f"{table.name}: the series is too short: this method needs at least {minimum} "
            f"values, and it has {len(rows)}"
        )
    report_reading(table, [column])
    return Series(table.name, values[:, 0], rows)


def data_columns(table: Table) -> list[str]:
    """The columns of numbers, but for those that only say when or which row."""
    return [name for name in table.numeric_columns if not _ROW_LABEL.fullmatch(name.lower())]


def read_columns(
    table: Table, columns: Sequence[str], skip_missing: bool
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The columns side by side, and the number of each row."""
    values, rows = array("d"), array("q")
    for row in table.rows(numbers=columns):
        values.extend(row.numbers)
        rows.append(row.position)
    if table.skipped_rows and not skip_missing:
        first = table.warnings[-1].partition("line ")[2]
        raise InputError(
            f"{table.name}: values are missing in {table.skipped_rows} of "
            f"{len(rows) + table.skipped_rows} rows, first at line {first}: "
            "fill them in, or add --skip-missing"
        )
    return np.array(values).reshape(-1, len(columns)), np.array(rows, dtype=np.int64)


def report_reading(table: Table, columns: Sequence[str]) -> None:
    """Say how the file was understood, and what was left out."""
    for line in [f"{table.understood}; using {', '.join(columns)}", *table.warnings]:
        warn(f"{table.name}: {line}")


def _only_series(table: Table) -> str:
    if table.has("value"):
        return "value"
    candidates = data_columns(table)
    if len(candidates) == 1:
        return candidates[0]
    raise InputError(
        f"{table.name}: there is no column named value, among {table.understood}: "
        "choose one with --column NAME"
    )
