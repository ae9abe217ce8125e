"""The layers of a chart: plain data, which charts.js draws.

A layer has a `shape` (a key of SHAPES in charts.js), a `colour` (a variable in page.css), a
`label`, times `x` in order, and what else its shape needs.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nextbeat_host.traces.trace import Floats

Json = dict[str, Any]
Indices = NDArray[np.intp]


class Layers:
    """Makes layers of about `most_items` at most, with times in seconds since `zero_s`."""

    def __init__(self, zero_s: float, seconds_per_tick: float, most_items: int) -> None:
        self.zero_s = zero_s
        self.has_thinned = False
        self._digits = -int(np.floor(np.log10(seconds_per_tick)))
        self._most_items = most_items

    def times(self, times_s: ArrayLike) -> list[float]:
        """As the page has them."""
        return np.round(np.asarray(times_s, dtype=float) - self.zero_s, self._digits).tolist()

    def marks(self, shape: str, colour: str, label: str, x: ArrayLike, **more: Any) -> Json:
        """Separate items. Of too many, the longest spans are kept, or else an even choice."""
        x = np.asarray(x, dtype=float)
        stride = -(-len(x) // self._most_items) | 1  # odd, or one leg's steps would be lost
        kept = np.arange(0, len(x), stride)
        if "end" in more:
            kept = np.sort(np.argsort(x - more["end"], kind="stable")[: self._most_items])
        self.has_thinned |= len(kept) < len(x)
        return self._layer(shape, colour, label, x, kept, more)

    def line(
        self, colour: str, label: str, x: Floats, y: Floats, cuts_s: Floats, **more: Any
    ) -> Json:
        """A line that is drawn across none of `cuts_s`, however it is thinned."""
        kept = extremes(y, more.pop("most_items", self._most_items))
        pieces = np.searchsorted(np.sort(cuts_s), x[kept])
        breaks = (np.flatnonzero(np.diff(pieces)) + 1).tolist()
        return self._layer("line", colour, label, x, kept, {"y": y, **more}) | {"breaks": breaks}

    def _layer(
        self, shape: str, colour: str, label: str, x: Floats, kept: Indices, more: Json
    ) -> Json:
        layer = {"shape": shape, "colour": colour, "label": label, "x": self.times(x[kept])}
        for name, value in more.items():
            if name == "end":
                value = self.times(value[kept])
            elif name == "text":
                value = [value[index] for index in kept]
            elif isinstance(value, np.ndarray):
                value = rounded(value[kept])
            layer[name] = value
        return layer


def extremes(values: Floats, most: int) -> Indices:
    """The places of the lowest and the highest of each group, so that no peak is lost."""
    if len(values) <= most:
        return np.arange(len(values))
    group = -(-2 * len(values) // most)
    groups = np.pad(values, (0, -len(values) % group), "edge").reshape(-1, group)
    starts = np.arange(len(groups)) * group
    ends = [0, len(values) - 1]
    return np.unique(np.r_[starts + groups.argmin(axis=1), starts + groups.argmax(axis=1), ends])


def rounded(values: Floats) -> list[float]:
    """Enough digits to draw, and no more: the page has to hold hours of them."""
    if np.array_equal(values, np.rint(values)) and np.all(np.abs(values) < 2**53):
        return values.astype(np.int64).tolist()
    return [float(f"{value:.5g}") for value in values.tolist()]
