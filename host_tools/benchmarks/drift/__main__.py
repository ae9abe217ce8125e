"""Run as `python -m benchmarks.drift [--only EXPERIMENT]`."""

import argparse
import sys

from benchmarks.drift import clustering, hyperplane, pace, tracking
from benchmarks.results import publish

EXPERIMENTS = {
    "tracking": tracking.run,
    "bayes": hyperplane.run,
    "kmeans": clustering.run,
    "pace": pace.run,
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Reproduce Bifet and Gavalda's experiments.")
    parser.add_argument("--only", choices=EXPERIMENTS, help="run one experiment")
    only = parser.parse_args().only
    for name in [only] if only else EXPERIMENTS:
        print(f"running {name}", file=sys.stderr)
        publish(f"drift_{name}", EXPERIMENTS[name]())


if __name__ == "__main__":
    main()
