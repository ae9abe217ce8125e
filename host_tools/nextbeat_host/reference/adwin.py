"""ADWIN: Bifet and Gavalda, "Learning from Time-Changing Data with Adaptive Windowing" (2007)."""

import math

import numpy as np

from nextbeat_host.errors import InputError

MIN_SIDE = 5  # values on each side of a cut
BUCKETS_PER_SIZE = 5


class Adwin:
    """Keeps the longest recent window whose mean has not changed.

    The exact form keeps every value and tries every cut. With `exact=False` it is ADWIN2, which
    merges old values into buckets as the device does and tries only the cuts between them.
    `max_width=None` lifts the cap, and `spread` is `spread_pct` in the unit of the values. The
    other settings are those of `nextbeat.Adwin`.
    """

    _since_change: float  # values; infinite until the first change

    def __init__(
        self,
        low: float,
        high: float,
        *,
        delta: float = 0.002,
        max_width: int | None = 1000,
        spread_pct: float = 0,
        spread: float | None = None,
        exact: bool = True,
    ) -> None:
        if not 0 < high - low < math.inf:
            raise InputError(f"low must be below high, and both finite, not {low} and {high}")
        if not 0 < delta < 1:
            raise InputError(f"delta is a probability: give one between 0 and 1, not {delta}")
        self.low, self.high = low, high
        self._delta = delta
        self._max_width = max_width or math.inf
        self._spread_pct = spread_pct
        self._spread = high - low if spread is None else spread
        self._exact = exact
        self.reset()

    def update(self, value: float) -> bool:
        """Take one value; return True when it reveals a change, once for each change."""
        self._insert((min(max(value, self.low), self.high) - self.low) / (self.high - self.low))
        self._since_change += 1
        # A cut that leaves all but a few of the values since the last change only trims that one.
        if not self._cut() or self.width + MIN_SIDE > self._since_change:
            return False
        self._since_change = 0
        return True

    def reset(self) -> None:
        """Forget every value."""
        # Row i holds the count, sum and sum of squares of the newest i buckets, scaled to 0..1.
        self._totals = np.zeros((1, 3))
        self._since_change = math.inf

    @property
    def width(self) -> int:
        """The number of values in the window."""
        return int(self._totals[-1, 0])

    @property
    def estimate(self) -> float:
        """The window's mean; `low` while it is empty."""
        return self.low + (self.high - self.low) * self._totals.item(-1, 1) / max(self.width, 1)

    @property
    def variance(self) -> float:
        """The window's variance."""
        _, mean, mean_square = (self._totals[-1] / max(self.width, 1)).tolist()
        return (self.high - self.low) ** 2 * max(mean_square - mean**2, 0.0)

    def _insert(self, level: float) -> None:
        """Add a bucket of one value, merge the oldest two of any crowded size, keep the cap."""
        totals = np.zeros((len(self._totals) + 1, 3))
        np.add(self._totals, (1, level, level * level), out=totals[1:])
        size, between = 1, BUCKETS_PER_SIZE
        while (
            not self._exact
            and between + 1 < len(totals)
            and totals[between + 1, 0] - totals[between, 0] == size
        ):
            totals[between:-1] = totals[between + 1 :]
            totals = totals[:-1]
            size *= 2
            between += BUCKETS_PER_SIZE - 1
        self._totals = totals[:-1] if totals[-1, 0] > self._max_width else totals

    def _cut(self) -> bool:
        """Drop the older side of the newest cut whose means differ, if there is one."""
        width, total, squares = self._totals[-1].tolist()
        if width < 2 * MIN_SIDE:
            return False
        variance = max(squares / width - (total / width) ** 2, 0.0)
        log = math.log(2 * math.log(width) / self._delta)
        spread = self._spread_pct / 100 * self.estimate if self._spread_pct else self._spread
        spread /= self.high - self.low

        newer, newer_sum = self._totals[MIN_SIDE:-1, 0], self._totals[MIN_SIDE:-1, 1]
        older = width - newer
        m = newer * older / width
        difference = np.abs(newer_sum / newer - (total - newer_sum) / older)
        bound = np.sqrt(2 * variance * log / m) + 2 * spread * log / 3 / m
        (cuts,) = ((difference > bound) & (older >= MIN_SIDE)).nonzero()
        if len(cuts):
            self._totals = self._totals[: MIN_SIDE + cuts[0] + 1]
        return len(cuts) > 0
