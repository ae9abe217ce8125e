"""The mean rate of the beats in the last 8 s."""

from array import array

from nextbeat._viper import const, micropython, ptr32

_MASK = const((1 << 29) - 1)
_CENTIMINUTE_MS = const(6_000_000)
_WINDOW_MS = const(7700)  # and back to the beat before that
_KEPT = const(32)


class RecentBeats:
    """The times and counts of the beats since the lock, in a ring."""

    def __init__(self) -> None:
        self._times_ms = array("i", bytes(4 * _KEPT))
        self._counts = array("i", bytes(4 * _KEPT))
        self._newest = self._kept = 0

    def add(self, t_ms: int, count: int) -> None:
        self._newest = newest = (self._newest + 1) % _KEPT
        self._times_ms[newest] = t_ms
        self._counts[newest] = count
        if self._kept < _KEPT:
            self._kept += 1

    def clear(self) -> None:
        self._kept = 0

    @micropython.viper
    def rate_cpm(self, now_ms: int, inferred_pct: int) -> int:
        """0 without two beats, or if so many in a hundred more were only inferred."""
        times_ms = ptr32(self._times_ms)
        counts = ptr32(self._counts)
        first = newest = int(self._newest)
        for _ in range(int(self._kept) - 1):
            if (now_ms - times_ms[first]) & _MASK > _WINDOW_MS:
                break
            first = (first - 1) & (_KEPT - 1)
        span_ms = (times_ms[newest] - times_ms[first]) & _MASK
        beats = (counts[newest] - counts[first]) & _MASK
        seen = (newest - first) & (_KEPT - 1)
        if not span_ms or 100 * (beats - seen) >= inferred_pct * seen:
            return 0
        return _CENTIMINUTE_MS * beats // span_ms
