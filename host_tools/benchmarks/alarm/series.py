"""Precision and recall of the host's alarm on simulated daily series."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.alarm.old_rules import DAYS_NEEDED, old_alarms
from benchmarks.results import markdown_table
from nextbeat_host.analysis.alarm import AlarmSystem, find_alarms
from nextbeat_host.analysis.alarm.model import Floats, draw_outliers

DAYS = 180
IN_TIME = 10  # days after a fault's first
FAULTS = ("none", "dead", "stuck", "drop", "rise")

Method = Callable[[Floats], list[int]]
METHODS: dict[str, Method] = {
    "old rules": old_alarms,
    "thesis's filter": lambda days: _indices(days, AlarmSystem(as_published=True)),
    "default": lambda days: _indices(days, AlarmSystem()),
}


@dataclass(frozen=True)
class Case:
    fault: str
    onset: int
    days: Floats


def simulate(seed: int) -> Case:
    """Even seeds follow the thesis's random walk; odd ones are steps a day, around a fixed level.

    All have 3% outliers and 2% single zeros. A fault lasts to the end.
    """
    rng = np.random.default_rng([1, seed])
    level = 10 ** rng.uniform(3, 4.3)
    if seed % 2:
        days = level * (1 + rng.uniform(0.03, 0.12) * rng.standard_normal(DAYS))
    else:
        steps, noise = rng.uniform(0.002, 0.015) * level * rng.standard_normal((2, DAYS))
        days = level + steps.cumsum() + noise

    fault, onset = FAULTS[seed % len(FAULTS)], int(rng.integers(DAYS_NEEDED + 10, DAYS - 20))
    factors = {"dead": 0, "drop": rng.uniform(0.1, 0.6), "rise": rng.uniform(1.5, 3)}
    days[onset:] *= factors.get(fault, 1)
    days = np.where(rng.random(DAYS) < 0.03, draw_outliers(days, rng), days)
    zeros = rng.random(DAYS) < 0.02
    days[zeros & ~np.roll(zeros, 1)] = 0  # two in a row would be a fault
    if fault == "stuck":
        days[onset:] = days[onset]
    return Case(fault, onset, days.round())


def score(cases: list[Case], method: Method) -> dict[str, float]:
    """The first alarm in time for a fault is right. Every other alarm is false."""
    raised = 0
    delays: dict[str, list[int]] = {fault: [] for fault in FAULTS[1:]}
    for case in cases:
        alarms = method(case.days)
        raised += len(alarms)
        timely = [day - case.onset for day in alarms if 0 <= day - case.onset <= IN_TIME]
        if case.fault != "none":
            delays[case.fault] += timely[:1]
    right = [delay for found in delays.values() for delay in found]
    faults = [case.fault for case in cases]
    return {
        "precision": len(right) / max(1, raised),
        "recall": len(right) / (len(faults) - faults.count("none")),
        **{fault: len(found) / faults.count(fault) for fault, found in delays.items()},
        "median delay": float(np.median(right)),
    }


def report(runs: int) -> str:
    cases = [simulate(seed) for seed in range(runs)]
    scores = {name: score(cases, method) for name, method in METHODS.items()}
    rows = [[name, *figures.values()] for name, figures in scores.items()]
    return f"## {runs} simulated series\n\n" + markdown_table(["alarm", *scores["default"]], rows)


def long_series() -> str:
    """The default alarm on a long healthy series."""
    rng = np.random.default_rng(2)
    levels = rng.normal(8000, 400, 100_000)
    days = np.where(rng.random(len(levels)) < 0.01, draw_outliers(levels, rng), levels)
    started_s = time.process_time()
    alarms = find_alarms(days).alarms
    elapsed_s = time.process_time() - started_s
    return (
        f"100,000 healthy values with 1% outliers: {len(alarms)} alarms, {elapsed_s:.0f} s of CPU."
    )


def _indices(days: Floats, system: AlarmSystem) -> list[int]:
    return [alarm.index for alarm in find_alarms(days, system).alarms]
