"""The recordings as other sensors would have made them."""

import csv
import shutil
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.recordings import DATA_FOLDER, recordings

Rows = NDArray[np.float64]  # time, then the channels


def _resampled(rows: Rows, rate_hz: float) -> Rows:
    """Without an anti-alias filter, which is the harder case."""
    t_s = np.arange(rows[0, 0], rows[-1, 0], 1 / rate_hz)
    return np.column_stack([t_s, *(np.interp(t_s, rows[:, 0], values) for values in rows.T[1:])])


def _rotated(rows: Rows) -> Rows:
    rotation = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0]
    return np.column_stack([rows[:, 0], rows[:, 1:] @ rotation])


def _one_channel(rows: Rows, gain: float, offset: float) -> Rows:
    rows = _resampled(rows, 125)
    return np.column_stack([rows[:, 0], offset + gain * (rows[:, 1] + rows[:, 2])])


VARIATIONS: dict[str, dict[str, Callable[[Rows], Rows]]] = {
    "steps": {
        "12.5 Hz": lambda rows: _resampled(rows, 12.5),
        "rotated": _rotated,
        "inverted, 10% too large": lambda rows: rows * [1, -1.1, -1.1, -1.1],
    },
    "pulse": {
        "one channel at 125 Hz": lambda rows: _one_channel(rows, 1, 0),
        "the same, inverted, x 1000": lambda rows: _one_channel(rows, -1000, 1e6),
        "the same, x 0.001": lambda rows: _one_channel(rows, 0.001, 0),
        "three colours, inverted": lambda rows: [0, 255, 255, 255] + rows * [1, -1, -1, -1],
    },
}


def vary(path: Path, signal: str, variation: str, into: Path) -> Path:
    """Write one recording's variation into a folder."""
    rows = VARIATIONS[signal][variation](np.loadtxt(path, delimiter=",", skiprows=1))
    colours = "t,red,green,blue" if rows.shape[1] == 4 else "t,ppg"
    header = "t,ax,ay,az" if signal == "steps" else colours
    np.savetxt(into / path.name, rows, fmt="%.9g", delimiter=",", header=header, comments="")
    return into / path.name


def write_varied_set(signal: str, variation: str, into: Path) -> Path:
    """A copy of a signal's recordings, with their truth, for the scorer."""
    for pattern in ("index.csv", "*.truth.csv.gz", "*.rate.csv.gz"):
        for path in (DATA_FOLDER / signal).glob(pattern):
            shutil.copyfile(path, into / path.name)
    for recording in recordings(signal):
        vary(recording.path, signal, variation, into)
    return into


def write_sped_set(speed: float, into: Path) -> Path:
    """The pulse recordings with their clocks and their truth sped up: real shapes, other rates."""
    chosen = [recording.facts for recording in recordings("pulse")]
    for path in (DATA_FOLDER / "pulse").glob("*.csv.gz"):
        table = np.genfromtxt(path, delimiter=",", names=True)
        names = table.dtype.names or ()
        table["t"] /= speed
        if "bpm" in names:
            table["bpm"] *= speed
        np.savetxt(into / path.name, table, "%.9g", ",", header=",".join(names), comments="")
    with (into / "index.csv").open("w", newline="") as file:
        index = csv.DictWriter(file, chosen[0])
        index.writeheader()
        for facts in chosen:
            index.writerow(facts | {"duration_s": float(facts["duration_s"]) / speed})
    return into
