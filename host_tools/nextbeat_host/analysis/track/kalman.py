"""The static and the constant-velocity Kalman filter, for fixes at irregular times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from nextbeat_host.analysis.track.noise import NoiseEstimate
from nextbeat_host.analysis.track.points import Vector
from nextbeat_host.errors import InputError

# A walker who turns a corner every ten or twenty seconds, and a thing that is rarely moved.
DEFAULT_PROCESS_NOISE = {"velocity": 0.15, "static": 0.01}


@dataclass(frozen=True)
class Motion:
    """How things move and how well they are measured. The defaults suit a walking person."""

    model: Literal["velocity", "static"] = "velocity"
    process_noise: float | None = None
    """Q: the variance gained each second by the velocity (m^2/s^3), or in the static model by
    the position (m^2/s). None takes the model's default; 0 is the article's filter."""
    noise_m: float | None = None
    """The standard deviation of a fix on each axis. None estimates it from the fixes."""
    velocity_noise_mps: float = 0.5
    """The standard deviation of a measured velocity on each axis."""
    start_speed_mps: float = 1.5
    """The standard deviation of the velocity on each axis, before anything is known of it."""

    def __post_init__(self) -> None:
        if self.model not in DEFAULT_PROCESS_NOISE:
            raise InputError(f"model must be velocity or static, not {self.model!r}")
        for name, value, least in (
            ("process noise", self.process_noise, 0),
            ("noise", self.noise_m, 1e-6),
            ("velocity noise", self.velocity_noise_mps, 1e-6),
            ("start speed", self.start_speed_mps, 0),
        ):
            if value is not None and not least <= value <= 1e12:
                raise InputError(f"the {name} must be from {least:g} to 1e+12, not {value:g}")


WALKING = Motion()


class PositionFilter:
    """One thing's position and velocity, on straight axes in metres.

    All axes have the same noise, so they share one covariance of position and velocity. The
    static model is the same filter with a velocity that is known to be zero.
    """

    def __init__(self, motion: Motion = WALKING) -> None:
        self.t = -math.inf
        self.position: Vector = ()
        self.velocity: Vector = ()
        self.noise_m = motion.noise_m or 0.0
        """The standard deviation of a fix, as given or as last estimated."""
        q = motion.process_noise
        q = DEFAULT_PROCESS_NOISE[motion.model] if q is None else q
        moving = motion.model == "velocity"
        self._position_q, self._velocity_q = (0.0, q) if moving else (q, 0.0)
        self._measured_velocity_variance = motion.velocity_noise_mps**2
        self._noise = NoiseEstimate(self._velocity_q) if motion.noise_m is None else None
        self._position_variance = 0.0
        self._covariance = 0.0
        self._velocity_variance = motion.start_speed_mps**2 if moving else 0.0

    @property
    def error_m(self) -> float:
        """The standard deviation of the position on each axis, if the model holds."""
        return math.sqrt(self._position_variance)

    def update(
        self, t: float, position: Sequence[float], velocity: Sequence[float] | None = None
    ) -> None:
        """Take a position measured at `t` seconds, and the velocity if that was measured too."""
        if not all(map(math.isfinite, (t, *position, *(() if velocity is None else velocity)))):
            raise InputError("a fix has a value that is missing or not finite: leave that fix out")
        if t < self.t:
            raise InputError(f"a fix at {t:g} s follows one at {self.t:g} s: reorder with KSlack")
        if self._noise is not None:
            self.noise_m = self._noise.update(t, tuple(position))
        if self.position:
            self._predict(t - self.t)
            self._measure_position(position)
        else:
            self.position, self.velocity = tuple(position), (0.0,) * len(position)
            self._position_variance = self.noise_m**2
        if velocity is not None:
            self._measure_velocity(velocity)
        self.t = t

    def _predict(self, dt: float) -> None:
        q = self._velocity_q
        self.position = _moved(self.position, self.velocity, dt)
        self._position_variance += dt * (
            2 * self._covariance + dt * self._velocity_variance + q * dt**2 / 3 + self._position_q
        )
        self._covariance += dt * (self._velocity_variance + q * dt / 2)
        self._velocity_variance += q * dt

    def _measure_position(self, measured: Sequence[float]) -> None:
        noise_variance = self.noise_m**2
        total = self._position_variance + noise_variance
        position_gain, velocity_gain = self._position_variance / total, self._covariance / total
        self._correct(_moved(measured, self.position, -1), position_gain, velocity_gain)
        self._velocity_variance = max(0, self._velocity_variance - velocity_gain * self._covariance)
        self._covariance = velocity_gain * noise_variance
        self._position_variance = position_gain * noise_variance

    def _measure_velocity(self, measured: Sequence[float]) -> None:
        noise_variance = self._measured_velocity_variance
        total = self._velocity_variance + noise_variance
        position_gain, velocity_gain = self._covariance / total, self._velocity_variance / total
        self._correct(_moved(measured, self.velocity, -1), position_gain, velocity_gain)
        self._position_variance = max(0, self._position_variance - position_gain * self._covariance)
        self._covariance = position_gain * noise_variance
        self._velocity_variance = velocity_gain * noise_variance

    def _correct(self, innovation: Vector, position_gain: float, velocity_gain: float) -> None:
        self.position = _moved(self.position, innovation, position_gain)
        self.velocity = _moved(self.velocity, innovation, velocity_gain)


def _moved(start: Sequence[float], step: Sequence[float], times: float) -> Vector:
    return tuple(a + times * b for a, b in zip(start, step, strict=True))
