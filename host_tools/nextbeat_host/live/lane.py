"""What is known of one sensor of a board, and what its status records imply."""

from collections.abc import Iterator
from typing import Any

from nextbeat import records
from nextbeat_host.live.hello import Hello
from nextbeat_host.replay.description import ALARM_CAUSES

Record = dict[str, Any]

_BACKWARDS_MS = 1000
_STATUSES_WITHOUT_RATE = 3  # after which the board is taken to be of a release that sends none


class Lane:
    """Takes one pipeline's records, in order."""

    def __init__(self) -> None:
        self.hello: Hello | None = None
        self.count = 0
        self.period_s: float | None = None
        self.sends_rates = False
        self.is_silent = False  # whether the last status came with no new sample
        self.at_s: float | None = None  # of the last sample known
        self._status_at_ms = 0  # as it was sent; 0 is before any sample
        self._statuses = 0  # with new samples
        self._lock_state = "no rhythm"

    def has_gone_back(self, at_ms: int) -> bool:
        """Whether a status of this time shows that the board's clock began again."""
        if self.at_s is None:
            return False
        back_ms = (round(self.at_s * 1000) - at_ms) % records.WRAP
        return _BACKWARDS_MS < back_ms < records.WRAP // 2

    def note(self, record: Record) -> None:
        """Take a record as it is described."""
        self.count = record.get("count", self.count)
        self.period_s = record.get("period", self.period_s)
        if record["type"] != "alarm":  # which may come by the board's clock, with no sample
            self.at_s = record["at"]
        if record["type"] == "lock" and not record["locked"]:
            self._lock_state = record["state"]

    def is_news(self, at_ms: int) -> bool:
        """Whether a status of this time tells of new samples."""
        return at_ms != self._status_at_ms

    def status(self, record: tuple[int, ...], signal: str | None) -> Iterator[Record]:
        """An unwrapped STATUS as a dict, after the news that the samples stopped or came again."""
        _, at_ms, count, rate_cpm, locked, cause, sensor_faults, faults = record
        was_silent, self.is_silent = self.is_silent, not self.is_news(at_ms % records.WRAP)
        self._status_at_ms = at_ms % records.WRAP
        self._statuses += not self.is_silent
        at_s = self.at_s if self.is_silent else at_ms / 1000
        common = {"signal": signal, "t": at_s, "at": at_s}
        if self.is_silent != was_silent:
            yield {"type": "stopped" if self.is_silent else "resumed", **common}
        yield {
            "type": "status",
            **common,
            "count": count,
            "rate": rate_cpm / 100 if locked else None,
            "locked": bool(locked),
            "silent": self.is_silent,
            "cause": ALARM_CAUSES.get(cause),
            "sensor_faults": sensor_faults,
            "faults": faults,
        }

    def missing_rate(self, status: Record) -> Record | None:
        """The `rate` record of a pulse monitor that has no samples, or that never sends one."""
        if not self.is_silent and (self.sends_rates or self._statuses < _STATUSES_WITHOUT_RATE):
            return None
        reason = "no samples" if self.is_silent else None if status["rate"] else self._lock_state
        reading = {"rate": None if reason else status["rate"], "sure": not reason, "reason": reason}
        return {"type": "rate", "signal": "pulse", "at": status["at"], **reading}
