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


@pytest.mark.parametrize("simulate", [simulated.walk, simulated.pulse])
def test_the_seed_decides(simulate):
    first, again, other = (rows_of(simulate(seed=seed)[0]) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
