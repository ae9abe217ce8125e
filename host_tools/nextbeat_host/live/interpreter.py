"""From one board's bytes to records in its own clock and the host's, across its restarts."""

from collections.abc import Iterator
from typing import Any

from nextbeat import records
from nextbeat_device import protocol
from nextbeat_host.link import Decoder, Message
from nextbeat_host.link.timeline import Timeline, at_field
from nextbeat_host.live.clock import ClockFit
from nextbeat_host.live.hello import Hello, read_hello
from nextbeat_host.replay.description import ALARM_CAUSES, describe

Record = dict[str, Any]

_HOST_TIMES = ("t", "at", "next", "low", "high")
_BACKWARDS_MS = 1000
_PASSED_OVER = (records.EVENT, records.SUMMARY, protocol.ROWS, protocol.READY)


class Interpreter:
    """Does no I/O. Every record that it gives has `port`, and `host_at`, which never decreases."""

    origin_s = 0.0
    seconds_per_tick = 0.001

    def __init__(self, name: str) -> None:
        self.name = name
        self.decoder = Decoder()
        self.hello: Hello | None = None
        self._restarts = self._count = 0
        self._period_s: float | None = None
        self._host_at = 0.0
        self._timeline = Timeline()
        self._clock = ClockFit()
        self._is_fresh = True

    @property
    def signal(self) -> str:
        """What the board measures, once it has said."""
        return self.hello.settings.signal if self.hello else "events"

    def feed(self, data: bytes, host_s: float) -> list[Record]:
        """The records that `data`, which arrived at `host_s`, completes."""
        found: list[Record] = []
        for message in self.decoder.feed(data):
            if made := list(self._interpret(message, host_s)):
                found += [self.stamp(record, made[-1].get("host_at", host_s)) for record in made]
        return found

    def stamp(self, record: Record, host_s: float) -> Record:
        """Add the port and the host's time."""
        self._host_at = max(self._host_at, round(host_s, 4))
        return record | {"host_at": self._host_at, "port": self.name}

    def summary(self) -> Record:
        """The count, and the health of the link, so far."""
        signal = self.signal if self.hello else None
        known = {"signal": signal, "count": self._count, "period": self._period_s}
        return {"type": "summary", **known, **self._health(), "port": self.name}

    def _interpret(self, message: Message, host_s: float) -> Iterator[Record]:
        record, kind = message.record, message.record[0]
        lost = message.lost
        rebooted = message.restarted or self._has_gone_back(record)
        if rebooted or kind == protocol.START:
            if not self._is_fresh:
                self._restarts += 1
                yield {"type": "restart"}
            if rebooted and not message.restarted:
                # Its new numbers had overtaken the old ones, so all of them were missed.
                self.decoder.lost += message.sequence - lost
                lost = message.sequence
            self._timeline, self._clock, self.hello = Timeline(), ClockFit(), None
            self._count, self._period_s = 0, None
        self._is_fresh = False
        if lost:
            yield {"type": "lost", "records": lost}
        if kind in (protocol.START, protocol.HELLO):
            if self.hello is None:
                self.hello = read_hello(record)
                yield {"type": "hello", **vars(self.hello.settings), "rate_hz": self.hello.rate_hz}
        elif kind == protocol.STATUS and record[1] == 0 and self._timeline.now_ms is None:
            yield self._status(record) | {"t": None, "at": None}  # no sample has come yet
        elif kind not in _PASSED_OVER:
            yield self._timed(self._timeline.unwrap(record), host_s)

    def _has_gone_back(self, record: tuple[int, ...]) -> bool:
        if record[0] != protocol.STATUS or self._timeline.now_ms is None:
            return False
        return (
            _BACKWARDS_MS < (self._timeline.now_ms - record[1]) % records.WRAP < records.WRAP // 2
        )

    def _timed(self, record: tuple[int, ...], host_s: float) -> Record:
        self._clock.add(record[at_field(record[0])] / 1000, host_s)
        described = self._status(record) if record[0] == protocol.STATUS else describe(record, self)
        self._count = described.get("count", self._count)
        self._period_s = described.get("period", self._period_s)
        return described | {
            f"host_{name}": round(self._clock.to_host(described[name]), 4)
            for name in _HOST_TIMES
            if name in described
        }

    def _status(self, record: tuple[int, ...]) -> Record:
        _, at_ms, count, rate_cpm, locked, cause, sensor_faults, faults = record
        drift_ppm = self._clock.drift_ppm
        return {
            "type": "status",
            "t": at_ms / 1000,
            "at": at_ms / 1000,
            "count": count,
            "rate": rate_cpm / 100 if locked else None,
            "locked": bool(locked),
            "cause": ALARM_CAUSES.get(cause),
            "sensor_faults": sensor_faults,
            "faults": faults,
            "drift_ppm": None if drift_ppm is None else round(drift_ppm, 1),
            **self._health(),
        }

    def _health(self) -> Record:
        decoder = self.decoder
        return {
            "received": decoder.received,
            "lost": decoder.lost,
            "damaged": decoder.damaged,
            "restarts": self._restarts,
        }
