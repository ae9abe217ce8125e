"""A picture of a series, its estimate, its changes and the window's width."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.analysis.drift.changes import Drift
from nextbeat_host.analysis.plotting import RowAxis, figure


def plot_drift(
    path: Path, values: ArrayLike, drift: Drift, title: str = "", axis: RowAxis | None = None
) -> None:
    """Draw what `follow_drift(values)` found, as .png, .svg or .pdf."""
    axis = axis or RowAxis(np.arange(len(drift.estimates)))
    rows = axis.rows
    with figure(path, rows=2, title=title) as (level, window):
        level.plot(rows, values, ".", color="0.55", markersize=3, label="values", rasterized=True)
        level.plot(rows, drift.estimates, label="K-ADWIN")
        for i, change in enumerate(drift.changes):
            row = float(rows[change.index])
            level.axvline(row, color="C3", linewidth=0.8, label=None if i else "change")
        level.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
        window.sharex(level)
        window.plot(rows, drift.widths)
        window.set_ylabel("values in the window")
        axis.label(window)
        level.tick_params(labelbottom=False)
        level.set_ylabel("value")
