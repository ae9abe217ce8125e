"""A state that keeps coming back is normal, and a fault is one alarm."""

import numpy as np
import pytest

from benchmarks.alarm import real, restless
from nextbeat_host.analysis.alarm import AlarmSystem, find_alarms

ROWS = np.arange(1200)
IS_NIGHT = ROWS % 100 >= 70


def steady():
    return np.random.default_rng(1).normal(1000, 20, len(ROWS))


def raised(values, after=0):
    return [(each.cause, each.since) for each in find_alarms(values).alarms if each.index >= after]


def nightly(cause):
    values = steady()
    held = values[ROWS // 100 * 100 + 70]
    return np.where(IS_NIGHT, {"dead": 0, "jump": 3 * values, "stuck": held}[cause], values)


@pytest.mark.parametrize("cause", ["dead", "jump", "stuck"])
def test_a_nightly_state_is_normal_until_it_fails_to_end(cause):
    values = nightly(cause)
    values[1100:] = 3 * steady()[1100:] if cause == "jump" else values[1099]
    alarms = find_alarms(values).alarms
    assert [(each.cause, each.since) for each in alarms] == [(cause, at) for at in (70, 170, 1070)]
    assert 1100 <= alarms[-1].index <= 1110


@pytest.mark.parametrize(("gain", "cause"), [(5, "jump"), (0.5, "jump"), (0, "dead")])
def test_a_state_beyond_the_usual_ones_is_an_alarm_at_once(gain, cause):
    values = nightly("jump")
    values[1030:1036] *= gain
    assert raised(values, after=300) == [(cause, 1030)]


def test_an_idle_series_has_an_alarm_for_an_unheard_of_burst_alone():
    values = np.where(ROWS % 40 < 6, steady() * (1 + ROWS % 3), 0)
    values[1000:1006] *= 2
    assert raised(values, after=300) == [("jump", 1000)]


def test_the_way_back_is_no_second_alarm():
    values = steady()
    values[200:500] /= 4
    values[800:] /= 4
    assert raised(values) == [("jump", 200), ("jump", 800)]


def test_a_fault_that_flickers_between_zero_and_little_is_one_alarm():
    values = steady()
    values[300:] = np.random.default_rng(2).poisson(0.8, 900)
    assert raised(values) == [("dead", 300)]


def test_a_fault_just_after_an_alarm_is_told_late_and_not_lost():
    values = steady()
    values[300:] /= 2
    values[315:] = 0
    assert raised(values) == [("jump", 300), ("dead", 315)]


@pytest.mark.parametrize("cause", ["dead", "jump"])
def test_a_habit_that_stops_is_no_alarm_and_is_forgotten(cause):
    values = np.concatenate([nightly(cause)[:400], steady(), steady()])
    values[2700:2705] = 0
    assert raised(values, after=300) == [("dead", 2700)]


def test_a_system_that_is_reset_only_at_its_alarms_stays_watchful():
    values = nightly("jump")
    values[1130:] = 0
    system, alarms = AlarmSystem(), []
    for index, value in enumerate(values):
        alarms += filter(None, [system.update(value)])
        if system.cause == "jump" and index == alarms[-1].index + 10:
            system.reset()
        if 300 < index < 1130:
            assert system.cause is None
    assert [alarm.since for alarm in alarms] == [70, 170, 1130]
    assert system.level == pytest.approx(1000, abs=50)


def test_later_values_change_no_earlier_alarm():
    values, fault = restless.simulate("traffic jams", seed=100)
    whole = find_alarms(values).alarms
    assert any(alarm.index in fault for alarm in whole)
    assert find_alarms(values[:900]).alarms == [alarm for alarm in whole if alarm.index < 900]


@pytest.mark.skipif(not real.FOLDER.exists(), reason="needs the real series in ../shared")
def test_real_series_raise_few_alarms_and_those_in_their_anomalies():
    scores = [real.score(values, windows) for _, values, windows in real.labelled_series()]
    totals = dict(zip(real.COLUMNS[1:], np.sum(scores, axis=0), strict=True))
    assert totals["alarms"] <= 60
    assert totals["with an alarm"] >= 7
