"""A value that repeats for longer than this series ever would by chance."""

import math

_BY_CHANCE, _SUSPECT = 1e-9, 1e-2
_SHORTEST_RUN = 4  # repeats
_OVER_LONGEST = 3  # slow, rounded series repeat in long runs, not independently


class RepeatWatch:
    """Learns how often the series repeats itself. `stuck` is true during an unheard-of run."""

    def __init__(self) -> None:
        self.run = 0
        self.stuck = False
        self._last = math.nan
        self._values = self._repeats = self._longest = 0

    @property
    def suspect(self) -> bool:
        """Whether the present run is odd enough to explain a fault found in another way."""
        return self._chance() < _SUSPECT

    def forgive(self) -> None:
        """Take the present run as ordinary."""
        self._longest = max(self._longest, self.run)
        self.stuck = False

    def update(self, value: float) -> None:
        """Take the next value."""
        if value == self._last:
            self.run += 1
            unheard_of = self.run >= max(_SHORTEST_RUN, _OVER_LONGEST * self._longest)
            self.stuck = unheard_of and self._chance() < _BY_CHANCE and self._values > 10
            return
        if not self.stuck:
            self._values += self.run + 1
            self._repeats += self.run
            self._longest = max(self._longest, self.run)
        self._last, self.run, self.stuck = value, 0, False

    def _chance(self) -> float:
        return float(((self._repeats + 1) / (self._values + 2)) ** self.run)
