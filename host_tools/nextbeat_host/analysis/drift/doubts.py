"""Where ADWIN keeps its guarantee, and the answer still misleads."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nextbeat_host.analysis.drift.changes import Change, Floats, best_split, without_outliers
from nextbeat_host.reference.adwin import MIN_SIDE

_STANDARD_ERRORS = 4.5  # the best of all splits of steady noise seldom has more
_MOST_CORRELATION = 0.99
# Of a change, the share that lies between the nearest quarters of the stretches on either side:
# a step has all of it there, and a slope a quarter.
_SHARP = 0.6


def unreported_step(values: Floats, changes: Sequence[Change]) -> int | None:
    """The start of the plainest new level inside a stretch that ADWIN left whole, if any."""
    plainest, start = _STANDARD_ERRORS, None
    first = 0
    for stretch in _stretches(values, changes):
        if len(stretch) >= 2 * MIN_SIDE:
            split = best_split(stretch)
            if (size := _step_size(stretch[:split], stretch[split:])) > plainest:
                plainest, start = size, first + split
        first += len(stretch)
    return start


def gradual_changes(values: Floats, changes: Sequence[Change]) -> int:
    """How many of the changes are no step, but a piece of a slope or of a wander."""
    count = 0
    for before, after in pairwise(_stretches(values, changes)):
        near = after[: len(after) // 4 + 1].mean() - before[-(len(before) // 4 + 1) :].mean()
        count += abs(near) < _SHARP * abs(after.mean() - before.mean())
    return int(count)


def _stretches(values: Floats, changes: Sequence[Change]) -> list[Floats]:
    scaled = values / (np.abs(values).max() or 1)
    return np.split(without_outliers(scaled), [change.index for change in changes])


def _step_size(before: Floats, after: Floats) -> float:
    """In standard errors, which are wider where each value resembles the last."""
    step = abs(float(after.mean() - before.mean()))
    if min(len(before), len(after)) < MIN_SIDE or np.ptp([*before, *after]) == 0:
        return 0.0
    noise = np.concatenate([before - before.mean(), after - after.mean()])
    if not (squares := float(noise @ noise)):
        return math.inf
    correlation = min(max(float(noise[1:] @ noise[:-1]) / squares, 0), _MOST_CORRELATION)
    variance = squares / (len(noise) - 2) * (1 + correlation) / (1 - correlation)
    return step / math.sqrt(variance * (1 / len(before) + 1 / len(after)))
