"""The real recordings in ../shared/data, with their ground truth."""

import csv
from dataclasses import dataclass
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


def recordings(signal: str, **facts: str) -> list[Recording]:
    """The recordings of "steps" or "pulse" whose rows in the index have these values."""
    index = DATA_FOLDER / signal / "index.csv"
    if not index.exists():
        raise SystemExit(f"this benchmark needs the real recordings, and {index} is missing")
    with index.open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if facts.items() <= row.items()]
    return [Recording(index.with_name(f"{row['name']}.csv.gz"), row) for row in rows]
