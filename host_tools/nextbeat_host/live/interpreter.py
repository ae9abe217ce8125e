"""From one board's bytes to records in its own clock and the host's, across its restarts."""

from collections.abc import Iterator

from nextbeat import records
from nextbeat_device import protocol
from nextbeat_host.link import Decoder, Message
from nextbeat_host.link.timeline import Timeline
from nextbeat_host.live.clock import ClockFit
from nextbeat_host.live.hello import read_hello
from nextbeat_host.live.lane import Lane
from nextbeat_host.live.lane import Record as Record
from nextbeat_host.replay.description import describe, signal_of

_HOST_TIMES = ("t", "at", "next", "low", "high")
_PASSED_OVER = (records.EVENT, records.SUMMARY, protocol.ROWS, protocol.READY)


class Interpreter:
    """Does no I/O. Every record that it gives has `port`, and `host_at`, which never decreases."""

    origin_s = 0.0
    seconds_per_tick = 0.001

    def __init__(self, name: str) -> None:
        self.name = name
        self.decoder = Decoder()
        self._restarts = 0
        self._host_at = 0.0
        self._lanes = {0: Lane()}  # by what is added to their kinds
        self._timeline = Timeline()
        self._clock = ClockFit()
        self._is_fresh = True

    @property
    def signal(self) -> str:
        """What the board measures; empty until its records have shown that."""
        first = self._lanes[0]
        if len(self._lanes) > 1:
            return "both"
        return first.hello.settings.signal if first.hello else "pulse" * first.sends_rates

    @property
    def has_settings(self) -> bool:
        """Whether the board has said hello, for each of its sensors."""
        return all(lane.hello for lane in self._lanes.values())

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

    def summaries(self) -> list[Record]:
        """For each signal, the count and the health of the link, so far."""
        return [
            {"type": "summary", "signal": self._signal_of(offset)}
            | {"count": lane.count, "period": lane.period_s, **self._health(), "port": self.name}
            for offset, lane in self._lanes.items()
        ]

    def _interpret(self, message: Message, host_s: float) -> Iterator[Record]:
        record = message.record
        kind = record[0] % records.SECOND
        offset = record[0] - kind
        yield from self._mishaps(message, self._lanes.get(offset, Lane()))
        lane = self._lanes.setdefault(offset, Lane())
        if kind in (protocol.START, protocol.HELLO):
            if lane.hello is None:
                lane.hello = hello = read_hello(record)
                yield {"type": "hello", **vars(hello.settings), "rate_hz": hello.rate_hz}
        elif kind == protocol.STATUS:
            yield from self._status(record, lane, host_s)
        elif kind not in _PASSED_OVER:
            lane.sends_rates |= kind == records.RATE
            described = describe(self._timeline.unwrap(record), self)
            lane.note(described)
            yield self._timed(described | {"signal": self._signal_of(offset)}, host_s)

    def _mishaps(self, message: Message, lane: Lane) -> Iterator[Record]:
        """A restart or a loss just before this message."""
        record, lost = message.record, message.lost
        is_status = record[0] % records.SECOND == protocol.STATUS
        rebooted = message.restarted or (is_status and lane.has_gone_back(record[1]))
        if rebooted or record[0] == protocol.START:
            if not self._is_fresh:
                self._restarts += 1
                yield {"type": "restart"}
            if rebooted and not message.restarted:
                # Its new numbers had overtaken the old ones, so all of them were missed.
                self.decoder.lost += message.sequence - lost
                lost = message.sequence
            self._timeline, self._clock, self._lanes = Timeline(), ClockFit(), {0: Lane()}
        self._is_fresh = False
        if lost:
            yield {"type": "lost", "records": lost}

    def _status(self, record: tuple[int, ...], lane: Lane, host_s: float) -> Iterator[Record]:
        """The time of a sensor that has stopped says nothing of the board's clock."""
        signal = self._signal_of(record[0])
        if lane.is_news(record[1]):
            record = self._timeline.unwrap(record)
        *found, status = lane.status(record, signal)
        lane.note(status)
        drift_ppm = self._clock.drift_ppm
        status["drift_ppm"] = None if drift_ppm is None else round(drift_ppm, 1)
        found.append(status | self._health())
        if signal == "pulse" and (rate := lane.missing_rate(status)):
            found.append(rate)
        yield from found if lane.is_silent else (self._timed(made, host_s) for made in found)

    def _signal_of(self, kind: int) -> str | None:
        return signal_of(kind, self.signal) or None

    def _timed(self, record: Record, host_s: float) -> Record:
        self._clock.add(record["at"], host_s)
        return record | {
            f"host_{name}": round(self._clock.to_host(record[name]), 4)
            for name in _HOST_TIMES
            if name in record
        }

    def _health(self) -> Record:
        decoder = self.decoder
        return {
            "received": decoder.received,
            "lost": decoder.lost,
            "damaged": decoder.damaged,
            "restarts": self._restarts,
        }
