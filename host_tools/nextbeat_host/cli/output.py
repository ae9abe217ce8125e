"""Printing records: a table for people, CSV for spreadsheets, JSON lines for programs."""

import argparse
import csv
import json
import math
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TextIO

from nextbeat_host.spreadsheet import csv_cell

FORMATS = ("table", "csv", "jsonl")
_COLUMN_WIDTH = 10

Record = Mapping[str, Any]


def add_format_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--format`."""
    parser.add_argument(
        "--format",
        choices=FORMATS,
        default="table",
        help="table for people (the default), csv or jsonl for programs",
    )


def warn(text: str) -> None:
    """Say something that is not a result. If that cannot be done, the work still goes on."""
    try:
        print(f"nextbeat: {_printable(text)}", file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Send the rest of a broken stream nowhere, which keeps Python's last flush quiet too."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


class RecordPrinter:
    """Writes records to standard output as they come.

    JSON lines hold each record whole. CSV holds its `type` and its `columns`. The table shows
    what `describe` says of a record (None for nothing), or else lines up its `columns`.
    With `live`, each record is flushed, for a reader at the other end of a pipe. With
    `outlasts_reader`, that reader's leaving raises no BrokenPipeError.
    """

    def __init__(
        self,
        format: str,
        columns: Sequence[str],
        describe: Callable[[Record], str | None] | None = None,
        live: bool = False,
        outlasts_reader: bool = False,
    ) -> None:
        self._write = {"table": self._table, "csv": self._csv, "jsonl": self._jsonl}[format]
        self._columns = tuple(columns)
        self._describe = describe
        self._live = live
        self._outlasts_reader = outlasts_reader
        self._header_due = True
        self._csv_writer = csv.writer(sys.stdout, lineterminator="\n")

    def write(self, record: Record) -> None:
        """Print one record."""
        try:
            self._write(record)
            if self._live:
                sys.stdout.flush()
        except BrokenPipeError:
            if not self._outlasts_reader:
                raise
            discard(sys.stdout)

    def _jsonl(self, record: Record) -> None:
        try:
            line = json.dumps(record, allow_nan=False)
        except (TypeError, ValueError):
            line = json.dumps(_plain(record), allow_nan=False)
        sys.stdout.write(line + "\n")

    def _csv(self, record: Record) -> None:
        names = ("type", *self._columns)
        if self._header_due:
            self._header_due = False
            self._csv_writer.writerow(map(csv_cell, names))
        self._csv_writer.writerow(csv_cell(_plain(_field(record, name))) for name in names)

    def _table(self, record: Record) -> None:
        if self._describe is not None:
            text = self._describe(record)
            if text is not None:
                print("\n".join(map(_printable, text.split("\n"))))
            return
        if self._header_due:
            self._header_due = False
            self._table_row(self._columns)
        self._table_row([_table_cell(_plain(record.get(name))) for name in self._columns])

    def _table_row(self, cells: Sequence[str]) -> None:
        widths = (max(_COLUMN_WIDTH, len(name)) for name in self._columns)
        print("  ".join(cell.rjust(width) for cell, width in zip(cells, widths, strict=True)))


def _plain(value: Any) -> Any:
    """The value in JSON's own types: no numpy scalars, no NaN, no infinity."""
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def _field(record: Record, name: str) -> Any:
    """A column such as "truth.f1" is a field of a field."""
    outer, _, inner = name.partition(".")
    return record.get(name, record[outer].get(inner) if inner and outer in record else None)


def _table_cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        return f"{value:.6g}" if abs(value) < 1000 else f"{value:.3f}"
    return _printable(str(value))


def _printable(text: str) -> str:
    """Names from a file must not steer the terminal."""
    if text.isprintable():
        return text
    return "".join(letter if letter.isprintable() else "?" for letter in text)
