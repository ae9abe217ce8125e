"""The host's alarm on simulated series whose normal life is full of zeros, bursts and shifts."""

from collections.abc import Callable

import numpy as np

from benchmarks.alarm.real import COLUMNS, score
from benchmarks.results import markdown_table
from nextbeat_host.analysis.alarm.model import Floats

LENGTH, DAY = 3000, 288  # values, five minutes apart
_FAULT_LENGTH = 20
_HOURS = np.arange(LENGTH) % DAY * 24 / DAY


def _bursts(rng: np.random.Generator, gap: float, length: float, spread: float) -> Floats:
    """Zeros, and at random a burst of about height 1."""
    values = np.zeros(LENGTH)
    for start in np.flatnonzero(rng.random(LENGTH) < 1 / gap):
        values[start : start + rng.geometric(1 / length)] = rng.lognormal(0, spread)
    return values * rng.lognormal(0, 0.2, LENGTH)


KINDS: dict[str, Callable[[np.random.Generator], Floats]] = {
    "zero at night": lambda rng: np.where(_HOURS < 16, rng.normal(50, 5, LENGTH), 0),
    "two levels": lambda rng: rng.normal(np.where(_HOURS < 9, 80, 20), 2),
    "batch jobs": lambda rng: rng.normal(3, 0.3, LENGTH) + 40 * _bursts(rng, 120, 6, 0.2),
    "traffic jams": lambda rng: rng.lognormal(5, 0.2, LENGTH) + 400 * _bursts(rng, 150, 8, 0.7),
    "mostly idle": lambda rng: 1e6 * _bursts(rng, 40, 3, 1),
}


def simulate(kind: str, seed: int) -> tuple[Floats, range]:
    """A series with one fault, half as high again as its highest values, and the fault's rows."""
    rng = np.random.default_rng([3, seed])
    values = KINDS[kind](rng)
    onset = int(rng.integers(LENGTH // 3, LENGTH - _FAULT_LENGTH))
    fault = range(onset, onset + _FAULT_LENGTH)
    values[fault] = 1.5 * np.quantile(values, 0.997) * rng.lognormal(0, 0.05, _FAULT_LENGTH)
    return values, fault


def report(runs: int = 10) -> str:
    rows = []
    for kind in KINDS:
        cases = (simulate(kind, seed) for seed in range(runs))
        totals = np.sum([score(values, [fault]) for values, fault in cases], axis=0)
        rows.append([kind, *totals.tolist()])
    return f"## Restless series, {runs} of each kind\n\n" + markdown_table(COLUMNS, rows)
