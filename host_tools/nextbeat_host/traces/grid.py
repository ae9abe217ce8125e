"""The fields of a text table of any dialect, row by row or in blocks of numbers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits
from nextbeat_host.traces.dialect import (
    LOG,
    ONE_COLUMN,
    SEPARATOR_NAMES,
    SPACES,
    count_values,
    is_empty,
    read_opening,
    split,
)
from nextbeat_host.traces.fields import is_missing, is_vague_date, parse_number, parse_value
from nextbeat_host.traces.lines import Lines
from nextbeat_host.traces.remarks import Remarks, counted, quoted
from nextbeat_host.traces.trace import Floats

_EMPTY_CELL = '""'  # how pandas writes a missing value in a table of one column


class Row(NamedTuple):
    """The chosen fields of one row."""

    position: int  # among the data rows, from 0; a skipped row keeps its place
    line: int  # in the file, from 1
    numbers: tuple[float, ...]
    texts: tuple[str, ...]


class Grid:
    """The reader's view of a table: columns by index, and errors without the file's name."""

    def __init__(self, lines: Lines, remarks: Remarks, *, eager: bool = False) -> None:
        self._lines = lines
        self._remarks = remarks
        self._position = 0
        self._samples: dict[int, Floats] = {}
        self._short_line = ""  # the latest row, if it had too few fields
        self._unusable_run = 0
        self._blank_lines = 0  # since the last row: in a single column they may be missing values
        self.dialect, self._opening = read_opening(lines, eager)
        self._line_number = self.dialect.first_row
        self.names = self.dialect.names or tuple(str(n + 1) for n in range(self.dialect.width))
        self.is_named = bool(self.dialect.names)
        self._most_fields = max(len(self.names), self.dialect.width)
        self.names += tuple(str(n + 1) for n in range(len(self.names), self._most_fields))

    def lines_above(self) -> list[str]:
        """The lines before the first row, the header among them."""
        return self._opening[: self._first_lines(whole=True)[0]]

    def has_header_line(self) -> bool:
        """Whether the names come from a line that is no comment."""
        return bool(self.dialect.names) and not is_empty(self._opening[self.dialect.first_row - 1])

    def first_lines(self, *, whole: bool = False) -> list[str]:
        """The lines of the opening that hold values; with `whole`, those of the sample alone."""
        return [self._opening[index] for index in self._first_lines(whole)]

    def label(self, names: Sequence[str]) -> None:
        """Name the columns as something other than the header does."""
        self.names = tuple(names)
        self.is_named = True

    def drop_first_rows(self, count: int) -> None:
        """Take these rows for part of the heading."""
        if count >= len(self.dialect.sample):
            raise InputError("it has a heading and no samples: record for longer")
        self._line_number = self._first_lines(whole=True)[count - 1] + 1
        sample = self.dialect.sample[count:]
        self.dialect = replace(self.dialect, first_row=self._line_number, sample=sample)
        self._samples.clear()

    def describe(self) -> list[str]:
        """What is unusual about the dialect."""
        dialect = self.dialect
        header_lines = 1 if dialect.names and dialect.separator != LOG else 0
        above = sum(not is_empty(line) for line in self._opening[: dialect.first_row])
        notes = {
            SEPARATOR_NAMES[dialect.separator]: dialect.separator not in (",", ONE_COLUMN),
            "decimal commas": dialect.decimal_mark == ",",
            "no header": not self.is_named,
            f"{counted(above - header_lines, 'line')} above the table": above > header_lines,
        }
        return [note for note, applies in notes.items() if applies]

    def find(self, name: str) -> int:
        """The index of a column given by name, in any case, or by number from 1."""
        wanted = name.strip().casefold()
        folded = [column.casefold() for column in self.names]
        bare = [column.split("(")[0].split("[")[0].strip() for column in folded]
        numbers = [str(n + 1) for n in range(len(self.names))]
        for asked, names in (
            (name, self.names),
            (wanted, folded),
            (wanted, bare),
            (wanted, numbers),
        ):
            if names.count(asked) > 1:
                raise InputError(f"two columns are named {quoted(name)}: give its number, from 1")
            if asked in names:
                return names.index(asked)
        raise InputError(f"there is no column {quoted(name)}: the columns are {self.listing()}")

    def listing(self) -> str:
        """The names of the columns, for a message."""
        names = [
            quoted(name, 30) + ("" if self.is_numeric(column) else self._lack(column))
            for column, name in enumerate(self.names[:12])
        ]
        return ", ".join(names + ["..."] * (len(self.names) > 12))

    def naming(self, columns: Sequence[int]) -> str:
        """These columns, for a message."""
        if all(self.is_named and self.names[column] for column in columns):
            return ", ".join(quoted(self.names[column]) for column in columns)
        return f"column{'s' * (len(columns) > 1)} {', '.join(str(n + 1) for n in columns)}"

    def sample(self, column: int) -> Floats:
        """The column's values in the first rows, without those that are missing."""
        values = self._parsed(column)
        return values[~np.isnan(values)]

    def samples(self, columns: Sequence[int]) -> Floats:
        """Those of the first rows that have a value in each of the columns."""
        rows = np.column_stack([self._parsed(column) for column in columns])
        return rows[~np.isnan(rows).any(axis=1)]

    def is_numeric(self, column: int) -> bool:
        """Whether most of what the column holds is numbers or times."""
        return 2 * len(self.sample(column)) > len(self._texts(column))

    def is_blank(self, column: int) -> bool:
        """Whether the first rows leave the column empty."""
        return not self._texts(column)

    def holds_dates(self, column: int) -> bool:
        """Whether the column holds dates or times of day."""
        texts = self._texts(column)
        numbers = sum(parse_number(text, self.dialect.decimal_mark) is not None for text in texts)
        return 2 * numbers < len(texts) and self.is_numeric(column)

    def refuse_vague_dates(self, column: int) -> None:
        """For uses in which the day matters, and not only the time of day."""
        for text in filter(is_vague_date, self._texts(column)):
            raise InputError(
                f"{quoted(text)} could be day first or month first: write dates as 2024-01-31"
            )

    def rows(self, numbers: Sequence[int], texts: Sequence[int]) -> Iterator[Row]:
        """Each usable row, as soon as its line has come."""
        for batch in self._batches():
            yield from self._parse(batch, numbers, texts)

    def blocks(self, columns: Sequence[int], others: Sequence[int] = ()) -> Iterator[Floats]:
        """The usable rows in arrays, none of them empty.

        `others` are another sensor's columns. A row that has only those is no fault, and is
        given with NaN for its values.
        """
        is_plain = self.dialect.separator not in (LOG, SPACES)
        is_plain = is_plain and not any(map(self.holds_dates, columns))
        for batch in self._batches():
            block = self._parse_plain(batch, columns) if is_plain else None
            if block is None:
                block = np.array([row.numbers for row in self._parse(batch, columns, (), others)])
            if len(block):
                yield block

    def _parsed(self, column: int) -> Floats:
        if column not in self._samples:
            texts = (row[column] if column < len(row) else "" for row in self.dialect.sample)
            values = np.array([parse_value(t, self.dialect.decimal_mark) for t in texts], float)
            self._samples[column] = np.where(np.abs(values) < limits.MAGNITUDE, values, np.nan)
        return self._samples[column]

    def _first_lines(self, whole: bool) -> list[int]:
        dialect, found = self.dialect, []
        for index in range(dialect.first_row, len(self._opening)):
            fields = split(self._opening[index], dialect.separator)
            is_row = not is_empty(self._opening[index]) and count_values(fields)
            if is_row and (len(fields) == dialect.width or not whole):
                found.append(index)
            if len(found) >= len(dialect.sample):
                break
        return found

    def _texts(self, column: int) -> list[str]:
        texts = (row[column].strip() for row in self.dialect.sample if column < len(row))
        return [text for text in texts if not is_missing(text)]

    def _lack(self, column: int) -> str:
        values = (parse_value(text, self.dialect.decimal_mark) for text in self._texts(column))
        if any(value is not None and abs(value) >= limits.MAGNITUDE for value in values):
            return f" with values {limits.TOO_LARGE}"
        return " with no numbers"

    def _batches(self) -> Iterator[list[str]]:
        yield self._opening[self.dialect.first_row :]
        yield from self._lines
        if self._short_line:
            self._remarks.warn(f"the last line is cut short: {self._short_line}")

    def _parse_plain(self, lines: list[str], columns: Sequence[int]) -> Floats | None:
        """numpy's parser, ten times faster than `_parse`; None unless every line is regular."""
        separator = self.dialect.separator or ";"
        if set(map(methodcaller("count", separator), lines)) != {self.dialect.width - 1}:
            return None
        text = "\n".join(lines)
        if '"' in text or "#" in text or not text.strip():
            return None
        if self.dialect.decimal_mark == ",":
            if "." in text or separator == ",":
                return None
            lines = text.replace(",", ".").split("\n")
        try:
            block = np.loadtxt(lines, delimiter=separator, usecols=columns, comments=None, ndmin=2)
        except ValueError:
            return None
        if len(block) != len(lines) or not (np.abs(block) < limits.MAGNITUDE).all():
            return None
        self._line_number += len(lines)
        self._short_line = ""
        self._unusable_run = 0
        return block

    def _parse(
        self,
        lines: list[str],
        numbers: Sequence[int],
        texts: Sequence[int],
        others: Sequence[int] = (),
    ) -> Iterator[Row]:
        dialect = self.dialect
        # Without a header, a short line may have lost its start, and so shifted its fields.
        is_anchored = dialect.names and dialect.separator not in (LOG, SPACES)
        fewest = max([*numbers, *texts, 0 if is_anchored else dialect.width - 1]) + 1
        for line in lines:
            self._line_number += 1
            self._count_unusable()
            if is_empty(line) and not (dialect.width == 1 and line == _EMPTY_CELL):
                self._blank_lines += not line.strip()
                continue
            if dialect.width == 1 and self._blank_lines and self._position:
                self._remarks.warn("a blank line among the values is no row", self._blank_lines)
            self._blank_lines = 0
            self._position += 1
            self._short_line = ""
            fields = split(line, dialect.separator)
            if len(fields) < fewest:
                self._skip(line, "too few fields")
                self._short_line = f"line {self._line_number}, {quoted(line)}"
            elif "".join(fields[self._most_fields :]).strip():
                self._skip(line, "too many fields")
            elif (values := self._values(fields, numbers)) is None:
                is_gap = others and any(is_missing(fields[column]) for column in numbers)
                if is_gap and max(others) < len(fields) and self._values(fields, others):
                    self._unusable_run = 0
                    yield Row(self._position - 1, self._line_number, (math.nan,) * len(numbers), ())
                else:
                    self._skip(line, "a value is missing or not a number")
            elif any(abs(value) >= limits.MAGNITUDE for value in values):
                self._skip(line, f"a value is {limits.TOO_LARGE}")
            else:
                self._unusable_run = 0
                words = tuple(fields[column].strip() for column in texts)
                yield Row(self._position - 1, self._line_number, values, words)

    def _values(self, fields: list[str], columns: Sequence[int]) -> tuple[float, ...] | None:
        values = []
        for column in columns:
            value = parse_value(fields[column], self.dialect.decimal_mark)
            if value is None or math.isnan(value):
                return None
            values.append(value)
        return tuple(values)

    def _skip(self, line: str, why: str) -> None:
        self._remarks.skip(f"line {self._line_number}, {quoted(line)} ({why})")

    def _count_unusable(self) -> None:
        self._unusable_run += 1
        if self._unusable_run > limits.UNUSABLE_LINES_IN_A_RUN:
            raise InputError(
                f"the {limits.UNUSABLE_LINES_IN_A_RUN} lines before line {self._line_number} hold "
                "no usable row: cut the file where its table ends"
            )
