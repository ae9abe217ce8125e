"""Which beats follow one another, and so which intervals can be trusted."""

from collections import deque
from collections.abc import Mapping
from typing import Any

Record = Mapping[str, Any]

_PAUSE_PERIODS = 4.5  # past this the tracker no longer counts the beats that it missed
_KEPT_GAPS = 64  # a lock may confirm beats from before the last few gaps


class Bouts:
    """Follows one signal's records. A bout ends at a pause, a lost lock or a gap in the samples."""

    def __init__(self) -> None:
        self._last: Record | None = None
        self._gaps_s: deque[float] = deque(maxlen=_KEPT_GAPS)  # the middle of each

    def update(self, record: Record) -> Record | None:
        """For a beat, the one before it in its bout; otherwise None."""
        if record["type"] == "gap":
            self._gaps_s.append(record["t"] - record["length"] / 2)
        elif record["type"] == "lock" and not record["locked"]:
            self._last = None
        elif record["type"] == "beat":
            before, self._last = self._last, record
            if before and 0 < record["t"] - before["t"] < _PAUSE_PERIODS * record["period"]:
                is_cut = any(before["t"] < t < record["t"] for t in self._gaps_s)
                return None if is_cut else before
        return None

    def interval(self, record: Record) -> float | None:
        """`update`, giving the time since the beat before if that is fit for variability."""
        before = self.update(record)
        if before is None or record["count"] != before["count"] + 1:
            return None
        if before.get("smoothed") or record.get("smoothed"):
            return None
        # Without the digits that subtracting two large times leaves.
        return float(f"{record['t'] - before['t']:.6g}")
