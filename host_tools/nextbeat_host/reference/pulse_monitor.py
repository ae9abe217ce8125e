"""The pulse's pipeline: beats, and each second the rate to show or the reason not to."""

from collections import deque
from collections.abc import Iterator

from nextbeat import records
from nextbeat_host.reference.belief import Belief
from nextbeat_host.reference.canceller import Canceller
from nextbeat_host.reference.pipeline import Record, SamplePipeline
from nextbeat_host.reference.pulse_detector import PulseDetector
from nextbeat_host.reference.spectrum import Spectrum
from nextbeat_host.settings import Settings

_READING_MS = 1000  # between readings; every other one takes a spectrum
_FIRST_READING_MS = 920
_FIRST_SPECTRUM = 4  # readings
_SETTLED = 10  # readings, after which "starting" is no reason
_AGREED = 0.12
_WINDOW_MS = 7700  # of the beats' mean rate, and back to the beat before that
_KEPT_BEATS = 32


class PulseMonitor(SamplePipeline):
    """With a `canceller`, it sees through motion."""

    detector: PulseDetector

    def __init__(self, settings: Settings, canceller: Canceller | None = None) -> None:
        self._canceller, self._spectrum, self._belief = canceller, Spectrum(), Belief()
        super().__init__(settings, PulseDetector(settings.channels, self._spectrum, canceller))
        self._recent: deque[tuple[float, float]] = deque(maxlen=_KEPT_BEATS)  # times and counts
        self._due_ms: float | None = None
        self._readings = 0
        self._reading = 0.0

    def amend(self, record: Record) -> Record:
        """Keep the recent beats, and mark the records that go beside a pedometer's."""
        if record[records.KIND] == records.LOCK:
            self._recent.clear()
        elif record[records.KIND] == records.BEAT:
            self._recent.append((record[records.T_MS], record[records.BEAT_COUNT]))
            record += (self.detector.smoothed,) if self._canceller else ()
        kind, *fields = record
        return (kind + records.SECOND, *fields) if self._canceller else record

    def on_wake(self, now_ms: float) -> Iterator[Record]:
        yield from super().on_wake(now_ms)
        if self._due_ms is None:
            self._due_ms = self.grid.first_ms + _FIRST_READING_MS
        if now_ms >= self._due_ms:
            self._due_ms = now_ms + _READING_MS - (now_ms - self._due_ms) % _READING_MS
            yield self._read(now_ms)

    def _read(self, now_ms: float) -> Record:
        self._readings += 1
        if self.detector.leveller.is_flat():
            self._belief.reset()
            self._readings = 0
        elif self._readings >= _FIRST_SPECTRUM and self._readings % 2 == 0:
            self._believe()
        reason = self._judge(self._recent_rate(now_ms))
        return records.RATE, now_ms, 100 * self._reading, records.REASONS.index(reason)

    def _believe(self) -> None:
        belief = self._belief
        belief.update(*self._spectrum.transform())
        if self._canceller:
            self.detector.guide(belief.rate, belief.smoothing, belief.is_sure)

    def _recent_rate(self, now_ms: float) -> float:
        if len(self._recent) < 2:
            return 0
        earlier = [beat for beat in self._recent if now_ms - beat[0] > _WINDOW_MS]
        first_ms, first_count = earlier[-1] if earlier else self._recent[0]
        last_ms, last_count = self._recent[-1]
        return 60_000 * (last_count - first_count) / (last_ms - first_ms or 1)

    def _judge(self, beats: float) -> str | None:
        """Set the reading from the two opinions, the beats' and the spectrum's; give a reason."""
        belief, leveller = self._belief, self.detector.leveller
        agree = abs(beats - belief.rate) < _AGREED * belief.rate
        self._reading = (beats + belief.rate) / 2 if agree else belief.rate
        if leveller.is_flat():
            return "saturated" if leveller.is_at_top() else "flat"
        if belief.is_sure if self._canceller and self._canceller.has_sway else agree:
            return None
        if self._readings < _SETTLED:
            return "starting"
        return "moving" if self.detector.smoothed else "unsteady" if self.tracker.locked else "weak"
