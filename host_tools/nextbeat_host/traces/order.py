"""Telling rows that are out of order from a clock that has wrapped or restarted."""

import math
from collections import deque

import numpy as np

from nextbeat_host.traces.clock import Blocks
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import Floats

_RESTART_ROWS = 8


def in_order(blocks: Blocks, step: float, slack: float, reach: float, remarks: Remarks) -> Blocks:
    """Skip rows over `slack` behind the latest time, unless the rows that follow stay behind.

    A row that is given is never taken back. So after one that came early, by up to `reach`,
    it is the rows that it overtook that are skipped.
    """
    sieve = _Sieve(step, slack, reach, remarks)
    for block in blocks:
        if len(kept := sieve.sift(block)):
            yield kept
    sieve.skip_held()


class _Sieve:
    def __init__(self, step: float, slack: float, reach: float, remarks: Remarks) -> None:
        self._step, self._slack, self._reach, self._remarks = step, slack, reach, remarks
        self._latest = self._previous = -math.inf  # the latest time, now and one row ago
        self._held: list[list[float]] = []

    def sift(self, block: Floats) -> Floats:
        latest = np.maximum.accumulate(np.append(self._latest, block[:, 0]))
        if len(block) and not self._held and np.all(block[:, 0] >= latest[1:] - self._slack):
            self._previous, self._latest = latest[-2:].tolist()
            return block
        kept = []
        waiting = deque(block.tolist())
        while waiting:
            row = waiting.popleft()
            if row[0] >= self._latest - (0 if self._held else self._slack):
                self.skip_held()
                self._previous, self._latest = self._latest, max(self._latest, row[0])
                kept.append(row)
                continue
            self._held.append(row)
            if len(self._held) >= self._patience_rows():
                waiting.extendleft(reversed(self._held))
                self._held, self._latest = [], -math.inf
        return np.array(kept)

    def skip_held(self) -> None:
        if self._held:
            which = f"the row with the time {self._held[0][0]:.12g} (out of order)"
            self._remarks.skip(which, len(self._held))
            self._held = []

    def _patience_rows(self) -> float:
        """How many rows must stay behind for the clock itself to have gone back."""
        time = self._held[0][0]
        fall = self._latest - time
        one_came_early = time >= self._previous and fall <= self._reach
        return _RESTART_ROWS + (4 * fall / self._step if one_came_early else 0)
