"""The whole alarm, on series whose faults are known."""

import doctest

import numpy as np
import pytest

from benchmarks.alarm import series as benchmark
from nextbeat_host.analysis.alarm import AlarmSystem, Losses, State, find_alarms, system
from nextbeat_host.errors import InputError

DAYS = np.arange(140)
HEALTHY = {
    "steps a day": lambda r: r.normal(8000, 800, 140).round(),
    "random walk": lambda r: 1000 + r.normal(0, 10, 140).cumsum(),
    "trend": lambda r: r.normal(500 + 5 * DAYS, 5),
    "growth": lambda r: r.normal(1, 0.02, 140) * 1.01**DAYS,
    "tiny": lambda r: r.normal(1e-9, 2e-11, 140),
    "huge": lambda r: r.normal(1e15, 2e13, 140),
    "negative": lambda r: r.normal(-50, 1, 140),
    "constant": lambda r: np.full(140, 100.0),
}


def healthy(kind="steps a day"):
    return HEALTHY[kind](np.random.default_rng(1))


def raised(values, *arguments, **options):
    alarms = find_alarms(values, *arguments, **options).alarms
    return [(alarm.cause, alarm.since) for alarm in alarms]


def test_precision_and_recall_on_simulated_faults():
    cases = [benchmark.simulate(seed) for seed in range(1000, 1060)]
    ours = benchmark.score(cases, benchmark.METHODS["default"])
    old = benchmark.score(cases, benchmark.METHODS["old rules"])
    assert min(ours["precision"], ours["recall"]) >= 0.95
    assert old["precision"] < 0.5


@pytest.mark.parametrize("kind", HEALTHY)
def test_single_zeros_and_outliers_are_no_alarm(kind):
    values = healthy(kind)
    values[[0, 12, 29, 30, 60, 90, 110, 111, 139]] *= [0, 9, 0, 0.3, 1e6, 0, 3, 3, 0]
    assert raised(values) == []


@pytest.mark.parametrize("kind", HEALTHY)
@pytest.mark.parametrize(
    ("gain", "cause", "delay"), [(0, "dead", 1), (0.4, "jump", 3), (2, "jump", 3)]
)
def test_a_fault_raises_one_alarm_soon(kind, gain, cause, delay):
    values = healthy(kind)
    values[80:] *= gain
    [alarm] = find_alarms(values).alarms
    assert (alarm.cause, alarm.since) == (cause, 80)
    assert 0 < alarm.index - 80 <= delay
    assert alarm.level == pytest.approx(values[79], rel=0.25)


@pytest.mark.parametrize(
    "make",
    [
        lambda r: r.poisson(2, 1000),
        lambda r: r.standard_normal(1000).round(),
        lambda r: r.normal(np.where(np.arange(1000) % 7 > 4, 5000, 8000), 600),
        lambda r: r.normal(100, 1, 10_000),
    ],
    ids=["small counts", "signed", "weekends", "long"],
)
def test_ordinary_zeros_dips_and_length_are_no_alarm(make):
    assert raised(make(np.random.default_rng(2))) == []


@pytest.mark.parametrize("value", [8123, 65535])
def test_a_stuck_value_is_one_alarm_wherever_it_sticks(value):
    values = healthy()
    values[60:100] = value
    assert raised(values) == [("stuck", 60)]


def test_one_fault_after_another():
    values = np.random.default_rng(3).normal(1000, 20, 300)
    values[50:60] = 0
    values[100:] *= 0.5
    values[200:] *= 4
    assert raised(values) == [("dead", 50), ("jump", 100), ("jump", 200)]
    assert raised(values, reset_after=0) == raised(values)
    assert raised(values, reset_after=None) == [("dead", 50), ("jump", 100)]


@pytest.mark.parametrize("as_published", [False, True])
def test_reset_accepts_the_new_level(as_published):
    values = np.random.default_rng(4).normal(np.repeat([1000, 400], 60), 5)
    alarm = AlarmSystem(as_published=as_published)
    assert sum(bool(alarm.update(value)) for value in values[:80]) == 1
    assert (alarm.cause, alarm.state) == ("jump", State.BROKEN)
    assert alarm.level > 800
    alarm.reset()
    assert not any(alarm.update(value) for value in values[80:])
    assert (alarm.cause, alarm.state) == (None, State.NORMAL)
    assert alarm.level == pytest.approx(400, abs=15)


def test_a_series_that_dies_early_or_never_lived():
    values = healthy()
    values[20:] = 0
    assert raised(values) == [("dead", 20)]
    values[20:] = healthy()[20:] / 3
    assert raised(values) == [("jump", 20)]
    assert raised(np.zeros(50)) == [("dead", 0)]
    assert raised(np.concatenate([np.zeros(50), healthy()])) == [("dead", 0)]


def test_a_dearer_false_alarm_comes_later():
    values = healthy()
    values[80:] *= 0.5
    [usual] = find_alarms(values).alarms
    [wary] = find_alarms(values, AlarmSystem(losses=Losses(false_alarm=1e6, waiting=1))).alarms
    assert wary.index > usual.index


def test_later_values_change_nothing_earlier():
    values = healthy()
    whole, part = find_alarms(values), find_alarms(values[:70])
    assert np.array_equal(whole.levels[:70], part.levels, equal_nan=True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: find_alarms([1, 2, 3]), "too short"),
        (lambda: find_alarms([1] * 20 + [np.nan]), "value 20 .*is missing"),
        (lambda: AlarmSystem(as_published=True).update(-1), "negative"),
        (lambda: AlarmSystem(history=2), "history must be from 5"),
        (lambda: Losses(false_alarm=0), "false_alarm loss"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_the_example():
    assert doctest.testmod(system) == (0, 3)
