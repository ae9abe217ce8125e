import numpy as np
import pytest
from filterpy.kalman import KalmanFilter

from nextbeat.kalman import Kalman
from nextbeat_host.reference.kalman import Kalman as ReferenceKalman


def filterpy_estimates(values, process, measurement):
    oracle = KalmanFilter(dim_x=1, dim_z=1)
    oracle.x[:], oracle.P[:], oracle.H[:] = values[0], measurement, 1
    oracle.Q[:], oracle.R[:] = process, measurement
    estimates = [values[0]]
    for value in values[1:]:
        oracle.predict()
        oracle.update(value)
        estimates.append(oracle.x.item())
    return estimates


@pytest.mark.parametrize(("process", "measurement"), [(1, 1000), (1, 1), (500, 3), (1, 100000)])
def test_both_filters_agree_with_filterpy(process, measurement):
    rng = np.random.default_rng(1)
    values = (np.cumsum(rng.normal(0, 5, 800)) + rng.normal(0, 100, 800)).astype(int).tolist()
    expected = filterpy_estimates(values, process, measurement)
    settings = {"process_variance": process, "measurement_variance": measurement}
    device, reference = Kalman(-5000, 5000, **settings), ReferenceKalman(**settings)
    assert [reference.update(value) for value in values] == pytest.approx(expected)
    assert [device.update(value) for value in values] == pytest.approx(expected, abs=1)


def test_a_step_of_one_is_followed_even_at_a_tiny_gain():
    level = Kalman(0, 1 << 20, process_variance=1, measurement_variance=20000)
    for value in [7] * 500 + [8] * 500:
        level.update(value)
    assert level.estimate == 8


def test_values_saturate_and_reset_forgets():
    level = Kalman(-10, 10)
    assert level.update(10**12) == 10
    level.reset()
    assert level.update(-(10**12)) == -10


@pytest.mark.parametrize(
    "setting", [{"high": 0}, {"high": 1 << 21}, {"low": 0.5}, {"process_variance": 0}], ids=str
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} must be"):
        Kalman(**{"low": 0, "high": 100, **setting})
