import math

import numpy as np
import pytest
from scipy import stats

from nextbeat_host.errors import InputError
from nextbeat_host.reference.event_generator import generate_events, period_error


def test_intervals_are_normal_cut_off_at_zero_and_noise_is_poisson():
    stream = generate_events(10, beats=5000, jitter=0.6, noise=1.5)
    assert stream.times[0] == 0
    assert np.all(np.diff(stream.times) >= 0)
    intervals = stats.truncnorm(-1 / 0.6, np.inf, loc=10, scale=6)
    assert stats.kstest(np.diff(stream.times[stream.is_beat]), intervals.cdf).pvalue > 0.01
    gaps = stats.expon(scale=10 / 1.5)
    assert stats.kstest(np.diff(stream.times[~stream.is_beat]), gaps.cdf).pvalue > 0.01


def test_missed_beats_leave_the_others_in_place():
    stream = generate_events(2, beats=4000, jitter=0, noise=0, missed=0.15)
    assert np.all(stream.times % 2 == 0)
    assert len(stream.times) == pytest.approx(3400, abs=70)


def test_several_periods_follow_one_another():
    stream = generate_events([1, 3], beats=6, jitter=0, noise=0)
    assert stream.times.tolist() == [0, 1, 2, 5, 8, 11]
    assert stream.periods.tolist() == [1, 1, 1, 3, 3, 3]


def test_the_error_is_symmetric_in_multiples():
    assert period_error(20, 10) == pytest.approx(period_error(5, 10)) == math.log(2)
    assert period_error(math.nan, 10) == math.inf


@pytest.mark.parametrize(
    "setting", [{"period": 0}, {"period": []}, {"beats": 1}, {"jitter": -1}, {"missed": 1}], ids=str
)
def test_a_bad_setting_is_refused(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        generate_events(**setting)
