"""Gaits that are hard to count, and rhythms that are no gait: simulated, so the truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from nextbeat_host.replay import settings_for
from support.pipelines import G, beats, count, motion, of_type, run

SECONDS = 50


class Body:
    """A beat every `period_s`, give or take, and what is needed to shape a movement around it."""

    def __init__(self, period_s, seed=1, rate_hz=50):
        self.rng = np.random.default_rng(seed)
        self.t_s = np.arange(0, SECONDS, 1 / rate_hz)
        times_s = np.cumsum(period_s * self.rng.normal(1, 0.025, round(2 * SECONDS / period_s)))
        self.beats_s = times_s[times_s < SECONDS - 0.5]
        self.phase = 2 * np.pi * np.interp(self.t_s, self.beats_s, range(len(self.beats_s)))

    def bumps(self, width_s, delay_s=0):
        ages = (self.t_s[:, None] - self.beats_s - delay_s) / width_s
        return np.exp(-(ages**2) / 2).sum(axis=1)

    def strikes(self, ring_hz=8):
        """Sharp, with no net push: next to nothing of them is in the band of steps."""
        ages_s = self.t_s[:, None] - self.beats_s
        return (np.exp(-((ages_s / 0.08) ** 2)) * np.cos(2 * np.pi * ring_hz * ages_s)).sum(axis=1)

    def trace(self, up_g, forward_g=0, sideways_g=0):
        axes_g = np.column_stack(np.broadcast_arrays(forward_g, sideways_g, up_g - np.mean(up_g)))
        return motion(self.t_s, G * (axes_g + self.rng.normal(0, 0.01, axes_g.shape)))


def assert_counted(trace, steps, period_s):
    last = beats(trace)[-1]
    assert last["count"] == pytest.approx(steps, rel=0.05)
    assert last["rate"] == pytest.approx(60 / period_s, rel=0.05)


@pytest.mark.parametrize("cadence_spm", [40, 45, 60, 80])
@pytest.mark.parametrize(("bounce_g", "strike_g"), [(0.04, 0.15), (0.01, 0.3)])
def test_a_slow_walk_with_the_sensor_in_the_hand(cadence_spm, bounce_g, strike_g):
    body = Body(60 / cadence_spm)
    up_g = bounce_g * (np.cos(body.phase) + 0.5 * np.cos(2 * body.phase + 1))
    trace = body.trace(up_g + strike_g * body.strikes(), sideways_g=0.025 * np.sin(body.phase / 2))
    assert_counted(trace, len(body.beats_s), 60 / cadence_spm)


@pytest.mark.parametrize("cadence_spm", [50, 60, 70])
@pytest.mark.parametrize(("place", "height"), [(0.3, 0.6), (0.42, 0.5)])
def test_a_second_bump_in_each_step_is_no_step(cadence_spm, place, height):
    period_s = 60 / cadence_spm
    body = Body(period_s)
    up_g = 0.5 * (body.bumps(0.07) + height * body.bumps(0.07, place * period_s))
    thigh_g = 0.2 * np.sin(body.phase / 2 + 1)
    assert_counted(body.trace(up_g, thigh_g), len(body.beats_s), period_s)


def swinging_wrist(faint_g, rate_hz=50):
    """Steps of 0.55 s. The arm's swing, once a stride, hides every other one."""
    body = Body(0.55, rate_hz=rate_hz)
    stride = body.phase / 2
    up_g = 0.25 * np.cos(stride) + faint_g * np.cos(body.phase) + 0.15 * body.strikes(5)
    return body.trace(up_g, 0.3 * np.sin(stride)), len(body.beats_s)


@pytest.mark.parametrize("rate_hz", [12.5, 50])
@pytest.mark.parametrize("faint_g", [0, 0.08, 0.15])
def test_a_stride_is_two_steps(faint_g, rate_hz):
    assert_counted(*swinging_wrist(faint_g, rate_hz), 0.55)


def test_a_stride_is_not_split_into_periods_that_the_user_ruled_out():
    trace, steps = swinging_wrist(0)
    settings = replace(settings_for(trace), period_ms=(800, 1500))
    found = of_type("beat", run(trace, settings))
    assert found[-1]["count"] == pytest.approx(steps / 2, abs=2)
    assert all(0.8 <= beat["period"] <= 1.5 for beat in found)


@pytest.mark.parametrize("period_s", [0.3, 0.4, 0.55])
def test_clapping_is_no_gait(period_s):
    body = Body(period_s)
    clap_g = 1.5 * body.bumps(0.025) - 0.5 * np.cos(body.phase)
    assert count(body.trace(0.25 * clap_g, clap_g - clap_g.mean())) == 0


@pytest.mark.parametrize("stroke_hz", [2.5, 3.3, 4])
def test_brushing_teeth_is_no_gait(stroke_hz):
    body = Body(1 / stroke_hz)
    assert count(body.trace(0.15 * np.sin(body.phase), 0.3 * np.sin(body.phase))) == 0


@pytest.mark.parametrize("pedal_rpm", [60, 75, 90])
def test_rocking_on_a_bicycle_is_no_gait(pedal_rpm):
    body = Body(60 / pedal_rpm)
    assert count(body.trace(0.08 * np.sin(body.phase), 0, 0.11 * np.sin(body.phase + 1))) == 0
