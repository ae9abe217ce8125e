"""A picture of a series and its alarms."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.analysis.alarm.batch import Watch
from nextbeat_host.analysis.alarm.model import Floats
from nextbeat_host.analysis.plotting import figure

_MOST_LABELS = 20


def plot_alarms(
    path: Path, rows: NDArray[np.int64], values: Floats, watch: Watch, title: str
) -> None:
    """Draw the values around their normal level, and below them the chance of a fault."""
    with figure(path, rows=2, title=title) as (above, below):
        above.plot(rows, values, ".", color="0.35", markersize=3, label="value", rasterized=True)
        above.plot(rows, watch.levels, color="C0", label="normal level")
        low, high = watch.levels - 2 * watch.sigmas, watch.levels + 2 * watch.sigmas
        above.fill_between(rows, low, high, alpha=0.2, label="within 2 sigma", rasterized=True)
        above.set_ylabel("value")
        above.legend()
        below.sharex(above)
        below.plot(rows, watch.fault_chances, color="C1")
        below.set(xlabel="row", ylabel="chance of a fault", ylim=(-0.05, 1.15))
        for alarm in watch.alarms:
            row = float(rows[alarm.index])
            for panel in (above, below):
                panel.axvline(row, color="C3", linewidth=1)
            if len(watch.alarms) <= _MOST_LABELS:
                below.annotate(f" {alarm.cause}", (row, 1.05), color="C3")
