import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks.drift.contenders import contenders
from benchmarks.drift.tracking import follow
from nextbeat_host.analysis import drift
from nextbeat_host.errors import InputError

NOISE = np.random.default_rng(1).random(3000)


def test_the_exponential_estimator_is_a_one_pole_filter():
    expected, _ = lfilter([0.25], [1, -0.75], NOISE, zi=[0.75 * NOISE[0]])
    assert follow(drift.Exponential(0.25), NOISE) == pytest.approx(expected)


def test_the_fixed_kalman_filter_settles_at_the_gain_of_the_riccati_equation():
    variance = (1 + np.sqrt(1 + 4 * 100)) / 2
    expected = follow(drift.Exponential(variance / (variance + 100)), NOISE)
    assert follow(drift.FixedKalman(1, 100), NOISE)[500:] == pytest.approx(expected[500:])


def test_a_fixed_window_is_the_mean_of_its_values_even_after_a_huge_one():
    values = np.concatenate([[1e18], NOISE[:300]])
    expected = [values[i - 31 : i + 1].mean() for i in range(64, len(values))]
    assert follow(drift.FixedWindow(32), values)[64:] == pytest.approx(expected)


@pytest.mark.parametrize(
    "estimator",
    [drift.CusumKalman(), drift.FlushingWindow(128), drift.Adwin(0, 1), drift.KAdwin(0, 1)],
    ids=lambda estimator: type(estimator).__name__,
)
def test_a_detector_reports_one_step_once(estimator):
    values = np.repeat([0.1, 0.8], 400) + 0.1 * NOISE[:800]
    (change,) = [i for i, value in enumerate(values) if estimator.update(value)]
    assert 400 <= change < 450
    assert estimator.estimate == pytest.approx(0.85, abs=0.01)


def test_the_adaptive_kalman_filter_smooths_and_follows_at_any_scale():
    values = np.repeat([0.0, 2.0], 1500) + NOISE
    estimates = follow(drift.AdaptiveKalman(), values)
    assert estimates[500:1500].std() < 0.5 * NOISE.std()
    assert estimates[1600:].mean() == pytest.approx(2.5, abs=0.05)
    assert follow(drift.AdaptiveKalman(), 1e6 * values) == pytest.approx(1e6 * estimates)


@pytest.mark.parametrize("name", contenders())
def test_every_estimator_gives_a_constant_back(name):
    assert follow(contenders()[name](), np.full(150, 0.3)) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("make", "setting"),
    [
        (drift.Exponential, {"alpha": 0}),
        (drift.FixedKalman, {"measurement_variance": -1}),
        (drift.CusumKalman, {"threshold": float("nan")}),
        (drift.AdaptiveKalman, {"width": 0}),
        (drift.FlushingWindow, {"delta": 1}),
        (drift.KAdwin, {"low": 1, "high": 1}),
    ],
)
def test_a_bad_setting_is_named(make, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        make(**setting)
