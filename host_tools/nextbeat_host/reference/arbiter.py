"""Where a clean signal overrules the particles, which expect an even rhythm within their range."""

from collections import deque

from nextbeat_host.reference.particles import Particles
from nextbeat_host.reference.shape import Shape

_REFUTED = -3.0  # nats
_MEMORY = 12  # intervals, in their mean
_PATTERN = 7  # intervals
_UNEVEN_MEMORY = 8
_UNEVEN = 0.32  # share of uneven intervals at which a rhythm is uneven,
_EVEN = 0.17  # and at which it is even again


class Arbiter:
    """A clear beat is a beat, however early. Where many are, the period is their mean interval."""

    def __init__(self, shape: Shape, periods: tuple[float, float]) -> None:
        self._shape = shape
        self._shortest, self._longest = periods
        self._mean = self._last = 0.0
        self._misses = deque([False] * _PATTERN, _PATTERN)
        self._was_clean = False
        self.restart()

    def restart(self) -> None:
        """Take an event after a long silence."""
        self._since = self._uneven = 0.0
        self._intervals = 0
        self.is_uneven = self.is_out_of_range = False

    def review(self, particles: Particles, gap: float) -> None:
        """Amend what `particles` have made of an event `gap` after the last."""
        if self._shape.is_clean and not self._was_clean:  # what came before may have been noise
            self._since, self._intervals = 0.0, 0
        self._was_clean = self._shape.is_clean
        self._since += gap
        if self._shape.is_beat or (self._shape.is_clean and self.is_uneven):
            particles.beat = 1.0
        if particles.beat >= 0.5:
            self._measure(self._since, particles.period)
            self._since = 0.0
        if self.is_out_of_range:
            particles.beat, particles.evidence = 0.0, _REFUTED
        elif self.is_uneven:
            particles.period = min(max(self._mean, self._shortest), self._longest)
            if self._shape.is_clean:
                particles.evidence = max(particles.evidence, 0)

    def count(self, periods: int, interval: float, period: float) -> int:
        """The beats that an interval stands for, which is nearest to `periods` of the period."""
        last, self._last = self._last, interval
        if not self._shape.is_clean:
            return periods
        if periods == 2 and last < 0.75 * period:  # the pause after an early beat
            return 1 if last + interval < 2.5 * period else 2
        if periods == 2 and self.is_uneven:
            return 1 if interval < 1.75 * period else 2
        return periods or int(self._shape.is_beat or self.is_uneven)

    def _measure(self, interval: float, period: float) -> None:
        self._intervals = min(self._intervals + 1, _MEMORY)
        self._mean += (interval - self._mean) / self._intervals
        is_known = self._shape.is_clean or not self._shortest <= interval <= self._longest
        self.is_out_of_range = is_known and not self._shortest <= self._mean <= self._longest
        # Beats missed at random leave the rhythm even. A miss after every other beat does not.
        periods = round(interval / period)
        self._misses.append(periods > 1)
        is_off = abs(interval / period - periods) > 1 / 8
        misses = list(self._misses)
        repeats = any(misses) and misses[2:] == misses[:-2]
        self._judge(self._shape.is_clean and (is_off or repeats))

    def _judge(self, is_off: bool) -> None:
        self._uneven += (is_off - self._uneven) / min(self._intervals + 3, _UNEVEN_MEMORY)
        self.is_uneven = self._uneven > (_EVEN if self.is_uneven else _UNEVEN)
