"""Run as `python -m benchmarks.periodic_events [--only EXPERIMENT]`."""

import argparse
import re
import sys
from pathlib import Path

from benchmarks.periodic_events import real, simulated
from benchmarks.results import publish

PAGE = Path(__file__).resolve().parents[3] / "firmware_notes" / "periodic_events.md"
EXPERIMENTS = {
    "particles": simulated.particles,
    "sweeps": simulated.sweeps,
    "convergence": simulated.convergence,
    "changing": simulated.changing_period,
    "time": simulated.running_time,
    "steps": real.steps,
    "pulse": real.pulse,
}


def update_page(results: str) -> None:
    """Replace each of the page's tables by the new one whose first heading is the same."""
    table = re.compile(r"^\| (.+?) +\|.*(?:\n\|.*)*", re.MULTILINE)
    fresh = {match[1]: match[0] for match in table.finditer(results)}
    page = PAGE.read_text(encoding="utf-8")
    PAGE.write_text(table.sub(lambda old: fresh.get(old[1], old[0]), page), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description="Reproduce Ghosh, Lucas and Sarkar's experiments.")
    parser.add_argument("--only", choices=EXPERIMENTS, help="run one experiment")
    parser.add_argument("--update-manual", action="store_true", help=f"also rewrite {PAGE.name}")
    args = parser.parse_args()
    tables = []
    for name in [args.only] if args.only else EXPERIMENTS:
        print(f"running {name}", file=sys.stderr)
        tables.append(EXPERIMENTS[name]())
    publish(f"periodic_{args.only or 'events'}", *tables)
    if args.update_manual:
        update_page("\n\n".join(tables))


if __name__ == "__main__":
    main()
