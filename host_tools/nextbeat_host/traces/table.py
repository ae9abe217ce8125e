"""Named columns of any table, for the analyses."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from nextbeat_host.errors import InputError
from nextbeat_host.traces.grid import Grid, Row
from nextbeat_host.traces.lines import Lines
from nextbeat_host.traces.remarks import Remarks, quoted
from nextbeat_host.traces.source import PathLike, Source
from nextbeat_host.traces.trace import errors_named

_CALENDAR = re.compile(r"(date|datetime|timestamp|time|year|quarter|month|week)( ?[(\[].*)?", re.I)


class Table:
    """Named columns of a file or a pipe. `read_table` makes one."""

    def __init__(self, name: str, grid: Grid, remarks: Remarks) -> None:
        self.name = name
        self.columns = grid.names  # "1", "2", ... where there is no header
        self.numeric_columns = tuple(n for i, n in enumerate(grid.names) if grid.is_numeric(i))
        listing = ", ".join(quoted(column, 30) for column in grid.names[:12])
        more = f" and {len(grid.names) - 12} more" if len(grid.names) > 12 else ""
        self.understood = "; ".join([f"columns {listing}{more}", *grid.describe()])
        self._grid = grid
        self._remarks = remarks

    def has(self, column: str) -> bool:
        """Whether `rows` can find this column."""
        try:
            self._grid.find(column)
        except InputError:
            return False
        return True

    def holds_dates(self, column: str) -> bool:
        """Whether the column's values are written as dates or times of day."""
        return self._grid.holds_dates(self._grid.find(column))

    @property
    def date_columns(self) -> list[str]:
        """The columns that say when: by their values, or else by a name such as `year`."""
        columns = list(filter(self.has, self.columns))
        named = list(filter(_CALENDAR.fullmatch, columns))
        return list(filter(self.holds_dates, columns)) or named

    def rows(self, numbers: Sequence[str] = (), texts: Sequence[str] = ()) -> Iterator[Row]:
        """One pass over the rows in which each of `numbers` is finite. Dates become seconds."""
        with errors_named(self.name):
            numeric = [self._grid.find(name) for name in numbers]
            for column in numeric:
                self._grid.refuse_vague_dates(column)
            yield from self._grid.rows(numeric, [self._grid.find(name) for name in texts])

    @property
    def warnings(self) -> list[str]:
        """Lines for the user, about the rows read so far."""
        return self._remarks.lines()

    @property
    def skipped_rows(self) -> int:
        """Rows left out so far."""
        return self._remarks.skipped_rows


@contextmanager
def read_table(path: PathLike) -> Iterator[Table]:
    """Open a CSV file of any dialect, plain, gzipped or alone in a zip; "-" is standard input."""
    source, remarks = Source(path, once=True), Remarks()
    with errors_named(source.name):
        members = source.members()
        if len(members) > 1:
            raise InputError(f"this zip holds {len(members)} tables: unzip it and name one")
    chunks = source.chunks(members[0], remarks)
    try:
        with errors_named(source.name):
            grid = Grid(Lines(chunks), remarks, eager=source.is_pipe)
        yield Table(source.name, grid, remarks)
    finally:
        chunks.close()
