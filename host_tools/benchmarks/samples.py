"""The simulated recordings in examples/, with their truth. Run it to write them again."""

from pathlib import Path

import numpy as np

from nextbeat_host.traces import simulated
from nextbeat_host.traces.options import STANDARD_GRAVITY
from nextbeat_host.traces.trace import Floats

FOLDER = Path(__file__).parents[2] / "examples"
_RATE_HZ = 25


def write_samples(folder: Path) -> None:
    """A run with both sensors and its heart's beats, and a walk with an accelerometer alone."""
    rows, _, beats_s = simulated.run_rows(110, rates_hz=(_RATE_HZ, _RATE_HZ), rest_s=15)
    _write(folder / "run.csv", "t,ax,ay,az,ppg", rows, "%.2f,%.1f,%.1f,%.1f,%.0f")
    _write(folder / "run_beats.csv", "t", beats_s, "%.3f")
    walk, _ = simulated.walk(30, 110, _RATE_HZ)
    units = [1e-3, *[STANDARD_GRAVITY / walk.counts_per_g] * 3]
    _write(folder / "walk.csv", "t,ax,ay,az", np.concatenate(list(walk.blocks())) * units, "%.2f")


def _write(path: Path, header: str, rows: Floats, form: str) -> None:
    title = "# Simulated by python -m benchmarks.samples"
    np.savetxt(path, rows, form, ",", header=f"{title}\n{header}", comments="")


if __name__ == "__main__":
    write_samples(FOLDER)
