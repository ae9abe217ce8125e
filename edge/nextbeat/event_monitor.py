"""The tracker and K-ADWIN for events that something else detects."""

from nextbeat._pipeline import Pipeline
from nextbeat._viper import const
from nextbeat.defaults import PARTICLES, SEED, Habits
from nextbeat.tracker import PeriodTracker

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array

    from nextbeat._pipeline import Sink

_MASK = const((1 << 29) - 1)


class EventMonitor(Pipeline):
    """Follows the rhythm in a stream of event times: a reed switch's, say.

    `sink`, if given, is called with each record (see `nextbeat.records`). Counting starts from
    `count`. Allocates only when it is built.

    >>> wheel = EventMonitor(period_ms=(100, 2000))
    >>> sum(wheel.update(400 * turn) for turn in range(30)), wheel.period_ms
    (30, 400)
    >>> wheel.expire(now_ms=20000)
    >>> wheel.locked, wheel.rate_cpm
    (False, 0)
    """

    def __init__(
        self,
        period_ms: "tuple[int, int]",
        *,
        particles: int = PARTICLES,
        seed: int = SEED,
        sink: "Sink | None" = None,
        tracker: "type[PeriodTracker]" = PeriodTracker,
        count: int = 0,
    ) -> None:
        super().__init__(period_ms, particles, seed, Habits, sink, tracker, count)

    def update(self, t_ms: int) -> int:
        """Take an event and return how many beats it added to `count`."""
        self.now_ms = t_ms & _MASK
        self.tracker.update(t_ms)
        self.faults = self.tracker.faults
        return self._collect()

    def expire(self, now_ms: int) -> None:
        """End the lock if the events have stopped. Call it now and then while there are none."""
        self.now_ms = now_ms & _MASK
        self.tracker.expire(now_ms)

    def feed(self, rows: "array[int]", count: int) -> int:
        """`update` for a burst: `count` rows of [t_ms, 0, 0, 0]."""
        beats = row = 0
        while row < count:
            beats += self.update(rows[4 * row])
            row += 1
        return beats
