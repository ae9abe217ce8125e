"""A map of tracks over the fixes that they were made from."""

import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from nextbeat_host.analysis.plotting import figure
from nextbeat_host.analysis.track.points import Position

_MOST_NAMED = 10


def draw_tracks(path: Path, positions: Iterable[Position], geographic: bool, title: str) -> None:
    """Save the map. A ring marks the end of each track."""
    tracks = defaultdict(list)
    for p in positions:
        tracks[p.id].append((p.x, p.y, p.fix.x, p.fix.y))
    with figure(path, title=title) as (axes,):
        lines = []
        for points in tracks.values():
            x, y, fix_x, fix_y = np.array(points).T
            if geographic:
                x = np.unwrap(x, period=360)
                fix_x = x + (fix_x - x + 180) % 360 - 180
            (line,) = axes.plot(x, y)
            axes.plot(fix_x, fix_y, ".", color=line.get_color(), alpha=0.35, markersize=4)
            axes.plot(x[-1], y[-1], "o", color=line.get_color(), markerfacecolor="white")
            lines.append(line)
        if len(tracks) <= _MOST_NAMED:
            axes.legend(lines, [name or "track (dots: as measured)" for name in tracks])
        if geographic:
            axes.set(xlabel="longitude", ylabel="latitude")
            axes.ticklabel_format(useOffset=False)
        else:
            axes.set(xlabel="x, m", ylabel="y, m")
        latitude = math.radians(min(abs(y[0]), 89)) if geographic else 0
        axes.set_aspect(1 / math.cos(latitude), adjustable="datalim")
