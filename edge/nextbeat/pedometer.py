"""A step counter that predicts the next step."""

from nextbeat._pipeline import SamplePipeline
from nextbeat._viper import const
from nextbeat.defaults import PARTICLES, SEED, STEP_PERIOD_MS, StepHabits
from nextbeat.step_detector import StepDetector
from nextbeat.tracker import PeriodTracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat._pipeline import Sink


class Pedometer(SamplePipeline):
    """Counts steps in three axes of acceleration, gravity included, in any orientation.

    `sink`, if given, is called with each record (see `nextbeat.records`). Counting starts from
    `count`. Allocates only when it is built.

    >>> steps = Pedometer(rate_hz=50, counts_per_g=1000)
    >>> for i in range(500):  # 19 whole bounces, two a second
    ...     _ = steps.update(0, 0, 1000 + 20 * abs(i % 25 - 12))
    >>> steps.count, round(steps.rate_cpm / 100)
    (19, 120)
    """

    def __init__(
        self,
        rate_hz: float = 50,
        counts_per_g: int = 8192,
        *,
        period_ms: "tuple[int, int]" = STEP_PERIOD_MS,
        particles: int = PARTICLES,
        seed: int = SEED,
        sink: "Sink | None" = None,
        tracker: "type[PeriodTracker]" = PeriodTracker,
        count: int = 0,
    ) -> None:
        super().__init__(period_ms, particles, seed, StepHabits, sink, tracker, count)
        self._attach(StepDetector(rate_hz, counts_per_g))
