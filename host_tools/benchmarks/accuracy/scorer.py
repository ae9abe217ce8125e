"""The scorer that comes with the recordings, which shares no code with the product."""

import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from benchmarks.recordings import DATA_FOLDER

REPLAY = ("nextbeat_host", "replay")
RATE_SETS = ("motion", "rhythm", "camera")  # scored by the rate that is shown


class Scores(NamedTuple):
    figures: dict[str, dict[str, float]]  # by recording and by group, then by metric
    verdict: str  # on the targets


def score(data: str, folder: Path | None = None, module: tuple[str, ...] = REPLAY) -> Scores:
    """Score `python -m module...`, which must print what `nextbeat replay` does.

    `data` is the name of a set, such as "steps". `folder` holds a changed copy of its recordings.
    """
    signal = "steps" if data == "daily" else data
    script = "score_rate.py" if data in RATE_SETS else "score.py"
    command = [
        *(sys.executable, str(DATA_FOLDER.parent / script), signal, "--each"),
        *("--data", str(folder or DATA_FOLDER / data)),
        *("--targets", str(DATA_FOLDER / data / "targets.csv")),
        *("--command", shlex.join([sys.executable, "-m", *module])),
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if not done.stdout:
        raise SystemExit(done.stderr)
    *rows, verdict = done.stdout.splitlines()
    figures = {}
    for name, *cells in map(str.split, rows):
        figures[name] = {cell.split("=")[0]: float(cell.split("=")[1]) for cell in cells}
    return Scores(figures, verdict)
