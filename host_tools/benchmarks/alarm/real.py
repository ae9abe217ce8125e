"""The host's alarm on six series of the Numenta Anomaly Benchmark, and its labelled windows."""

import csv
import gzip
from bisect import bisect_left, bisect_right
from collections.abc import Iterator

import numpy as np

from benchmarks.recordings import DATA_FOLDER
from benchmarks.results import markdown_table
from nextbeat_host.analysis.alarm import AlarmSystem, find_alarms
from nextbeat_host.analysis.alarm.batch import history_for
from nextbeat_host.analysis.alarm.model import Floats

FOLDER = DATA_FOLDER / "series"
COLUMNS = ("series", "values", "faults", "alarms", "windows", "with an alarm")


def labelled_series() -> Iterator[tuple[str, Floats, list[range]]]:
    """Each one's name, values, and the rows of its anomalies."""
    with (FOLDER / "windows.csv").open(encoding="utf-8") as file:
        labels = list(csv.DictReader(file))
    for path in sorted(FOLDER.glob("*.csv.gz")):
        with gzip.open(path, "rt", encoding="utf-8") as file:
            dates, values = zip(*list(csv.reader(file))[1:], strict=True)
        windows = [
            range(bisect_left(dates, label["start"]), bisect_right(dates, label["end"]))
            for label in labels
            if label["file"] == path.name
        ]
        yield path.name.removesuffix(".csv.gz"), np.array(values, dtype=float), windows


def score(values: Floats, windows: list[range]) -> list[int]:
    """The figures of `COLUMNS`, after the name."""
    system = AlarmSystem(history=history_for(values))
    rows = [alarm.index for alarm in find_alarms(values, system).alarms]
    hit = sum(any(row in window for row in rows) for window in windows)
    return [len(values), system.faults, len(rows), len(windows), hit]


def report() -> str:
    if not FOLDER.exists():
        return f"The real series are left out: {FOLDER} is missing."
    scores = {name: score(values, windows) for name, values, windows in labelled_series()}
    scores["all"] = np.sum(list(scores.values()), axis=0).tolist()
    rows = [[name, *figures] for name, figures in scores.items()]
    return "## Real series\n\n" + markdown_table(COLUMNS, rows)
