"""`nextbeat compare` over the sets of recordings, and how two seeds differ on them."""

import argparse
import functools
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.recordings import Recording, recordings
from benchmarks.results import markdown_table, publish
from nextbeat_host.comparison import Stage, compare
from nextbeat_host.comparison.verdict import RULES
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import ReadOptions, open_trace

_SETS = ("steps", "pulse", "motion", "rhythm", "camera")
_OPENING_S = 100  # of the last three sets, which are long
_HEADER = ["stage", "unit", "floor", "seeds: median", "90th", "device: median", "90th", "failed"]


def _stages(runtime_name: str, name: str, recording: Recording) -> tuple[Stage, ...]:
    with open_runtime(runtime_name) as runtime, tempfile.TemporaryDirectory() as folder:
        path = recording.path if name in _SETS[:2] else recording.opening(_OPENING_S, Path(folder))
        options = ReadOptions(signal="steps" if name == "steps" else "pulse")
        return compare(open_trace(str(path), options), runtime).stages


def _report(runtime_name: str, name: str, every: int) -> list[str]:
    chosen = [r for r in recordings(name) if r.facts.get("activity") != "none"][::every]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(functools.partial(_stages, runtime_name, name), chosen))
    rows = []
    for stages in zip(*results, strict=True):
        seeds = np.percentile([stage.between_seeds for stage in stages], [50, 90])
        device = np.percentile([stage.value for stage in stages], [50, 90])
        first, failures = stages[0], sum(not stage.passed for stage in stages)
        rows.append(
            [first.name, first.unit, RULES[first.name].floor_pct, *seeds, *device, failures]
        )
    failed = [
        f"{recording.path.name}: {stage.name} {stage.value:.1f}, allowed {stage.tolerance:.1f}"
        for recording, stages in zip(chosen, results, strict=True)
        for stage in stages
        if not stage.passed
    ]
    passed = sum(all(stage.passed for stage in stages) for stages in results)
    verdict = f"{passed} of {len(chosen)} pass on {runtime_name}."
    return [f"## {name}", markdown_table(_HEADER, rows), "\n".join([verdict, *failed])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--on", default="python", metavar="RUNTIME")
    parser.add_argument("--only", nargs="+", choices=_SETS, default=_SETS)
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="take every Nth recording"
    )
    args = parser.parse_args()
    for name in args.only:
        publish(f"agreement-{name}", *_report(args.on, name, args.every))


if __name__ == "__main__":
    main()
