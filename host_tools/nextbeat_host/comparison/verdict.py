"""Tolerances, and the verdict on each stage."""

import dataclasses
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from nextbeat_host.comparison import differences
from nextbeat_host.comparison.differences import Difference, Records
from nextbeat_host.comparison.nudged import NudgedReference
from nextbeat_host.comparison.spool import Spool
from nextbeat_host.replay import replay, settings_for
from nextbeat_host.runtimes import Runtime, open_runtime
from nextbeat_host.settings import SEED_RANGE, Settings
from nextbeat_host.traces import Trace

SEED_FACTOR = 3  # one pair of seeds is a noisy measure of how far apart two runs can be
_OTHER_SEEDS = 4  # at most: runs part seldom, but then for long, and one seed may not show it
_RUN_OF_ITEMS = 8


class _Rule(NamedTuple):
    measure: Callable[[Records, Records, float], Iterator[Difference]]
    unit: str
    # Allowed even where this trace's two seeds happen to agree: `python -m benchmarks.agreement`.
    floor_pct: float
    spare_items: int = 0  # that may differ besides: a short trace has few to average over
    signal: str | None = None  # the only one that has this stage


RULES = {
    "events": _Rule(differences.events, "% unmatched", 2.0, spare_items=2),
    "beats": _Rule(differences.beats, "% unmatched", 10.0, spare_items=4),
    "period": _Rule(differences.period, "%", 1.0),
    "prediction": _Rule(differences.prediction, "% of the period", 1.5),
    "rate": _Rule(differences.rate, "%", 1.0),
    "reading": _Rule(differences.reading, "%", 1.0, signal="pulse"),
    "sure": _Rule(differences.sure, "% unmatched", 10.0, spare_items=4, signal="pulse"),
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
    items: int  # events, beats or readings compared
    parted_at_s: float | None = None  # where a failed stage first goes wrong
    detail: str = ""
    signal: str = ""

    @property
    def passed(self) -> bool:
        return self.value <= self.tolerance


@dataclass(frozen=True)
class Comparison:
    """Each signal's stages, in the order that a sample passes through them."""

    name: str
    stages: tuple[Stage, ...]
    device_records: Sequence[dict[str, Any]]
    reference_records: Sequence[dict[str, Any]]

    @property
    def passed(self) -> bool:
        return all(stage.passed for stage in self.stages)


def compare(
    trace: Trace,
    runtime: Runtime,
    settings: Settings | None = None,
    *,
    progress: Callable[[float], None] | None = None,
    on_disk: bool = False,
) -> Comparison:
    """Run `trace` on `runtime` and, with two seeds, through the reference.

    A stage's tolerance is a floor plus three times what the two seeds differ by on this trace.
    The second seed also nudges the light, by about as much as rounding does. Before a stage fails,
    up to three more are tried, and the one that differs most counts.
    `progress` is told the seconds done in each run. The result's records are lists, or with
    `on_disk`, sequences in temporary files: memory then does not grow with the trace.
    """
    settings = settings or settings_for(trace)
    keep = Spool if on_disk else list
    device = keep(replay(trace, runtime, settings, progress=progress))
    with open_runtime("reference") as reference:
        first = keep(replay(trace, reference, settings, progress=progress))

    def measure(records: Records, signal: str, name: str) -> Iterator[Difference]:
        ours, theirs = ((r for r in run if r["signal"] == signal) for run in (records, first))
        return RULES[name].measure(ours, theirs, trace.seconds_per_tick)

    def located(stage: Stage) -> Stage:
        parting = _first_parting(measure(device, stage.signal, stage.name), stage.tolerance)
        return dataclasses.replace(stage, parted_at_s=parting.t, detail=parting.detail)

    found = {
        (signal, name): _mean_and_count(measure(device, signal, name))
        for signal in (("steps", "pulse") if trace.signal == "both" else (trace.signal,))
        for name, rule in RULES.items()
        if rule.signal in (None, signal) and (name != "alarms" or settings.alarm)
    }
    spreads = dict.fromkeys(found, 0.0)
    for step in range(1, _OTHER_SEEDS + 1):
        reseeded = dataclasses.replace(settings, seed=(settings.seed + step) % (SEED_RANGE[1] + 1))
        other = keep(replay(trace, NudgedReference(), reseeded, progress=progress))
        for key in found:
            spreads[key] = max(spreads[key], _mean_and_count(measure(other, *key))[0])
        stages = [_stage(*key, *found[key], spreads[key]) for key in found]
        if all(stage.passed for stage in stages):
            break
    return Comparison(
        trace.name, tuple(s if s.passed else located(s) for s in stages), device, first
    )


def _stage(signal: str, name: str, value: float, items: int, between_seeds: float) -> Stage:
    rule = RULES[name]
    spare_pct = 100 * rule.spare_items / items if items else 0
    tolerance = rule.floor_pct + min(spare_pct, 50) + SEED_FACTOR * between_seeds
    return Stage(name, value, min(tolerance, 90), rule.unit, between_seeds, items, signal=signal)


def _mean_and_count(found: Iterable[Difference]) -> tuple[float, int]:
    total, count = 0.0, 0
    for difference in found:
        total += difference.pct
        count += 1
    return total / max(count, 1), count


def _first_parting(found: Iterator[Difference], tolerance: float) -> Difference:
    """The first item beyond the tolerance that starts a run beyond it, so not a lone stray."""
    strays: list[Difference] = []
    ahead = deque(islice(found, _RUN_OF_ITEMS - 1))
    while ahead:
        difference = ahead.popleft()
        ahead.extend(islice(found, 1))
        if difference.pct > tolerance:
            if _mean_and_count(ahead)[0] > tolerance:
                return difference
            strays = strays or [difference]
    return strays[0]
