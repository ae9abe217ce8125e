"""A picture of a series, its estimate, its changes and the window's width."""

from pathlib import Path

from numpy.typing import ArrayLike

from nextbeat_host.analysis.drift.changes import Drift
from nextbeat_host.analysis.plotting import figure


def plot_drift(path: Path, values: ArrayLike, drift: Drift, title: str = "") -> None:
    """Draw what `follow_drift(values)` found, as .png, .svg or .pdf."""
    with figure(path, rows=2, title=title) as (level, window):
        level.plot(values, ".", color="0.7", markersize=2, label="values", rasterized=True)
        level.plot(drift.estimates, label="K-ADWIN")
        for i, change in enumerate(drift.changes):
            level.axvline(change.index, color="C3", linewidth=0.8, label=None if i else "change")
        level.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
        window.sharex(level)
        window.plot(drift.widths)
        window.set(xlabel="position in the series", ylabel="values in the window")
