"""Steps and pulse from one wrist. It is not a medical device."""

from nextbeat._canceller import Canceller, Sway
from nextbeat._viper import const
from nextbeat.defaults import PARTICLES, PULSE_PERIOD_MS, SEED
from nextbeat.pedometer import Pedometer
from nextbeat.pulse_monitor import PulseMonitor
from nextbeat.tracker import PeriodTracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from nextbeat._pipeline import Sink


class Wearable:
    """A `Pedometer`, `steps`, that lets a `PulseMonitor`, `pulse`, see through motion.

    Feed each its own sensor, the steps first, with times from one clock. Either may stop: the
    other carries on. `sink`, if given, is called with the records of both, and the pulse's have
    `records.SECOND` added to their kind. The steps count on from `count`, and `period_ms` is the
    pulse's. Allocates only when it is built.

    >>> from math import pi, sin
    >>> wrist = Wearable(counts_per_g=1000, motion_hz=25, light_hz=25)
    >>> for i in range(1000):  # 40 s at 168 steps a minute, which outshine a pulse of 132
    ...     step, beat = sin(2 * pi * i * 168 / 1500), sin(2 * pi * i * 132 / 1500)
    ...     _ = wrist.steps.update(0, 0, round(1000 + 900 * step))
    ...     _ = wrist.pulse.update(round(50000 + 300 * step + 100 * beat))
    >>> round(wrist.steps.rate_cpm / 100), round(wrist.pulse.reading_cpm / 100), wrist.pulse.sure
    (168, 132, True)
    """

    def __init__(
        self,
        counts_per_g: int = 8192,
        channels: int = 1,
        *,
        motion_hz: float = 50,
        light_hz: float = 50,
        period_ms: "tuple[int, int]" = PULSE_PERIOD_MS,
        particles: int = PARTICLES,
        seed: int = SEED,
        sink: "Sink | None" = None,
        tracker: "type[PeriodTracker]" = PeriodTracker,
        count: int = 0,
    ) -> None:
        self.steps = Pedometer(
            motion_hz,
            counts_per_g,
            particles=particles,
            seed=seed,
            sink=sink,
            tracker=tracker,
            count=count,
        )
        sway = Sway(counts_per_g)
        self.steps.detector.tap = sway.update
        self.pulse = PulseMonitor(
            light_hz,
            channels,
            period_ms=period_ms,
            particles=particles,
            seed=seed,
            sink=sink,
            tracker=tracker,
            _canceller=Canceller(sway),
        )
