"""`nextbeat compare` over the walking and pulse recordings, and how two seeds differ on them."""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.recordings import recordings
from benchmarks.results import markdown_table, publish
from nextbeat_host.comparison import Stage, compare
from nextbeat_host.comparison.verdict import RULES
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import open_trace


def _stages(runtime_name: str, path: Path) -> tuple[Stage, ...]:
    with open_runtime(runtime_name) as runtime:
        return compare(open_trace(str(path)), runtime).stages


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--on", default="python", metavar="RUNTIME")
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="take every Nth recording"
    )
    args = parser.parse_args()
    everything = recordings("steps") + recordings("pulse")
    paths = [r.path for r in everything if r.facts.get("activity") != "none"][:: args.every]
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(functools.partial(_stages, args.on), paths))

    rows = []
    for stages in zip(*results, strict=True):
        seeds = np.percentile([stage.between_seeds for stage in stages], [50, 90])
        device = np.percentile([stage.value for stage in stages], [50, 90])
        name, failures = stages[0].name, sum(not stage.passed for stage in stages)
        rows.append([name, stages[0].unit, RULES[name].floor_pct, *seeds, *device, failures])
    header = ["stage", "unit", "floor", "seeds: median", "90th", "device: median", "90th", "failed"]
    failed = [
        f"{path.name} ({', '.join(stage.name for stage in stages if not stage.passed)})"
        for path, stages in zip(paths, results, strict=True)
        if not all(stage.passed for stage in stages)
    ]
    verdict = f"{len(paths) - len(failed)} of {len(paths)} pass on {args.on}."
    publish("agreement", markdown_table(header, rows), " ".join([verdict, *failed]))


if __name__ == "__main__":
    main()
