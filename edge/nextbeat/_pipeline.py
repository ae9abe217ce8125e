"""Detector, tracker and K-ADWIN in a row, reporting to a sink."""

from array import array

from nextbeat import records
from nextbeat._checks import check_integer
from nextbeat._viper import const
from nextbeat.kadwin import KAdwin

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable

    from nextbeat._detector import Detector
    from nextbeat._events import Looks
    from nextbeat.defaults import Habits
    from nextbeat.tracker import PeriodTracker

    Sink = Callable[[array[int]], object]

_MASK = const((1 << 29) - 1)
_CENTIMINUTE_MS = const(6_000_000)  # a rate in hundredths per minute is this over the period
_PACE_MEMORY_BEATS = const(128)
_YOUNG_BEATS = const(10)
_PACE_SPREAD_PCT = const(8)  # of the period, where ADWIN's cut would take the whole range

# The words that every record has.
_KIND = const(0)
_FIRST = const(1)
_SECOND = const(2)
# And those of each kind.
_EVENT_HEIGHT = const(3)
_EVENT_BEAT_PCT = const(4)
_EVENT_PERIOD_MS = const(5)
_BEAT_COUNT = const(3)
_BEAT_PERIOD_MS = const(4)
_BEAT_RATE_CPM = const(5)
_BEAT_NEXT_MS = const(6)
_BEAT_LOW_MS = const(7)
_BEAT_HIGH_MS = const(8)
_BEAT_CONFIDENCE_PCT = const(9)
_SUMMARY_PERIOD_MS = const(3)
_SUMMARY_FAULTS = const(4)


class Pipeline:
    """Tracks events, steadies their rate and reports. The results are attributes."""

    _kind_offset = 0  # added to the kind of each record

    def __init__(
        self,
        period_ms: "tuple[int, int]",
        particles: int,
        seed: int,
        habits: "type[Habits]",
        sink: "Sink | None",
        tracker_class: "type[PeriodTracker]",
        count: int,
    ) -> None:
        check_integer("count", count, 0, _MASK)
        self.tracker = tracker = tracker_class(
            period_ms, particles, seed, _habits=habits, _listener=self
        )
        self.locked = False
        self.count = tracker.count = count
        self.period_ms = 0
        self.rate_cpm = 0  # hundredths per minute; 0 without a lock
        self.next_ms = 0
        self.low_ms = 0  # the next beat comes from low_ms to high_ms nine times in ten
        self.high_ms = 0
        self.confidence_pct = 0
        self.now_ms = 0  # of the last sample
        self.faults = 0  # gaps, samples out of range and events out of order
        shortest, longest = tracker.shortest_units, tracker.longest_units
        self._pace = KAdwin(
            shortest, longest, max_width=_PACE_MEMORY_BEATS, spread_pct=_PACE_SPREAD_PCT
        )
        self._pace_is_stale = False
        self._added = 0  # beats, since they were last collected
        self._sink = sink
        self._record = array("i", bytes(4 * records.RECORD_WORDS))

    def summarize(self) -> None:
        """Send a SUMMARY record to the sink."""
        self._record[_SUMMARY_PERIOD_MS] = self.period_ms
        self._record[_SUMMARY_FAULTS] = self.faults
        self._send(records.SUMMARY, self.now_ms, self.count)

    def on_label(self, t_ms: int, height: int) -> None:
        self._pace_is_stale = True
        self.period_ms = self.tracker.period_ms
        if self._sink is not None:
            record = self._record
            record[_EVENT_HEIGHT] = height
            record[_EVENT_BEAT_PCT] = self.tracker.beat_pct
            record[_EVENT_PERIOD_MS] = self.period_ms
            self._send(records.EVENT, t_ms, self.now_ms)

    def on_lock(self, state: int) -> None:
        self.locked = self.tracker.locked
        self.rate_cpm = self.confidence_pct = 0
        self._pace.reset()
        self._send(records.LOCK, self.now_ms, state)

    def on_beat(self) -> None:
        if self._pace_is_stale:  # once an event: held-back beats share one estimate
            self._steady_rate()
        record, tracker = self._record, self.tracker
        self._added += 1 + tracker.missed
        record[_BEAT_COUNT] = self.count = tracker.count
        record[_BEAT_PERIOD_MS] = self.period_ms
        record[_BEAT_RATE_CPM] = self.rate_cpm
        record[_BEAT_NEXT_MS] = self.next_ms = tracker.next_ms
        record[_BEAT_LOW_MS] = self.low_ms = tracker.low_ms
        record[_BEAT_HIGH_MS] = self.high_ms = tracker.high_ms
        record[_BEAT_CONFIDENCE_PCT] = self.confidence_pct = tracker.confidence_pct
        self._send(records.BEAT, tracker.beat_ms, self.now_ms)

    def _collect(self) -> int:
        added, self._added = self._added, 0
        return added

    def _steady_rate(self) -> None:
        self._pace_is_stale = False
        pace, period = self._pace, self.tracker.period_units
        # A window too young to cut would cling to a lock that began at half or twice the rate.
        if pace.width < _YOUNG_BEATS and not 2 * period < 3 * pace.estimate < 4 * period:
            pace.reset()
        changed = pace.update(period)
        period = pace.estimate
        self.rate_cpm = (self.tracker.to_units(_CENTIMINUTE_MS) + (period >> 1)) // period
        if changed:
            self._send(records.CHANGE, self.now_ms, self.rate_cpm)

    def _send(self, kind: int, first: int, second: int) -> None:
        if self._sink is not None:
            record = self._record
            record[_KIND] = kind + self._kind_offset
            record[_FIRST] = first
            record[_SECOND] = second
            self._sink(record)


class SamplePipeline(Pipeline):
    """A pipeline whose events come from a detector."""

    detector: "Detector"

    def update(self, a: int, b: int = 0, c: int = 0, t_ms: int = -1) -> int:
        """Take one sample and return how many beats it added to `count`.

        That is several when a lock confirms the beats before it. Without `t_ms`, samples are
        taken to come at `rate_hz`.
        """
        self._take_sample(a, b, c, t_ms)
        self.now_ms = self.detector.now_ms
        return self._collect() if self._added else 0

    def feed(self, rows: "array[int]", count: int) -> int:
        """`update` for a burst: `count` rows of [t_ms, a, b, c], each value within 24 bits."""
        self._take_rows(rows, count)
        self.now_ms = self.detector.now_ms
        return self._collect() if self._added else 0

    def on_event(self, now_ms: int, t_ms: int, looks: "Looks") -> None:
        self.now_ms = now_ms
        if not self.tracker.update(t_ms, looks):
            self.on_fault()  # it may have been out of order
        self._set_wake()

    def on_wake(self, now_ms: int) -> None:
        self.now_ms = now_ms
        self.tracker.expire(now_ms)

    def on_fault(self) -> None:
        self.faults = (self.tracker.faults + self.detector.faults) & _MASK

    def on_gap(self, now_ms: int, length_ms: int) -> None:
        self._send(records.GAP, now_ms, length_ms)
        self.on_wake(now_ms)

    def _set_wake(self) -> None:
        if self.locked:
            self.detector.wake_at(self.tracker.deadline_ms)

    def _attach(self, detector: "Detector") -> None:
        self.detector = detector
        detector.listener = self
        # Bound once, since a board takes ten times as long to find a method as an attribute.
        self._take_sample, self._take_rows = detector.update, detector.feed
