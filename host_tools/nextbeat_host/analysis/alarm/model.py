"""The five states, the moves between them, and how those are learned."""

import enum

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


class State(enum.IntEnum):
    """What the source of a series is doing. BROKEN and ZERO_LONG are faults."""

    NORMAL = 0
    OUTLIER = 1
    ZERO_ONCE = 2
    BROKEN = 3
    ZERO_LONG = 4


NORMAL, OUTLIER, ZERO_ONCE, BROKEN, ZERO_LONG = range(5)

ZERO_WHEN_BROKEN = 0.1  # the thesis's p_z, to which it gives no value

_VALUES_BEFORE_LEARNING = 100
_LEAST, _MOST = 0.01, 0.8
_ZERO_STAYS = 0.75
# Unless as published: faults are rarer, and outliers come in runs, as a weekend's do.
_RARE_BREAK, _RAREST_BREAK = 1e-3, 1e-5
_OUTLIER_STAYS = 0.2


def transition_matrix(p12: float, p13: float, p14: float, p35: float, p22: float) -> Floats:
    """The thesis's matrix (5.39), in its names. A row that would pass 1 is scaled back."""
    matrix = np.array(
        [
            [0, p12, p13, p14, 0],
            [0, p22, 2 * p13, p14, 0],
            [0, 3 * p12, 0, 0, p35],
            [0, 0, 0, 1, 0],
            [0, p12, 0, p14, _ZERO_STAYS],
        ]
    )
    leaving = matrix.sum(axis=1)
    room = np.where(np.arange(5) == BROKEN, 1, 1 - _LEAST)
    matrix *= np.minimum(1, room / leaving)[:, None]
    matrix[:, NORMAL] = 1 - matrix.sum(axis=1)
    return matrix


class Transitions:
    """Counts the moves between the likeliest states, and estimates `matrix` from them."""

    def __init__(self, as_published: bool) -> None:
        self._as_published = as_published
        self._counts = np.zeros((5, 5))
        self._seen = 0
        self._state = NORMAL
        self._set(0.05, 0.05, 0.01 if as_published else _RARE_BREAK, 0.3)

    def restart(self) -> None:
        """The source is normal again. What was learned stays."""
        self._state = NORMAL

    def observe(self, state: int) -> None:
        """Count the move to `state`."""
        self._counts[self._state, state] += 1
        self._state = state
        self._seen += 1
        if self._seen < _VALUES_BEFORE_LEARNING:
            return
        counts = self._counts
        if self._as_published:
            p14 = _bounded(counts[:, BROKEN].sum() / self._seen)
        elif self._seen % 10:
            return
        else:  # a tenth of a break is assumed, and staying broken is no new break
            breaks = counts[:, BROKEN].sum() - counts[BROKEN, BROKEN]
            p14 = min(max(_RAREST_BREAK, (breaks + 0.1) / self._seen), _RARE_BREAK)
        shares = counts / np.maximum(1, counts.sum(axis=1, keepdims=True))
        self._set(
            _bounded(shares[NORMAL, OUTLIER]),
            _bounded(shares[NORMAL, ZERO_ONCE]),
            p14,
            _bounded(shares[ZERO_ONCE, ZERO_LONG]),
        )

    def _set(self, p12: float, p13: float, p14: float, p35: float) -> None:
        p22 = p12 if self._as_published else max(p12, _OUTLIER_STAYS)
        self.matrix = transition_matrix(p12, p13, p14, p35, p22)


def _bounded(share: float) -> float:
    return min(max(_LEAST, share), _MOST)


def outlier_density(value: float, levels: Floats) -> Floats:
    """The thesis's (5.17): two thirds uniform up to 1.5 times the level, then a Pareto tail."""
    knees = 1.5 * np.maximum(levels, 1e-100)
    return 2 / 3 / knees * (knees / np.maximum(value, knees)) ** 3


def draw_outliers(levels: Floats, rng: np.random.Generator) -> Floats:
    """One draw from `outlier_density` for each level."""
    shares = rng.random(len(levels))
    return 1.5 * levels * np.where(shares < 2 / 3, 1.5 * shares, (3 - 3 * shares) ** -0.5)


def systematic_sample(weights: Floats, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """`count` indices, each about as often as its weight says, and never one of weight 0."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (np.arange(1, count + 1) - rng.random()) / count * totals[-1])
