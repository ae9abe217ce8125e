"""Pictures for the analyses and the benchmarks, drawn without a display."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.errors import InputError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SUFFIXES = (".png", ".svg", ".pdf")
_LONGEST_DATE = len("2024-01-31 12:00:00")
_STYLE = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "grid.alpha": 0.25,
    "legend.fontsize": "small",
    # A dollar sign in a file's or a column's name stays text.
    "text.parse_math": False,
}


@dataclass(frozen=True)
class RowAxis:
    """The row of each value of a series, and its date if there are dates."""

    rows: NDArray[np.int64]
    dates: Sequence[str] = ()

    def label(self, axes: "Axes") -> None:
        """Name the horizontal axis, and put the dates under the rows' numbers."""
        axes.set_xlabel("row")
        if self.dates:
            axes.locator_params(axis="x", nbins=7, integer=True)
            axes.xaxis.set_major_formatter(self._tick)

    def _tick(self, row: float, _: float) -> str:
        position = min(int(np.searchsorted(self.rows, row)), len(self.rows) - 1)
        date = self.dates[position] if self.rows[position] == row else ""
        return f"{row:.0f}\n" + date[:_LONGEST_DATE].replace(" ", "\n", 1)


def check_picture_path(path: Path) -> None:
    """Raise unless a picture can be drawn and saved there."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot draw to {path}: end its name in {', '.join(_SUFFIXES)}")
    if not path.parent.is_dir():
        raise InputError(f"cannot draw to {path}: make the folder {path.parent} first")
    require("matplotlib", "plot")


@contextmanager
def figure(path: Path, rows: int = 1, columns: int = 1, title: str = "") -> Iterator[list["Axes"]]:
    """Give a grid of axes, row by row, and save the picture when the block ends."""
    matplotlib = require("matplotlib", "plot")
    size_inches = (max(9.0, 4.2 * columns), max(4.5, 3.0 * rows))
    with matplotlib.rc_context(_STYLE):
        picture = require("matplotlib.figure", "plot").Figure(size_inches, layout="constrained")
        axes = list(picture.subplots(rows, columns, squeeze=False).flat)
        if title:
            picture.suptitle(title)
        yield axes
        for panel in axes:
            for axis in (panel.xaxis, panel.yaxis):
                # The labels of a logarithmic axis are formulas, which the style above turns off.
                if axis.get_scale() == "log" and hasattr(axis.get_major_formatter(), "set_base"):
                    axis.set_major_formatter("{x:g}")
                    axis.set_minor_formatter("")
        try:
            picture.savefig(path, dpi=120)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}; name another file") from error
