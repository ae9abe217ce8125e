"""Run the alarms' benchmarks."""

import argparse

import numpy as np

from benchmarks.alarm import cost, real, restless, sensor, series
from benchmarks.results import output_path, publish
from nextbeat_host.analysis.alarm import find_alarms
from nextbeat_host.analysis.alarm.plot import plot_alarms
from nextbeat_host.analysis.plotting import RowAxis


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="simulated series (default 500)")
    parser.add_argument("--host-only", action="store_true", help="leave out the device's alarm")
    args = parser.parse_args()

    days = series.simulate(series.FAULTS.index("drop")).days
    title = "Steps a day, with a drop (simulated)"
    plot_alarms(
        output_path("alarm.png"), RowAxis(np.arange(len(days))), days, find_alarms(days), title
    )
    sections = []
    if not args.host_only:
        sections = [sensor.report("steps"), sensor.report("pulse"), cost.report()]
    simulated = series.report(max(args.runs, len(series.FAULTS)))
    publish(
        "alarm",
        "# Alarms",
        simulated,
        series.long_series(),
        restless.report(),
        real.report(),
        *sections,
    )


if __name__ == "__main__":
    main()
