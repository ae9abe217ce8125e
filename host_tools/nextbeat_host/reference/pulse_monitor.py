"""The pulse's pipeline: beats, and each second the rate to show or the reason not to."""

from collections import deque
from collections.abc import Iterator

from nextbeat import records
from nextbeat_host.reference.arbiter import Arbiter
from nextbeat_host.reference.belief import Belief
from nextbeat_host.reference.canceller import Canceller
from nextbeat_host.reference.pipeline import Record, SamplePipeline
from nextbeat_host.reference.pulse_detector import PulseDetector
from nextbeat_host.reference.spectrum import Spectrum
from nextbeat_host.settings import Settings

_READING_MS = 1000  # between readings; every other one takes a spectrum
_FIRST_READING_MS = 920
_STALE_MS = 4000
_FIRST_SPECTRUM = 4  # readings
_FIRST_POLARITY = 6  # readings, before which a lock may be on the wrong edge
_SETTLED = 10  # readings, after which "starting" is no reason
_AGREED = 0.12
_STEADY = 0.2  # between the recent beats' rate and the period's
_INFERRED = 0.4  # missed beats that their rate may rest on, for each one seen
_UNEVEN_INFERRED = 0.1  # in an uneven rhythm, a long interval may have hidden none
_SLOW = 55  # a minute: a stride or a sway of the body may come this often
_PURE = 0.305  # a belief's purity, which noise seldom keeps up
_CLEAR_READINGS = 3  # in a row, before uneven beats are taken at their word
_CREDIT = 8  # readings for which the spectrum may go on alone once the beats have agreed
_STILL_CREDIT = 60  # the same where an accelerometer shows that nothing moves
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
        self.tracker.arbiter = self._arbiter = Arbiter(self.detector.shape, settings.period_ms)
        self._readings = self._credit = 0
        self._clear = 0  # readings
        self._reading = 0.0

    def amend(self, record: Record) -> Record:
        """Keep the recent beats, and mark the records that go beside a pedometer's."""
        match record:
            case records.LOCK, *_:
                self._recent.clear()
            case records.BEAT, t_ms, _, count, *_:
                self._recent.append((t_ms, count))
                record += (self.detector.smoothed,) if self._canceller else ()
        kind, *fields = record
        return (kind + records.SECOND, *fields) if self._canceller else record

    def on_wake(self, now_ms: float) -> Iterator[Record]:
        yield from super().on_wake(now_ms)
        if self._due_ms is None:
            self._due_ms = self.grid.first_ms + _FIRST_READING_MS
        if now_ms >= self._due_ms:
            if now_ms - self._due_ms > _STALE_MS:
                self._start_over(-_FIRST_SPECTRUM)
            self._due_ms = now_ms + _READING_MS - (now_ms - self._due_ms) % _READING_MS
            yield self._read(now_ms)

    def _start_over(self, readings: int) -> None:
        self._belief.reset()
        self.detector.shape.forget()
        self._readings, self._credit = readings, 0

    def _read(self, now_ms: float) -> Record:
        self._readings += 1
        if self.detector.leveller.is_flat():
            self._start_over(0)
        elif self._readings >= _FIRST_SPECTRUM and self._readings % 2 == 0:
            self._believe()
        if self._readings >= _FIRST_POLARITY:
            self.detector.polarity.settle(self.tracker.locked)
        reason = self._find_reason(self._weigh_opinions(self._beats_rate(now_ms)))
        return records.RATE, now_ms, 100 * self._reading, records.REASONS.index(reason)

    def _believe(self) -> None:
        belief = self._belief
        belief.update(*self._spectrum.transform())
        if self._canceller:
            self.detector.guide(belief.rate, belief.smoothing, self._stands_alone())

    def _beats_rate(self, now_ms: float) -> float:
        """The beats' own opinion: their recent rate, if most were seen and it is the tracker's."""
        earlier = sum(now_ms - t_ms > _WINDOW_MS for t_ms, _ in self._recent)
        window = list(self._recent)[max(earlier - 1, 0) :]
        if len(window) < 2:
            return 0
        (first_ms, first_count), *_, (last_ms, last_count) = window
        beats = last_count - first_count
        rate = 60_000 * beats / (last_ms - first_ms)
        inferred = _UNEVEN_INFERRED if self._arbiter.is_uneven else _INFERRED
        is_steady = abs(rate * self.period_ms / 60_000 - 1) < _STEADY
        return rate if is_steady and beats < (1 + inferred) * (len(window) - 1) else 0

    def _weigh_opinions(self, beats: float) -> bool:
        """Set the reading from the beats' rate and the spectrum's. Is it fit to show?"""
        believed = self._belief.rate or beats
        apart = abs(beats - believed) / (believed or 1)
        agree = apart < _AGREED and self._belief.rate > 0
        is_clear = self._are_clear(beats)
        is_near = apart <= _STEADY and self._belief.is_sure
        if is_clear and (self._arbiter.is_uneven or not is_near):
            self._reading = beats
        else:
            self._reading = (beats + believed) / 2 if is_clear or agree else believed
        return self._trust(agree and (is_clear or self._are_plausible(beats))) or is_clear

    def _are_clear(self, beats: float) -> bool:
        """Whether the beats need no second opinion. Call it at each reading."""
        shape = self.detector.shape
        self._clear = self._clear + 1 if shape.is_clear else 0
        if not beats or self._arbiter.is_uneven:
            return beats > 0 and self._clear >= _CLEAR_READINGS
        # The spectrum of a sharp, slow pulse is highest at twice or three times its rate.
        is_harmonic = any(abs(self._belief.rate / beats - multiple) < 0.1 for multiple in (2, 3))
        return shape.is_clear or (shape.is_clean and is_harmonic)

    def _are_plausible(self, beats: float) -> bool:
        """Smoothed beats only repeat the spectrum, and uneven or slow ones may be movements."""
        if self.detector.smoothed or self._arbiter.is_uneven:
            return False
        return beats >= _SLOW or self.detector.shape.is_clean

    def _trust(self, is_confirmed: bool) -> bool:
        """Whether to trust the spectrum's rate, given whether the beats confirm it now."""
        has_sway = self._canceller is not None and self._canceller.has_sway
        if is_confirmed:
            self._credit = min(self._credit + 1, _STILL_CREDIT if has_sway else _CREDIT)
            return True
        self._credit = max(self._credit - 1, 0) if has_sway or self._belief.is_sure else 0
        if has_sway and self._belief.is_moving and self._stands_alone():
            return True
        return self._belief.is_sure and self._credit > 0

    def _stands_alone(self) -> bool:
        """Whether the spectrum is sure, and not of a sensor's own noise."""
        belief = self._belief
        return belief.is_sure and (belief.purity > _PURE or not self.detector.is_rough())

    def _find_reason(self, is_fit: bool) -> str | None:
        if self.detector.leveller.is_flat():
            return "saturated" if self.detector.leveller.is_at_top() else "flat"
        is_clean = self.detector.shape.cleanness > 0.5 and not self.detector.smoothed
        if self._arbiter.is_out_of_range and is_clean:
            return "out of range"
        if is_fit:
            return None
        if self._readings < _SETTLED:
            return "starting"
        return "moving" if self.detector.smoothed else "unsteady" if self.tracker.locked else "weak"
