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
from numpy.typing import NDArray

from benchmarks.results import markdown_table, publish

RATE_HZ = 100
RUN_HZ = 50
HOUR_S = 3600
# Written by a process of its own: a child's peak memory starts from its parent's.
_WRITE = """
import sys
from benchmarks.host_speed import write_run, write_walk
{"run": write_run, "walk": write_walk}[sys.argv[1]](sys.argv[2], int(sys.argv[3]))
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
    _repeat(path, "t,ax,ay,az", table, duration_s)


def write_run(path: str, duration_s: int) -> None:
    """The same for a simulated run with both sensors."""
    from nextbeat_host.traces import simulated

    table = simulated.run_rows(600, rates_hz=(RUN_HZ, RUN_HZ), rest_s=0)[0]
    _repeat(path, "t,ax,ay,az,ppg", table, duration_s)


def _repeat(path: str, header: str, table: NDArray[np.float64], duration_s: int) -> None:
    with open(path, "w") as file:
        file.write(f"{header}\n")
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
        hour, ten_hours, run = (str(Path(folder, f"{name}.csv")) for name in ("1h", "10h", "run"))
        for kind, path, hours in (("walk", hour, 1), ("walk", ten_hours, 10), ("run", run, 1)):
            subprocess.run(
                [sys.executable, "-c", _WRITE, kind, path, str(hours * HOUR_S)], check=True
            )
        replay = ["replay", "--format", "jsonl"]
        helps = [cost_of(["--help"]) for _ in range(9)]
        wall_s, cpu_s, _ = map(statistics.median, zip(*helps, strict=True))
        both = cost_of([*replay, run])
        rows = [
            ["--help", wall_s, cpu_s, None],
            [f"replay, an hour of walking at {RATE_HZ} Hz", *cost_of([*replay, hour])],
            ["replay, ten hours", *cost_of([*replay, ten_hours])],
            [f"replay, {2 * cores} traces of an hour", *cost_of([*replay, *[hour] * (2 * cores)])],
            [f"replay, an hour of running with both sensors at {RUN_HZ} Hz", *both],
        ]
    table = markdown_table(["nextbeat", "Elapsed, s", "Processor, s", "Peak memory, MB"], rows)
    speed = f"Both signals replay at {HOUR_S / both.cpu_s:.0f} times real time (at least 200)."
    publish("host_speed", table, speed, f"On {cores} cores, with Python {sys.version.split()[0]}.")


if __name__ == "__main__":
    main()
