"""Simulated recordings whose true beat times are known. A seed gives the same trace each time."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from nextbeat_host.traces.options import STANDARD_GRAVITY, ReadOptions
from nextbeat_host.traces.reader import trace_from_arrays
from nextbeat_host.traces.trace import Floats, Trace

__all__ = ["pulse", "run", "run_rows", "walk"]

_BREATHS_PER_S = 0.25
_FINE_HZ = 200  # a run is made at this rate, and each sensor samples it
_CLIMB_S = 40  # the time constant of the heart's answer to a run
_BLOOD_LAG_S = 0.06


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
    steps_s = _beat_times(rng, still_s, duration_s, _pace(cadence_spm, pace_change), jitter, 0)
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
    values = _as_sensed(rng, body_g, up, noise_g)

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
    pace = _pace(bpm, pace_change)
    beats_s = _beat_times(rng, 0, duration_s, pace, 0.7 * variability, variability)
    volume = _blood_volume(rng, t_s, beats_s, second_wave)
    breath = np.sin(2 * np.pi * _BREATHS_PER_S * t_s)
    wander = 0.3 * breath + np.sin(2 * np.pi * 0.03 * t_s + rng.uniform(0, 2 * np.pi))
    light = (1 if rising else -1) * volume * (1 + 0.1 * breath) + drift * wander

    levels, heights = ([205, 42, 12], [2.0, 1.1, 0.2]) if channels == 3 else ([110_000], [900])
    noisy = light[:, None] + rng.normal(0, noise, (len(t_s), channels))
    trace = trace_from_arrays("simulated pulse", "pulse", t_s, levels + noisy * heights)
    sensor = "a camera" if channels == 3 else "an optical sensor"
    understood = f"a simulated fingertip on {sensor} at {bpm:g} bpm; {rate_hz:g} Hz"
    return replace(trace, understood=understood), _within(beats_s, 0, t_s[-1])


def run(
    duration_s: float = 150,
    cadence_spm: float = 160,
    bpm: tuple[float, float] = (75, 182),
    rate_hz: float = 50,
    seed: int = 1,
    *,
    light_hz: float | None = None,
    rest_s: float = 20,
    artefact: float = 3,
) -> tuple[Trace, Floats, Floats]:
    """A wrist with both sensors that rests and then runs, its steps' times and its beats' times.

    The heart climbs from the first of `bpm` towards the second, by default through the cadence.
    `artefact` is the size (RMS) of the motion in the light, in sizes of the pulse. The light is
    sampled at `light_hz`, or with the acceleration at `rate_hz`.
    """
    rows, steps_s, beats_s = run_rows(
        duration_s, cadence_spm, bpm, (rate_hz, light_hz or rate_hz), seed, rest_s, artefact
    )
    options = ReadOptions(units="m/s^2")
    trace = trace_from_arrays("simulated run", "both", rows[:, 0], rows[:, 1:], options)
    understood = (
        f"a simulated wrist at {cadence_spm:g} steps a minute from {rest_s:g} s, "
        f"its pulse from {bpm[0]:g} towards {bpm[1]:g} bpm; {rate_hz:g} Hz"
    )
    return replace(trace, understood=understood), steps_s, beats_s


def run_rows(
    duration_s: float = 150,
    cadence_spm: float = 160,
    bpm: tuple[float, float] = (75, 182),
    rates_hz: tuple[float, float] = (50, 50),
    seed: int = 1,
    rest_s: float = 20,
    artefact: float = 3,
) -> tuple[Floats, Floats, Floats]:
    """`run` as rows of t, ax, ay, az (m/s^2) and light, NaN where a sensor took no sample."""
    rng = np.random.default_rng(seed)
    fine_s = np.arange(round(duration_s * _FINE_HZ) + 1) / _FINE_HZ

    def cadence(t_s: float) -> float:
        return cadence_spm * (1 + 0.012 * float(np.sin(t_s / 7)))

    def heart_rate(t_s: float) -> float:
        return bpm[1] + (bpm[0] - bpm[1]) * float(np.exp(-max(t_s - rest_s, 0) / _CLIMB_S))

    steps_s = _beat_times(rng, rest_s, duration_s, cadence, 0.012, 0)
    beats_s = _beat_times(rng, 0, duration_s, heart_rate, 0.01, 0.015)
    body_g = _running_arm(rng, fine_s, steps_s)
    if rest_s:
        body_g *= np.clip((fine_s - rest_s) * cadence_spm / 30, 0, 1)[:, None]

    volume = _blood_volume(rng, fine_s, beats_s, second_wave=0.25)
    up, forward, sideways = (np.interp(fine_s - _BLOOD_LAG_S, fine_s, axis) for axis in body_g.T)
    # Blood lags the arm and the strap gives way, so the light has multiples of the stride
    # that no axis has.
    slosh = np.tanh(0.6 * up + 0.5 * forward + 0.4 * sideways) + 0.25 * up * forward
    is_running = fine_s >= rest_s
    if slosh[is_running].any():
        slosh *= artefact * volume[is_running].std() / slosh[is_running].std()
    light = slosh - volume + 0.3 * np.sin(2 * np.pi * _BREATHS_PER_S * fine_s)

    clocks_s = [np.round(np.arange(round(duration_s * hz)) / hz, 9) for hz in rates_hz]
    t_s = np.union1d(*clocks_s)
    sampled = np.column_stack([np.interp(t_s, fine_s, wave) for wave in (*body_g.T, light)])
    xyz = _as_sensed(rng, sampled[:, :3] + (1, 0, 0), (0.3, 0.8, 0.5), 0.02)
    counts = 110_000 + 600 * (sampled[:, 3] + rng.normal(0, 0.02, len(t_s)))
    xyz[~np.isin(t_s, clocks_s[0])] = counts[~np.isin(t_s, clocks_s[1])] = np.nan
    rows = np.column_stack([t_s, xyz, counts])
    return rows, _within(steps_s, rest_s, t_s[-1]), _within(beats_s, 0, t_s[-1])


def _running_arm(rng: np.random.Generator, t_s: Floats, steps_s: Floats) -> Floats:
    """Up, forward and sideways in g: a bounce at each step, and a swing at each stride."""
    phase = 2 * np.pi * np.interp(t_s, steps_s, np.arange(len(steps_s)))
    strength = np.interp(t_s, steps_s, rng.normal(1, 0.05, len(steps_s)))
    up = 0.95 * np.cos(phase) + 0.25 * np.cos(2 * phase) + 0.08 * np.cos(phase / 2)
    forward = 0.55 * np.sin(phase / 2 + 0.3) + 0.25 * np.sin(phase + 0.4)
    sideways = 0.25 * np.sin(phase / 2 - 0.8) + 0.1 * np.sin(1.5 * phase)
    return strength[:, None] * np.column_stack([up, forward, sideways])


def _as_sensed(
    rng: np.random.Generator, body_g: Floats, up: Sequence[float], noise_g: float
) -> Floats:
    """From the body's axes, the vertical first, to m/s^2 in those of a tilted, noisy sensor."""
    axes = np.linalg.qr(np.column_stack([up, np.eye(3)]))[0]
    axes *= np.sign(axes[:, 0] @ np.asarray(up))
    sensed_g: Floats = body_g @ axes.T + rng.normal(0, noise_g, body_g.shape)
    return STANDARD_GRAVITY * sensed_g


def _blood_volume(
    rng: np.random.Generator, t_s: Floats, beats_s: Floats, second_wave: float
) -> Floats:
    volume = np.zeros_like(t_s)
    for beat_s, period_s in zip(beats_s, np.gradient(beats_s), strict=True):
        near = slice(*np.searchsorted(t_s, [beat_s - period_s, beat_s + 2 * period_s]))
        age = (t_s[near] - beat_s) / np.sqrt(period_s)  # systole shortens less than the period
        first = np.exp(-0.5 * (age / np.where(age < 0, 0.06, 0.11)) ** 2)
        second = second_wave * np.exp(-0.5 * ((age - 0.32) / 0.1) ** 2)
        volume[near] += rng.normal(1, 0.05) * (first + second)
    return volume


def _pace(per_minute: float, change: tuple[float, float] | None) -> Callable[[float], float]:
    return lambda t_s: change[1] if change and t_s >= change[0] else per_minute


def _beat_times(
    rng: np.random.Generator,
    start_s: float,
    end_s: float,
    per_minute: Callable[[float], float],
    jitter: float,
    breath_depth: float,
) -> Floats:
    """Beats from just before `start_s` to just after `end_s`."""
    times_s = [start_s - 30 / per_minute(start_s)]
    while times_s[-1] < end_s or len(times_s) < 3:
        now_s = times_s[-1]
        breath = breath_depth * np.sin(2 * np.pi * _BREATHS_PER_S * now_s)
        times_s.append(now_s + 60 / per_minute(now_s) * np.exp(breath + rng.normal(0, jitter)))
    return np.array(times_s)


def _within(times_s: Floats, start_s: float, end_s: float) -> Floats:
    return times_s[(times_s >= start_s) & (times_s <= end_s)]
