"""Undo the wrap of a board's clock and count."""

from nextbeat import records
from nextbeat.records import SECOND, WRAP
from nextbeat_device.protocol import STATUS

_COUNT_FIELD = {records.BEAT: 3, records.SUMMARY: 2, STATUS: 2}
_BEAT_PREDICTION_FIELDS = (6, 7, 8)


def at_field(kind: int) -> int:
    """Where a record of this kind holds `at_ms`."""
    return 2 if kind % SECOND in (records.EVENT, records.BEAT) else 1


def _nearest(wrapped: int, known: int) -> int:
    return known + (wrapped - known + WRAP // 2) % WRAP - WRAP // 2


class Timeline:
    """Unwraps one board's records, in order.

    Each `at_ms` is taken to be within half a wrap (three days) of `now_ms`, which follows the
    records. Set it to bridge a longer silence.
    """

    def __init__(self) -> None:
        self.now_ms: int | None = None
        self._counts: dict[int, int] = {}  # by pipeline

    def advance(self, wrapped_ms: int) -> int:
        """Move `now_ms` to this time, and return it unwrapped."""
        self.now_ms = wrapped_ms if self.now_ms is None else _nearest(wrapped_ms, self.now_ms)
        return self.now_ms

    def unwrap(self, record: tuple[int, ...]) -> tuple[int, ...]:
        """`record`, with times that do not wrap and a count that does not either."""
        (pipeline, kind), words = divmod(record[0], SECOND), list(record)
        at = at_field(kind)
        words[at] = self.advance(words[at])
        if kind in (records.EVENT, records.BEAT):
            # A beat may be credited long after it was measured, but never long before.
            words[1] = _nearest(words[1], words[at] - WRAP * 7 // 16)
        if kind == records.BEAT:
            for field in _BEAT_PREDICTION_FIELDS:
                words[field] = _nearest(words[field], words[1])
        if field := _COUNT_FIELD.get(kind, 0):
            known = self._counts.get(pipeline, words[field])
            words[field] = self._counts[pipeline] = _nearest(words[field], known)
        return tuple(words)
