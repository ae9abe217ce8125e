"""How a series varies between its changes: the kinds of noise, and its size."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nextbeat_host.analysis.segments.robust import median_filter
from nextbeat_host.analysis.segments.series import Floats

_BLOCK, _STRIDE = 48, 8  # values in a local estimate, and between two of them
_CLIP = 2.5  # standard deviations
_CLIPPED_SHARE = 0.9546  # the standard deviation of a unit normal that is clipped there
_QUARTILE = 0.6745  # of a unit normal


class Noise(NamedTuple):
    """White noise plus a wander that keeps `memory` of itself from one sample to the next.

    The variances are such that the step from one value to the next has variance 1.
    """

    name: str
    memory: float
    wander_variance: float  # added at each sample
    white_variance: float

    @property
    def settled_variance(self) -> float:
        """Of the wander in the long run. A random walk never settles: it is part of the level."""
        return self.wander_variance / (1 - self.memory**2) if self.memory < 1 else 0.0


WHITE = Noise("independent", 0.0, 0.0, 0.5)
NOISES = (
    WHITE,
    *(Noise("correlated", memory, (1 + memory) / 2, 0.0) for memory in (0.4, 0.65, 0.85)),
    *(Noise("random walk", 1.0, share, (1 - share) / 2) for share in (0.1, 0.35, 1.0)),
)


def resolution(series: Floats) -> float:
    """The step scale that rounding alone explains. Next to none if the series seldom moves."""
    steps = np.abs(np.diff(series))
    moves = steps[steps > 0]
    if not moves.size:
        return 0.0
    seldom = moves.size < max(5, steps.size / 10)
    return float(moves.min()) * (0.1 if seldom else 0.6)


def step_scale(series: Floats) -> float:
    """The standard deviation of the steps, without the outliers' and the changes'.

    With 30% outliers half of the steps touch one, which is too many for a median. So this starts
    from the smallest quarter, and widens until the steps that it holds are a clipped normal.
    """
    steps = np.diff(series)
    if not steps.any():
        return 0.0
    sizes = np.abs(steps - np.median(steps))
    floor = resolution(series)
    scale = max(float(np.quantile(sizes, 0.25, method="higher")) / _QUARTILE, floor)
    for _ in range(30):
        held = sizes[sizes <= _CLIP * scale] / scale
        wider = scale * float(np.sqrt(np.mean(held**2))) / _CLIPPED_SHARE
        if wider <= scale:
            break
        scale = wider
    return scale


def local_scales(series: Floats) -> Floats:
    """Three step scales for each value: of the values ahead, the least credible, the widest near.

    Each is the whole series' scale unless the neighbourhood clearly differs.
    """
    overall = step_scale(series) or 1.0
    estimates = []
    for start in range(0, len(series), _STRIDE):
        first = max(0, min(start, len(series) - _BLOCK))
        local = step_scale(series[first : first + _BLOCK])
        estimates.append(local or overall)
    # A cluster of outliers inflates a few estimates; a noisier stretch inflates many.
    blocks = median_filter(estimates, _BLOCK // _STRIDE + 1)
    blocks[(overall / 3 < blocks) & (blocks < overall * 1.5)] = overall
    block_of = np.arange(len(series)) // _STRIDE
    ahead = np.append(blocks, blocks[-1])[block_of + 1]
    behind = _BLOCK // _STRIDE
    widest = sliding_window_view(np.pad(blocks, (behind, 1), "edge"), behind + 2).max(axis=1)
    # Without a floor, a run of equal values would pass for a segment of its own.
    least = np.maximum(0.6 * ahead, resolution(series))
    return np.column_stack([np.maximum(ahead, least), least, widest[block_of]])
