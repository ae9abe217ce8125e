"""A pulse monitor that predicts the next beat. It is not a medical device."""

from nextbeat import records
from nextbeat._arbiter import Arbiter
from nextbeat._belief import Belief
from nextbeat._pipeline import SamplePipeline
from nextbeat._recent import RecentBeats
from nextbeat._spectrum import Spectrum
from nextbeat._viper import const
from nextbeat.defaults import PARTICLES, PULSE_PERIOD_MS, SEED, PulseHabits
from nextbeat.pulse_detector import PulseDetector
from nextbeat.tracker import PeriodTracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat._canceller import Canceller
    from nextbeat._pipeline import Sink

_MASK = const((1 << 29) - 1)
_READING_MS = const(1000)  # between readings; every other one takes a spectrum
_FIRST_READING_MS = const(920)  # so that a reading is there for a display that ticks in seconds
_STALE_MS = const(4000)  # without samples, after which the rate before says too little
_FIRST_SPECTRUM = const(4)  # readings
_FIRST_POLARITY = const(6)  # readings, before which a lock may be on the wrong edge
_SETTLED = const(10)  # readings, after which "starting" is no reason
_AGREED_PCT = const(12)
_STEADY_PCT = const(20)  # between the recent beats' rate and the period's
_INFERRED_PCT = const(40)  # missed beats that their rate may rest on, for each hundred seen
_UNEVEN_INFERRED_PCT = const(10)  # in an uneven rhythm, a long interval may have hidden none
_SLOW_CPM = const(5500)  # a stride or a sway of the body may come this often
_PURE_Q12 = const(1250)  # a belief's purity, which noise seldom keeps up
_CLEAR_READINGS = const(3)  # in a row, before uneven beats are taken at their word
_CREDIT = const(8)  # readings for which the spectrum may go on alone once the beats have agreed
_STILL_CREDIT = const(60)  # the same where an accelerometer shows that nothing moves

# Words of a record.
_BEAT_SMOOTHED = const(10)
_RATE_REASON = const(3)


class PulseMonitor(SamplePipeline):
    """Follows the pulse in one optical channel, or in a camera's mean red, green and blue.

    `reading_cpm` is the best guess at the rate over the last 8 s, renewed each second. Show it
    while `sure`; otherwise `reason` is a word that says why not.

    Give a camera's means with a fraction, as `nextbeat.frame.frame_means` does. `sink`, if given,
    is called with each record (see `nextbeat.records`). Counting starts from `count`. Allocates
    only when it is built.

    >>> pulse = PulseMonitor(rate_hz=30)
    >>> pulse.sure, pulse.reason
    (False, 'starting')
    >>> for i in range(600):  # 20 s, one sharp fall a second
    ...     _ = pulse.update(50000 + 10 * (i % 30))
    >>> pulse.sure, round(pulse.reading_cpm / 100)
    (True, 60)
    """

    detector: PulseDetector

    def __init__(
        self,
        rate_hz: float = 30,
        channels: int = 1,
        *,
        period_ms: "tuple[int, int]" = PULSE_PERIOD_MS,
        particles: int = PARTICLES,
        seed: int = SEED,
        sink: "Sink | None" = None,
        tracker: "type[PeriodTracker]" = PeriodTracker,
        count: int = 0,
        _canceller: "Canceller | None" = None,
    ) -> None:
        super().__init__(period_ms, particles, seed, PulseHabits, sink, tracker, count)
        self.reading_cpm = 0  # hundredths per minute; 0 before there is one
        self.sure = False
        self.reason: str | None = "starting"
        self.smoothed = False  # whether the last beat was timed through a narrow filter
        self._canceller = _canceller
        self._spectrum = spectrum = Spectrum(_canceller.history if _canceller else None)
        self._belief = Belief()
        self._recent = RecentBeats()
        self._clear = 0  # readings
        self._due_ms = -1  # the next reading
        self._readings = self._credit = 0
        self._kind_offset = records.SECOND if _canceller else 0
        self._attach(PulseDetector(rate_hz, channels, _spectrum=spectrum, _canceller=_canceller))
        self.tracker.arbiter = self._arbiter = Arbiter(self.detector.shape, self.tracker)

    def on_lock(self, state: int) -> None:
        self._recent.clear()
        SamplePipeline.on_lock(self, state)

    def on_beat(self) -> None:
        self._recent.add(self.tracker.beat_ms, self.tracker.count)
        self._record[_BEAT_SMOOTHED] = self.smoothed = self.detector.smoothed
        SamplePipeline.on_beat(self)

    def on_wake(self, now_ms: int) -> None:
        SamplePipeline.on_wake(self, now_ms)
        if self._due_ms < 0:
            self._due_ms = (now_ms + _FIRST_READING_MS) & _MASK
        elif not 0 < (self._due_ms - now_ms) & _MASK <= _READING_MS:
            late_ms = (now_ms - self._due_ms) & _MASK
            self._due_ms = (now_ms + _READING_MS - late_ms % _READING_MS) & _MASK
            if late_ms > _STALE_MS:  # the spectrum must first lose the light from before the gap
                self._start_over(-_FIRST_SPECTRUM)
            self._read()
        self._set_wake()

    def _set_wake(self) -> None:
        wake_ms = self.tracker.deadline_ms
        is_sooner = self.locked and (self._due_ms - wake_ms) & _MASK < _READING_MS
        self.detector.wake_at(wake_ms if is_sooner else self._due_ms)

    def _start_over(self, readings: int) -> None:
        self._belief.reset()
        self.detector.shape.forget()
        self._readings, self._credit = readings, 0

    def _read(self) -> None:
        self._readings += 1 if self._readings <= _SETTLED else -1
        if self.detector.leveller.is_flat():
            self._start_over(0)
        elif self._readings >= _FIRST_SPECTRUM and not self._readings & 1:
            self._believe()
        if self._readings >= _FIRST_POLARITY:
            self.detector.polarity.settle(self.locked)
        self.reason = self._find_reason(self._weigh_opinions(self._beats_cpm()))
        self.sure = self.reason is None
        self._record[_RATE_REASON] = records.REASONS.index(self.reason)
        self._send(records.RATE, self.now_ms, self.reading_cpm)

    def _believe(self) -> None:
        spectrum, belief = self._spectrum, self._belief
        spectrum.transform()
        belief.update(spectrum.light, spectrum.motion)
        if self._canceller is not None:
            self.detector.guide(belief.rate_cpm, belief.smoothing_q8, self._stands_alone())

    def _beats_cpm(self) -> int:
        """The beats' own opinion: their recent rate, if that is the tracker's too."""
        inferred_pct = _UNEVEN_INFERRED_PCT if self._arbiter.is_uneven else _INFERRED_PCT
        rate_cpm = self._recent.rate_cpm(self.now_ms, inferred_pct)
        pace_pct = rate_cpm // 100 * self.period_ms // 600
        return rate_cpm if abs(pace_pct - 100) < _STEADY_PCT else 0

    def _weigh_opinions(self, beats_cpm: int) -> bool:
        """Set `reading_cpm` from the beats' rate and the spectrum's. Is it fit to show?"""
        believed_cpm = self._belief.rate_cpm or beats_cpm
        apart_pct = 100 * abs(beats_cpm - believed_cpm) // (believed_cpm + 1)
        agree = apart_pct < _AGREED_PCT and self._belief.rate_cpm > 0
        is_clear = self._are_clear(beats_cpm)
        is_near = apart_pct <= _STEADY_PCT and self._belief.is_sure
        if is_clear and (self._arbiter.is_uneven or not is_near):
            self.reading_cpm = beats_cpm
        elif is_clear or agree:
            self.reading_cpm = (beats_cpm + believed_cpm) >> 1
        else:
            self.reading_cpm = believed_cpm
        agree = agree and (is_clear or self._are_plausible(beats_cpm))
        return self._trust(agree) or is_clear

    def _are_clear(self, beats_cpm: int) -> bool:
        """Whether the beats need no second opinion. Call it at each reading."""
        shape = self.detector.shape
        self._clear = self._clear + (self._clear < _CLEAR_READINGS) if shape.is_clear else 0
        if not beats_cpm or self._arbiter.is_uneven:
            return beats_cpm > 0 and self._clear == _CLEAR_READINGS
        # The spectrum of a sharp, slow pulse is highest at twice or three times its rate.
        multiple_pct = 100 * self._belief.rate_cpm // beats_cpm
        is_harmonic = 150 < multiple_pct < 350 and (multiple_pct + 10) % 100 < 20
        return shape.is_clear or (shape.is_clean and is_harmonic)

    def _are_plausible(self, beats_cpm: int) -> bool:
        """Smoothed beats only repeat the spectrum, and uneven or slow ones may be movements."""
        if self.detector.smoothed or self._arbiter.is_uneven:
            return False
        return beats_cpm >= _SLOW_CPM or self.detector.shape.is_clean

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
        return belief.is_sure and (belief.purity_q12 > _PURE_Q12 or not self.detector.is_rough())

    def _find_reason(self, is_fit: bool) -> "str | None":
        if self.detector.leveller.is_flat():
            return "saturated" if self.detector.leveller.is_at_top() else "flat"
        is_clean = self.detector.shape.cleanness_q8 > 128 and not self.detector.smoothed
        if self._arbiter.is_out_of_range and is_clean:
            return "out of range"
        if is_fit:
            return None
        if self._readings < _SETTLED:
            return "starting"
        return "moving" if self.detector.smoothed else "unsteady" if self.locked else "weak"
