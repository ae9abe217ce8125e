"""A CSV file with a row for each beat."""

import contextlib
import csv
import os
from collections import defaultdict
from collections.abc import Callable, Iterator

from nextbeat_host.errors import InputError
from nextbeat_host.overwriting import PathLike, check_writable, written_whole
from nextbeat_host.replay.beats import Bouts, Record
from nextbeat_host.spreadsheet import csv_cell
from nextbeat_host.traces import open_trace

COLUMNS = (
    *("t", "interval", "count", "smoothed", "period", "rate"),
    *("next", "low", "high", "confidence", "signal", "trace"),
)


def check_beats_path(path: PathLike) -> None:
    """Raise InputError now, before any long work, if the beats should not be written there."""
    check_writable(path)
    if not os.path.isfile(path) or not os.path.getsize(path):
        return
    with open(path, "rb") as file:
        if file.read(80).startswith(",".join(COLUMNS[:3]).encode()):
            return
    try:
        open_trace(path)
    except InputError:
        return
    # As the first of `--beats-csv *.csv` would be, though it is no input.
    raise InputError(f"{path} is a recording, and would be overwritten: name another file")


@contextlib.contextmanager
def beats_file(path: PathLike) -> Iterator[Callable[[Record, str], None]]:
    """Gives a function that takes each record and the name of its trace."""
    check_beats_path(path)
    bouts: defaultdict[str, Bouts] = defaultdict(Bouts)
    with written_whole(path) as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(COLUMNS)

        def write(record: Record, trace: str) -> None:
            interval = bouts[record["signal"]].interval(record)
            if record["type"] == "beat":
                row = {"smoothed": False, **record, "interval": interval, "trace": trace}
                rows.writerow(csv_cell(row[name]) for name in COLUMNS)
            elif record["type"] == "summary":
                del bouts[record["signal"]]

        yield write
