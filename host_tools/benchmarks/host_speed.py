"""The time and memory of `nextbeat replay` on this computer, as a user would run it."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.results import markdown_table, publish

RATE_HZ = 100
HOUR_S = 3600
# Written by a process of its own: a child's peak memory starts from its parent's.
_WRITE_WALK = """
import sys
from benchmarks.host_speed import write_walk
write_walk(sys.argv[1], int(sys.argv[2]))
"""


class Cost(NamedTuple):
    """Of one command, its workers included."""

    wall_s: float
    cpu_s: float
    peak_mb: float


def write_walk(path: str, duration_s: int) -> None:
    """A simulated walk without a pause, as `t,ax,ay,az`: ten minutes, again and again."""
    from nextbeat_host.traces import simulated

    trace, _ = simulated.walk(600, rate_hz=RATE_HZ)
    rows = np.concatenate(list(trace.blocks()))
    table = np.column_stack([rows[:, 0] / 1000, rows[:, 1:] * 9.80665 / trace.counts_per_g])
    with open(path, "w") as file:
        file.write("t,ax,ay,az\n")
        for _ in range(duration_s // 600):
            np.savetxt(file, table, fmt="%.3f", delimiter=",")
            table[:, 0] += 600


def cost_of(arguments: Sequence[str]) -> Cost:
    """Run `nextbeat` with these arguments."""
    quiet = subprocess.DEVNULL
    start_s = time.perf_counter()
    command = [sys.executable, "-m", "nextbeat_host", *arguments]
    with subprocess.Popen(command, stdout=quiet, stderr=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{' '.join(command)} failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start_s, usage.ru_utime + usage.ru_stime, peak_mb)


def main() -> None:
    """Measure, and write the table."""
    cores = os.cpu_count() or 1
    with tempfile.TemporaryDirectory() as folder:
        hour, ten_hours = (str(Path(folder, f"{hours}h.csv")) for hours in (1, 10))
        for path, hours in ((hour, 1), (ten_hours, 10)):
            subprocess.run(
                [sys.executable, "-c", _WRITE_WALK, path, str(hours * HOUR_S)], check=True
            )
        replay = ["replay", "--format", "jsonl"]
        helps = [cost_of(["--help"]) for _ in range(9)]
        wall_s, cpu_s, _ = map(statistics.median, zip(*helps, strict=True))
        rows = [
            ["--help", wall_s, cpu_s, None],
            [f"replay, an hour of walking at {RATE_HZ} Hz", *cost_of([*replay, hour])],
            ["replay, ten hours", *cost_of([*replay, ten_hours])],
            [f"replay, {2 * cores} traces of an hour", *cost_of([*replay, *[hour] * (2 * cores)])],
        ]
    table = markdown_table(["nextbeat", "Elapsed, s", "Processor, s", "Peak memory, MB"], rows)
    publish("host_speed", table, f"On {cores} cores, with Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    main()
