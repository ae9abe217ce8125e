"""A picture of a series and its alarms."""

from pathlib import Path

from nextbeat_host.analysis.alarm.batch import Watch
from nextbeat_host.analysis.alarm.model import Floats
from nextbeat_host.analysis.plotting import RowAxis, figure

_MOST_LABELS = 20


def plot_alarms(path: Path, axis: RowAxis, values: Floats, watch: Watch, title: str) -> None:
    """Draw the values around their normal level, and below them the chance of a fault."""
    rows = axis.rows
    with figure(path, rows=2, title=title) as (above, below):
        above.plot(rows, values, ".", color="0.35", markersize=3, label="value", rasterized=True)
        above.plot(rows, watch.levels, color="C0", label="normal level")
        low, high = watch.levels - 2 * watch.sigmas, watch.levels + 2 * watch.sigmas
        above.fill_between(rows, low, high, alpha=0.2, label="within 2 sigma", rasterized=True)
        above.set_ylabel("value")
        above.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
        below.sharex(above)
        below.plot(rows, watch.fault_chances, color="C1", linewidth=1)
        axis.label(below)
        above.tick_params(labelbottom=False)
        below.set(ylabel="chance of a fault", ylim=(-0.05, 1.35), yticks=(0, 0.5, 1))
        for alarm in watch.alarms:
            row = float(rows[alarm.index])
            for panel in (above, below):
                panel.axvline(row, color="C3", linewidth=1)
            if len(watch.alarms) <= _MOST_LABELS:
                below.annotate(alarm.cause, (row, 1.05), color="C3", rotation=90, ha="right")
