import numpy as np
import pytest
from scipy.signal import find_peaks

from nextbeat_host.traces import simulated
from support.trace_files import rows_of


def assert_peaks_at(rows, signal, truth_s):
    peaks_s = rows[find_peaks(signal, prominence=0.3 * np.ptp(signal))[0], 0] / 1000
    assert abs(len(peaks_s) - len(truth_s)) <= 2
    assert np.abs(peaks_s[:, None] - truth_s).min(axis=1).max() < 0.04


@pytest.mark.parametrize("up", [(0, 0, 1), (-1, 0, 0), (0.3, 0.5, 0.8)])
def test_steps_are_at_the_peaks_of_vertical_acceleration(up):
    trace, steps_s = simulated.walk(40, 100, 100, pace_change=(20, 150), up=up, still_s=3)
    rows = rows_of(trace)
    vertical = rows[:, 1:] @ up / np.linalg.norm(up) / trace.counts_per_g
    assert vertical.mean() == pytest.approx(1, abs=0.03)
    assert np.std(vertical[:250]) < 0.03
    assert_peaks_at(rows, vertical, steps_s)
    assert 60 / np.diff(steps_s[steps_s < 20]).mean() == pytest.approx(100, rel=0.02)
    assert 60 / np.diff(steps_s[steps_s > 21]).mean() == pytest.approx(150, rel=0.02)


@pytest.mark.parametrize(("channels", "rising", "bpm"), [(3, False, 45), (1, True, 130)])
def test_beats_are_at_the_peaks_of_the_pulse(channels, rising, bpm):
    trace, beats_s = simulated.pulse(40, bpm, 100, channels, rising=rising, drift=0, noise=0.01)
    rows = rows_of(trace)
    assert trace.channels == channels
    assert_peaks_at(rows, rows[:, 1] * (1 if rising else -1), beats_s)
    assert 60 / np.diff(beats_s).mean() == pytest.approx(bpm, rel=0.02)


@pytest.mark.parametrize("simulate", [simulated.walk, simulated.pulse, simulated.run])
def test_the_seed_decides(simulate):
    first, again, other = (rows_of(simulate(seed=seed)[0]) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_a_run_rests_and_then_has_a_step_at_each_bounce():
    rows, steps_s, _ = simulated.run_rows(60, 170, rates_hz=(100, 100), rest_s=10)
    size_g = np.linalg.norm(rows[:, 1:4], axis=1) / 9.80665
    assert size_g[:1000] == pytest.approx(1, abs=0.1)
    peaks_s = rows[find_peaks(size_g, height=1.6, distance=20)[0], 0]
    assert len(peaks_s) == pytest.approx(len(steps_s), abs=1)
    assert np.abs(peaks_s[:, None] - steps_s).min(axis=1).max() < 0.04
    assert 60 / np.diff(steps_s).mean() == pytest.approx(170, rel=0.02)


def test_a_run_hides_a_pulse_that_climbs_through_the_cadence():
    rows, _, beats_s = simulated.run_rows(rest_s=0, artefact=3)
    clean = simulated.run_rows(rest_s=0, artefact=0)[0]
    assert_peaks_at(clean * 1000, -clean[:, 4], beats_s)
    assert np.std(rows[:, 4] - clean[:, 4]) > 2 * np.std(clean[:, 4])
    assert 60 / np.diff(beats_s[:5]).mean() < 90 < 170 < 60 / np.diff(beats_s[-20:]).mean()


def test_the_sensors_of_a_run_have_their_own_rates():
    sensors = np.concatenate(list(simulated.run(20, rate_hz=50, light_hz=30)[0].bursts()))[:, 4]
    assert np.bincount(sensors).tolist() == [1000, 600]
