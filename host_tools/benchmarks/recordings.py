"""The real recordings in ../shared/data, with their ground truth."""

import csv
import gzip
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

DATA_FOLDER = Path(__file__).resolve().parents[3] / "shared" / "data"


@dataclass(frozen=True)
class Recording:
    """One recording, and its row of the index."""

    path: Path
    facts: dict[str, str]

    def true_beats(self) -> NDArray[np.float64]:
        """The reference's beat times in seconds; empty where it has none."""
        path = self.path.with_name(f"{self.facts['name']}.truth.csv.gz")
        if not path.exists():
            return np.empty(0)
        return np.loadtxt(path, delimiter=",", skiprows=1, usecols=0, ndmin=1)

    def opening(self, seconds: float, folder: Path) -> Path:
        """A copy in `folder` of its first seconds."""
        path = folder / self.path.stem
        with gzip.open(self.path, "rt", encoding="utf-8") as lines:
            header, first = next(lines), next(lines)
            end_s = float(first.partition(",")[0]) + seconds
            rest = takewhile(lambda line: float(line.partition(",")[0]) < end_s, lines)
            path.write_text("".join([header, first, *rest]), encoding="utf-8")
        return path


def recordings(folder: str, /, **facts: str) -> list[Recording]:
    """The recordings of a set, such as "steps", whose rows in the index have these values."""
    index = DATA_FOLDER / folder / "index.csv"
    if not index.exists():
        raise SystemExit(f"this benchmark needs the real recordings, and {index} is missing")
    with index.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if facts.items() <= row.items()]
    return [Recording(index.with_name(f"{row['name']}.csv.gz"), row) for row in rows]
