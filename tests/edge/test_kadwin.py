import doctest

import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from nextbeat import _kalman_step, adwin, kadwin, kalman
from nextbeat.kadwin import KAdwin
from nextbeat_host.reference.kadwin import KAdwin as ReferenceKAdwin
from support.small_ints import checked

PACE = {"low": 220 * 16, "high": 1700 * 16, "max_width": 128, "spread_pct": 8}


def tracked_periods(periods_ms, seed):
    """What a tracker makes of intervals with 4% jitter, in sixteenths of a millisecond."""
    tracked = [periods_ms[0]]
    for interval in np.random.default_rng(seed).normal(periods_ms, 0.04 * periods_ms):
        tracked.append(tracked[-1] + 0.25 * (interval - tracked[-1]))
    return [round(16 * period) for period in tracked[1:]]


@pytest.mark.parametrize(("make", "tolerance"), [(KAdwin, 1), (ReferenceKAdwin, 1e-6)])
def test_the_estimate_is_filterpys_with_the_published_variances(make, tolerance):
    first, *values = tracked_periods(np.repeat([550, 400, 900], 200), seed=1)
    pace = make(**PACE)
    pace.update(first)
    oracle = KalmanFilter(dim_x=1, dim_z=1)
    oracle.x[:], oracle.P[:], oracle.H[:] = first, 1 / 50, 1
    for value in values:
        oracle.predict(Q=200 / pace.width)
        pace.update(value)
        oracle.update(value, R=pace.width**2 / 50)
        assert pace.estimate == pytest.approx(oracle.x.item(), abs=tolerance)


@pytest.mark.parametrize("make", [KAdwin, ReferenceKAdwin])
@pytest.mark.parametrize(
    ("before_ms", "after_ms"), [(550, 495), (857, 750), (550, 350), (350, 550)]
)
def test_a_change_of_pace_is_reported_once_and_soon(make, before_ms, after_ms):
    for seed in range(8):
        pace = make(**PACE)
        beats = 50 + 13 * seed
        values = tracked_periods(np.repeat([before_ms, after_ms], [beats, 80]), seed)
        changes = [i for i, value in enumerate(values) if pace.update(value)]
        assert len(changes) == 1
        assert beats <= changes[0] <= beats + 20
        assert pace.estimate == pytest.approx(16 * after_ms, rel=0.02)


def test_a_steady_pace_is_steadied_and_gives_no_change():
    pace = KAdwin(**PACE)
    values = tracked_periods(np.full(5000, 800), seed=2)
    changes, estimates = zip(*((pace.update(v), pace.estimate) for v in values), strict=True)
    assert not any(changes)
    assert np.std(estimates) < 0.6 * np.std(values)


def test_after_reset_it_behaves_as_new():
    values = tracked_periods(np.repeat([550, 400], 60), seed=3)
    pace = KAdwin(**PACE)
    first = [(pace.update(value), pace.estimate, pace.width) for value in values]
    pace.reset()
    assert [(pace.update(value), pace.estimate, pace.width) for value in values] == first


@pytest.mark.parametrize(
    ("low", "span", "settings"),
    [
        (-(1 << 28), 1 << 20, {"delta": 1e-9}),
        (1 << 28, 1 << 20, {"delta": 1e-9, "spread_pct": 100}),
        (0, 1 << 20, {"delta": 0.5, "spread_pct": 1}),
        (0, 1, {"max_width": 32}),
    ],
)
def test_no_intermediate_leaves_31_bits_on_extreme_input(low, span, settings):
    _, small_kalman, small_adwin, small_kadwin = checked(_kalman_step, kalman, adwin, kadwin)
    bottom, top = -(1 << 30), (1 << 30) - 1
    values = [top] * 1200 + [bottom] * 600 + [top] * 40 + [top, bottom] * 600
    estimators = [
        small_adwin.Adwin(low, low + span, **settings),
        small_kadwin.KAdwin(low, low + span, **settings),
        small_kalman.Kalman(low, low + span, process_variance=1000000, measurement_variance=1),
        small_kalman.Kalman(low, low + span, process_variance=1, measurement_variance=1),
    ]
    for estimator in estimators:
        for value in values:
            estimator.update(value)
            assert low <= estimator.estimate <= low + span


def test_the_overflow_check_fails_beyond_the_kernels_range():
    (small_step,) = checked(_kalman_step)
    with pytest.raises(OverflowError):
        small_step.Level().update(1 << 21, 1, 1)


@pytest.mark.parametrize("module", [kalman, adwin, kadwin])
def test_the_documented_examples(module):
    result = doctest.testmod(module)
    assert result.attempted and not result.failed
