"""Tolerances, and the verdict on each stage."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nextbeat_host.comparison import differences
from nextbeat_host.comparison.differences import Difference, Records
from nextbeat_host.replay import replay, settings_for
from nextbeat_host.runtimes import Runtime, open_runtime
from nextbeat_host.settings import SEED_RANGE, Settings
from nextbeat_host.traces import Trace

SEED_FACTOR = 3  # one pair of seeds is a noisy measure of how far apart two runs can be
_RUN_OF_ITEMS = 8


class _Rule(NamedTuple):
    measure: Callable[[Records, Records, float], list[Difference]]
    unit: str
    # Allowed even where this trace's two seeds happen to agree: `python -m benchmarks.agreement`.
    floor_pct: float
    spare_items: int = 0  # that may differ besides: a short trace has few to average over


RULES = {
    "events": _Rule(differences.events, "% unmatched", 2.0, spare_items=2),
    "beats": _Rule(differences.beats, "% unmatched", 10.0, spare_items=4),
    "period": _Rule(differences.period, "%", 1.0),
    "prediction": _Rule(differences.prediction, "% of the period", 1.5),
    "rate": _Rule(differences.rate, "%", 1.0),
    "alarms": _Rule(differences.alarms, "% unmatched", 0.0),
}


@dataclass(frozen=True)
class Stage:
    """The mean difference between device and reference at one stage, and what is allowed."""

    name: str
    value: float
    tolerance: float
    unit: str
    between_seeds: float  # the same difference between two seeds of the reference
    items: int  # events or beats compared
    parted_at_s: float | None = None  # where a failed stage first goes wrong
    detail: str = ""

    @property
    def passed(self) -> bool:
        return self.value <= self.tolerance


@dataclass(frozen=True)
class Comparison:
    """One trace's stages, in the order that a sample passes through them."""

    name: str
    stages: tuple[Stage, ...]
    device_records: list[dict[str, Any]]
    reference_records: list[dict[str, Any]]

    @property
    def passed(self) -> bool:
        return all(stage.passed for stage in self.stages)


def compare(
    trace: Trace,
    runtime: Runtime,
    settings: Settings | None = None,
    *,
    progress: Callable[[float], None] | None = None,
) -> Comparison:
    """Run `trace` on `runtime` and, with two seeds, through the reference.

    A stage's tolerance is a floor plus three times what the two seeds differ by on this trace.
    `progress` is told the seconds done in each of the three runs.
    """
    settings = settings or settings_for(trace)
    reseeded = dataclasses.replace(settings, seed=(settings.seed + 1) % (SEED_RANGE[1] + 1))
    device = list(replay(trace, runtime, settings, progress=progress))
    with open_runtime("reference") as reference:
        first = list(replay(trace, reference, settings, progress=progress))
        second = list(replay(trace, reference, reseeded, progress=progress))
    stages = tuple(
        _judge(
            name,
            rule.measure(device, first, trace.seconds_per_tick),
            rule.measure(second, first, trace.seconds_per_tick),
        )
        for name, rule in RULES.items()
        if name != "alarms" or settings.alarm
    )
    return Comparison(trace.name, stages, device, first)


def _judge(name: str, found: Sequence[Difference], seeds: Sequence[Difference]) -> Stage:
    rule = RULES[name]
    spare_pct = 100 * rule.spare_items / max(len(found), 1) if found else 0
    tolerance = rule.floor_pct + min(spare_pct, 50) + SEED_FACTOR * _mean(seeds)
    stage = Stage(name, _mean(found), min(tolerance, 90), rule.unit, _mean(seeds), len(found))
    if stage.passed:
        return stage
    parting = _first_parting(found, stage.tolerance)
    return dataclasses.replace(stage, parted_at_s=parting.t, detail=parting.detail)


def _mean(found: Sequence[Difference]) -> float:
    return float(np.mean([difference.pct for difference in found])) if found else 0.0


def _first_parting(found: Sequence[Difference], tolerance: float) -> Difference:
    """The first item beyond the tolerance that starts a run beyond it, so not a lone stray."""
    beyond = [i for i, difference in enumerate(found) if difference.pct > tolerance]
    runs = (i for i in beyond if _mean(found[i + 1 : i + _RUN_OF_ITEMS]) > tolerance)
    return found[next(runs, beyond[0])]
