"""Simulated recordings whose true beat times are known. A seed gives the same trace each time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nextbeat_host.traces.options import STANDARD_GRAVITY, ReadOptions
from nextbeat_host.traces.reader import trace_from_arrays
from nextbeat_host.traces.trace import Floats, Trace

__all__ = ["pulse", "walk"]

_BREATHS_PER_S = 0.25


def walk(
    duration_s: float = 30,
    cadence_spm: float = 110,
    rate_hz: float = 50,
    seed: int = 1,
    *,
    pace_change: tuple[float, float] | None = None,
    amplitude_g: float = 0.3,
    asymmetry: float = 0.15,
    jitter: float = 0.02,
    noise_g: float = 0.02,
    up: Sequence[float] = (0.3, 0.5, 0.8),
    still_s: float = 0,
) -> tuple[Trace, Floats]:
    """An accelerometer on a walker, and the time of each step's vertical peak.

    `pace_change` is (time in s, new cadence). `asymmetry` is how much stronger one leg is than
    the mean, `jitter` the spread of the steps as a share of the period, `up` the vertical in the
    sensor's axes, and `still_s` the time spent standing before the first step.
    """
    rng = np.random.default_rng(seed)
    t_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    steps_s = _beat_times(rng, still_s, duration_s, cadence_spm, pace_change, jitter, 0)
    leg = (-1.0) ** np.arange(len(steps_s))
    steps_s += leg * 0.05 * asymmetry * 60 / cadence_spm
    phase = 2 * np.pi * np.interp(t_s, steps_s, np.arange(len(steps_s)))
    strengths = (1 + asymmetry * leg) * rng.normal(1, 0.06, len(steps_s))
    strength = np.interp(t_s, steps_s, strengths)
    if still_s:
        strength *= np.clip((t_s - steps_s[1]) / (steps_s[1] - steps_s[0]) * 4 + 2, 0, 1)

    vertical = np.cos(phase) + 0.3 * np.cos(2 * phase) + 0.12 * np.cos(3 * phase)
    forward = 0.5 * np.sin(phase + 0.4) + 0.15 * np.sin(2 * phase)
    sideways = 0.35 * np.sin(phase / 2) + 0.1 * np.sin(1.5 * phase)
    body_g = amplitude_g * strength[:, None] * np.column_stack([vertical, forward, sideways])
    body_g[:, 0] += 1
    axes = np.linalg.qr(np.column_stack([up, np.eye(3)]))[0]
    axes *= np.sign(axes[:, 0] @ np.asarray(up))
    values = STANDARD_GRAVITY * (body_g @ axes.T + rng.normal(0, noise_g, body_g.shape))

    trace = trace_from_arrays("simulated walk", "steps", t_s, values, ReadOptions(units="m/s^2"))
    understood = f"a simulated walk at {cadence_spm:g} steps a minute; {rate_hz:g} Hz"
    return replace(trace, understood=understood), _within(steps_s, still_s, t_s[-1])


def pulse(
    duration_s: float = 30,
    bpm: float = 72,
    rate_hz: float = 30,
    channels: int = 3,
    seed: int = 1,
    *,
    pace_change: tuple[float, float] | None = None,
    variability: float = 0.03,
    second_wave: float = 0.35,
    drift: float = 1.0,
    noise: float = 0.03,
    rising: bool = False,
) -> tuple[Trace, Floats]:
    """A fingertip on a camera (3 channels) or an optical sensor (1), and each systolic peak's time.

    `variability` is the spread of the intervals as a share of the period, half of it in time with
    the breath. `second_wave`, `drift` and `noise` are in heights of the pulse. The light falls at
    each pulse unless `rising`.
    """
    rng = np.random.default_rng(seed)
    t_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    beats_s = _beat_times(rng, 0, duration_s, bpm, pace_change, 0.7 * variability, variability)
    volume = np.zeros_like(t_s)
    for beat_s, period_s in zip(beats_s, np.gradient(beats_s), strict=True):
        near = slice(*np.searchsorted(t_s, [beat_s - period_s, beat_s + 2 * period_s]))
        age = (t_s[near] - beat_s) / np.sqrt(period_s)  # systole shortens less than the period
        first = np.exp(-0.5 * (age / np.where(age < 0, 0.06, 0.11)) ** 2)
        second = second_wave * np.exp(-0.5 * ((age - 0.32) / 0.1) ** 2)
        volume[near] += rng.normal(1, 0.05) * (first + second)
    breath = np.sin(2 * np.pi * _BREATHS_PER_S * t_s)
    wander = 0.3 * breath + np.sin(2 * np.pi * 0.03 * t_s + rng.uniform(0, 2 * np.pi))
    light = (1 if rising else -1) * volume * (1 + 0.1 * breath) + drift * wander

    levels, heights = ([205, 42, 12], [2.0, 1.1, 0.2]) if channels == 3 else ([110_000], [900])
    noisy = light[:, None] + rng.normal(0, noise, (len(t_s), channels))
    trace = trace_from_arrays("simulated pulse", "pulse", t_s, levels + noisy * heights)
    sensor = "a camera" if channels == 3 else "an optical sensor"
    understood = f"a simulated fingertip on {sensor} at {bpm:g} bpm; {rate_hz:g} Hz"
    return replace(trace, understood=understood), _within(beats_s, 0, t_s[-1])


def _beat_times(
    rng: np.random.Generator,
    start_s: float,
    end_s: float,
    per_minute: float,
    pace_change: tuple[float, float] | None,
    jitter: float,
    breath_depth: float,
) -> Floats:
    """Beats from just before `start_s` to just after `end_s`."""
    times_s = [start_s - 30 / per_minute]
    while times_s[-1] < end_s or len(times_s) < 3:
        now_s = times_s[-1]
        pace = pace_change[1] if pace_change and now_s >= pace_change[0] else per_minute
        breath = breath_depth * np.sin(2 * np.pi * _BREATHS_PER_S * now_s)
        times_s.append(now_s + 60 / pace * np.exp(breath + rng.normal(0, jitter)))
    return np.array(times_s)


def _within(times_s: Floats, start_s: float, end_s: float) -> Floats:
    return times_s[(times_s >= start_s) & (times_s <= end_s)]
