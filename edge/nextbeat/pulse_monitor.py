"""A pulse monitor that predicts the next beat. It is not a medical device."""

from nextbeat._pipeline import SamplePipeline
from nextbeat._viper import const
from nextbeat.defaults import PARTICLES, PULSE_PERIOD_MS, SEED, PulseHabits
from nextbeat.pulse_detector import PulseDetector
from nextbeat.tracker import PeriodTracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat._pipeline import Sink


class PulseMonitor(SamplePipeline):
    """Follows the pulse in one optical channel, or in a camera's mean red, green and blue.

    Give a camera's means with a fraction, as `nextbeat.frame.frame_means` does. `sink`, if given,
    is called with each record (see `nextbeat.records`). Counting starts from
    `count`. Allocates only when it is built.

    >>> pulse = PulseMonitor(rate_hz=30)
    >>> for i in range(600):  # 20 s, one sharp fall a second
    ...     _ = pulse.update(50000 + 10 * (i % 30))
    >>> pulse.locked, round(pulse.rate_cpm / 100)
    (True, 60)
    """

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
    ) -> None:
        super().__init__(period_ms, particles, seed, PulseHabits, sink, tracker, count)
        self._attach(PulseDetector(rate_hz, channels))
