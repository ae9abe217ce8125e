"""K-slack: put a stream whose items arrive a little out of order back in time order."""

import heapq
import math
from typing import Generic, TypeVar

from nextbeat_host.errors import InputError

Item = TypeVar("Item")


class KSlack(Generic[Item]):
    """Holds each item until the newest time seen is `slack` past it.

    The slack starts at `slack` and grows to the largest delay seen, up to `max_slack`; all
    three are in the unit of the times. An item older than one already released cannot be put
    in order: it is dropped and counted in `late`. No more than `max_held` items are ever held.
    Items of equal time keep their order of arrival.

    >>> buffer = KSlack(max_slack=5, slack=2)
    >>> [buffer.push(t, name) for t, name in [(2, "b"), (1, "a"), (4, "c"), (0, "late")]]
    [[], [], ['a', 'b'], []]
    >>> buffer.flush(), buffer.late, buffer.slack
    (['c'], 1, 4)
    """

    def __init__(self, max_slack: float, slack: float = 0.0, max_held: int = 100_000) -> None:
        if not 0 <= slack <= max_slack:
            raise InputError(f"slack must be from 0 to max_slack ({max_slack:g}), not {slack:g}")
        if max_held < 1:
            raise InputError(f"max_held must be at least 1, not {max_held}")
        self.slack = slack
        self.late = 0
        """Items dropped because they came too late."""
        self.reordered = 0
        """Items that came out of order and were put right."""
        self._max_slack = max_slack
        self._max_held = max_held
        self._held: list[tuple[float, int, Item]] = []
        self._arrivals = 0
        self._newest = -math.inf
        self._clock = -math.inf
        self._released = -math.inf

    def __len__(self) -> int:
        """The number of items held."""
        return len(self._held)

    def push(self, t: float, item: Item) -> list[Item]:
        """Take an item of time `t`, and return the items that are now due, oldest first."""
        if not math.isfinite(t):
            raise InputError(f"an item's time must be a finite number, not {t}")
        self.slack = min(max(self.slack, self._newest - t), self._max_slack)
        if t < self._released:
            self.late += 1
            return []
        self.reordered += t < self._newest
        self._newest = max(self._newest, t)
        self._arrivals += 1
        heapq.heappush(self._held, (t, self._arrivals, item))
        return self.advance(t)

    def advance(self, now: float) -> list[Item]:
        """Let time pass without an item, so that a quiet stream does not hold back its last."""
        self._clock = max(self._clock, now)
        return self._release(self._clock - self.slack)

    def flush(self) -> list[Item]:
        """Return all that is held, oldest first: the stream has ended."""
        return self._release(math.inf)

    def _release(self, until: float) -> list[Item]:
        due = []
        while self._held and (self._held[0][0] <= until or len(self._held) > self._max_held):
            self._released, _, item = heapq.heappop(self._held)
            due.append(item)
        return due
