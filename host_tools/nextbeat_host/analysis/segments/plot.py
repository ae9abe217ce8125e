"""Pictures of a series or a pace, and of its segments."""

from pathlib import Path

import numpy as np

from nextbeat_host.analysis.plotting import RowAxis, figure
from nextbeat_host.analysis.segments.automatic import Segment
from nextbeat_host.analysis.segments.pace import Stretch, pair_rates
from nextbeat_host.analysis.segments.series import Floats


def plot_segments(
    path: Path, axis: RowAxis, values: Floats, segments: list[Segment], title: str
) -> None:
    """Draw the values, each segment's line, and the changes. Far outliers sit at the edges."""
    rows = axis.rows
    levels = [level for each in segments for level in (each.first_level, each.last_level)]
    margin = max(np.ptp(levels) / 2, 8 * max(each.spread for each in segments)) or np.inf
    shown = np.clip(values, min(levels) - margin, max(levels) + margin)
    with figure(path, title=title) as (axes,):
        for marker, chosen in (
            (".", shown == values),
            ("^", shown < values),
            ("v", shown > values),
        ):
            axes.plot(
                rows[chosen], shown[chosen], marker, color="0.45", markersize=3, rasterized=True
            )
        for segment in segments:
            ends = [segment.start, segment.stop - 1]
            axes.plot(rows[ends], [segment.first_level, segment.last_level], color="C0")
            if segment.start:
                axes.axvline(float(rows[segment.start]), color="C3", linewidth=1)
        axes.set_ylabel("value")
        axis.label(axes)


def plot_stretches(path: Path, times_s: Floats, stretches: list[Stretch], title: str) -> None:
    """Draw the rate at each beat, and that of each stretch."""
    with figure(path, title=title) as (axes,):
        axes.plot(times_s, pair_rates(times_s), ".", color="0.45", markersize=3, rasterized=True)
        for stretch in stretches:
            rates = np.full(2, stretch.rate_per_minute)
            axes.plot([stretch.start_s, stretch.end_s], rates, "|-", color="C0", linewidth=2)
        axes.set(xlabel="time (s)", ylabel="beats a minute")
