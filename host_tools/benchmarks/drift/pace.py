"""How soon the device's K-ADWIN reports a change of pace, and how often it reports a false one."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.results import markdown_table
from nextbeat.kadwin import KAdwin

CHANGES_MS = ((550, 495), (550, 470), (857, 750))
SPREADS_PCT = (0, 4, 8, 12)
RUNS = 20
STEADY_BEATS = 10_000


def changes(periods_ms: NDArray[np.int64], jitter: float, spread_pct: int, seed: int) -> list[int]:
    """The beats that reveal a change, behind a tracker that moves a quarter of each error."""
    pace = KAdwin(220 * 16, 1700 * 16, max_width=128, spread_pct=spread_pct)
    tracked_ms = float(periods_ms[0])
    found = []
    for i, interval in enumerate(np.random.default_rng(seed).normal(1, jitter, len(periods_ms))):
        tracked_ms += (interval * periods_ms[i] - tracked_ms) / 4
        if pace.update(round(16 * tracked_ms)):
            found.append(i)
    return found


def delay(change_ms: tuple[int, int], spread_pct: int, seed: int) -> float:
    """Beats from a change to its report; infinite if there is none within 100."""
    before = 40 + 7 * seed
    found = changes(np.repeat(change_ms, [before, 100]), 0.04, spread_pct, seed)
    return min((i - before for i in found if i >= before), default=np.inf)


def run() -> str:
    """Median delays at 4% jitter, and false changes in 1000 steady beats at 4% and 8%."""
    steady = np.full(STEADY_BEATS, 800)
    rows = []
    for spread in SPREADS_PCT:
        delays = [np.median([delay(c, spread, seed) for seed in range(RUNS)]) for c in CHANGES_MS]
        false = [1000 * len(changes(steady, j, spread, 1)) / STEADY_BEATS for j in (0.04, 0.08)]
        rows.append([spread, *delays, *false])
    header = ["spread_pct", *(f"{a} to {b} ms" for a, b in CHANGES_MS), "False, 4%", "False, 8%"]
    return markdown_table(header, rows)
