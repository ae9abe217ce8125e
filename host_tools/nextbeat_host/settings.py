"""What a pipeline is built with, on every runtime and in the reference."""

from dataclasses import dataclass

from nextbeat import defaults
from nextbeat_host.errors import InputError

__all__ = ["Settings"]

SIGNALS = ("steps", "pulse", "both", "events")
PARTICLE_RANGE = (4, 1024)
SEED_RANGE = (0, (1 << 29) - 1)
PERIOD_RANGE_MS = (8, 1 << 24)
WIDEST_PERIOD_RATIO = 64
DEFAULT_PERIOD_MS = {
    "steps": defaults.STEP_PERIOD_MS,
    "pulse": defaults.PULSE_PERIOD_MS,
    "both": defaults.PULSE_PERIOD_MS,
}


@dataclass(frozen=True)
class Settings:
    """The same settings and samples give the same records. Bad ones raise InputError.

    For the signal "both", `channels` and `period_ms` are the pulse's.
    """

    signal: str
    channels: int
    counts_per_g: int  # 0 without an accelerometer
    period_ms: tuple[int, int]  # shortest and longest; in the trace's ticks for events
    particles: int = defaults.PARTICLES
    seed: int = defaults.SEED
    alarm: bool = False  # also watch for a dead, stuck or jumped sensor

    def __post_init__(self) -> None:
        if self.signal not in SIGNALS:
            raise InputError(f"signal must be one of {', '.join(SIGNALS)}, not {self.signal!r}")
        check_within("particles", self.particles, PARTICLE_RANGE)
        check_within("seed", self.seed, SEED_RANGE)
        low, high = self.period_ms
        shortest, longest = PERIOD_RANGE_MS
        if not shortest <= low < high <= min(longest, low * WIDEST_PERIOD_RATIO):
            raise InputError(
                f"the period range {low}:{high} ms must rise, lie within {shortest}:{longest} ms "
                f"and span at most a factor of {WIDEST_PERIOD_RATIO}"
            )
        if self.alarm and self.signal == "events":
            raise InputError("event times have no sensor level to watch: leave out --alarm")


def check_within(field: str, value: int, limits: tuple[int, int]) -> None:
    """Raise InputError unless `value` lies within `limits`."""
    if not limits[0] <= value <= limits[1]:
        raise InputError(f"{field} must be from {limits[0]} to {limits[1]}, not {value}")
