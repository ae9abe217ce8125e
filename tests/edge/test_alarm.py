"""The sensor alarm: what it raises, what it does not, and its agreement with the reference."""

import doctest
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nextbeat.alarm
from benchmarks.alarm.sensor import (
    FAULTS,
    ONSET_MS,
    agrees_with_reference,
    device_alarms,
    with_fault,
)
from benchmarks.recordings import recordings
from nextbeat.alarm import DEAD, JUMP, STUCK, SensorAlarm
from nextbeat.records import WRAP
from nextbeat_host.reference import alarm as reference
from nextbeat_host.traces import open_trace, simulated
from support.small_ints import checked

G = 4096
FULL_SCALE = (1 << 23) - 1
LATEST_S = {DEAD: 3.1, STUCK: 15, JUMP: 15}


def rows_of(trace):
    return np.concatenate(list(trace.blocks()))


def steady(level, seconds=60, noise=10, rate_hz=25):
    t_ms = np.arange(seconds * rate_hz) * 1000 // rate_hz
    values = np.random.default_rng(1).normal(level, noise, (len(t_ms), 3))
    return np.column_stack([t_ms, values.round()]).astype(np.int64)


def feed(alarm, rows):
    return alarm.feed(array("i", rows.astype(np.int32).tobytes()), len(rows))


def causes(rows, counts_per_g):
    alarms = device_alarms(rows, counts_per_g)
    assert agrees_with_reference(alarms, rows, counts_per_g)
    return [cause for _, cause in alarms]


def optical(level):
    rows = steady(level, noise=abs(level) / 100)
    rows[:, 2:] = 0
    return rows


SENSORS = {
    "walk": lambda: (rows_of(simulated.walk(60)[0]), G),
    "camera": lambda: (rows_of(simulated.pulse(60)[0]), 0),
    "10-bit optical": lambda: (optical(500), 0),
    "negative optical": lambda: (optical(-2_000_000), 0),
}


@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_raises_one_alarm_and_a_passing_one_none(sensor, fault):
    rows, counts_per_g = SENSORS[sensor]()
    if fault == "one axis stuck" and not counts_per_g:
        rows[:, 2] += rows[:, 1]  # a camera's red is often pinned
        assert causes(with_fault(rows, fault, 0), 0) == []
        return
    rows, cause = with_fault(rows, fault), FAULTS[fault]
    assert causes(rows, counts_per_g) == ([cause] if cause else [])
    for at_ms, _ in device_alarms(rows, counts_per_g):
        assert 1 < (at_ms - ONSET_MS) / 1000 < LATEST_S[cause]


def test_scattered_zeros_and_outliers_are_no_alarm():
    rows = steady([0, 0, G], seconds=120)
    rows[::37, 1:] = 0
    rows[::101, 1:] = FULL_SCALE // 100
    rows[(rows[:, 0] // 1000) % 10 == 9, 1:] = 0
    assert causes(rows, G) == []


def test_a_coarse_sensor_at_rest_is_not_stuck():
    rows = steady([0, 0, 64], seconds=600, noise=0)
    rows[::125, 3] += 1  # one flicker in five seconds
    assert causes(rows, 64) == []


def test_an_optical_level_may_drift_or_swing_about_zero():
    drifting = optical(50_000)
    drifting[:, 1] += drifting[:, 0]
    swinging = optical(0)
    swinging[:, 1] = 3000 * np.sin(swinging[:, 0] / 130)
    assert causes(drifting, 0) == causes(swinging, 0) == []


def test_a_wrong_gain_is_found_from_the_start():
    assert causes(steady([0, 0, G / 2]), G) == [JUMP]


def test_it_is_armed_again_when_the_sensor_recovers():
    rows = steady([0, 0, G], seconds=90)
    seconds = rows[:, 0] // 1000
    rows[(seconds >= 10) & (seconds < 20), 1:] = 0
    rows[(seconds >= 30) & (seconds < 50), 1:] *= 2
    rows[seconds >= 70, 1:] = 77
    assert causes(rows, G) == [DEAD, JUMP, STUCK]


def test_reset_accepts_a_jump_but_not_a_dead_sensor():
    rows = steady([0, 0, 2 * G], seconds=120)
    rows[2000:, 1:] = 0
    device, floats = SensorAlarm(G), reference.SensorAlarm(G)
    for part, cause in zip(np.split(rows, [500, 2000, 2500]), [JUMP, 0, DEAD, DEAD], strict=True):
        floats.feed(part)
        assert feed(device, part) == floats.cause == cause
        device.reset()
        floats.reset()
        assert device.cause == 0
    assert device.alarms == 3


def test_a_sensor_that_gives_nothing_is_dead():
    alarm, rows = SensorAlarm(G), steady([0, 0, G])
    for burst in np.split(rows[:500], 10):
        feed(alarm, burst)
        assert [alarm.wait(100) for _ in range(15)] == [0] * 15
    assert [alarm.wait(100) for _ in range(5)] == [0, 0, 0, 0, DEAD]
    assert feed(alarm, rows[500:]) == 0
    assert alarm.alarms == 1


@pytest.mark.parametrize("burst", [1, 7, 32])
def test_neither_bursts_nor_the_wrap_of_the_clock_matter(burst):
    rows = with_fault(steady([0, 0, G], rate_hz=100), "gain doubled")
    [(expected_ms, _)] = device_alarms(rows, G)
    rows[:, 0] = (rows[:, 0] - 30_000) % WRAP
    seen = []
    alarm = SensorAlarm(G, sink=lambda record: seen.append(record[1]))
    for first in range(0, len(rows), burst):
        feed(alarm, rows[first : first + burst])
    assert seen == [expected_ms - 30_000]


[CHECKED] = checked(nextbeat.alarm)
EXTREME = st.sampled_from([-FULL_SCALE, -1, 0, 1, FULL_SCALE]) | st.integers(
    -FULL_SCALE, FULL_SCALE
)
SPELL = st.tuples(
    st.sampled_from([0, 1, 16, 999, WRAP - 1]), st.integers(1, 140), EXTREME, EXTREME, EXTREME
)


@given(st.sampled_from([0, 1, G, FULL_SCALE]), st.lists(SPELL, min_size=3, max_size=12))
def test_no_input_leaves_the_small_integers(counts_per_g, spells):
    alarm, t_ms = CHECKED.SensorAlarm(counts_per_g), 0
    for spacing_ms, count, *values in spells:
        times = (t_ms + spacing_ms * np.arange(1, count + 1)) % WRAP
        feed(alarm, np.column_stack([times, np.tile(values, (count, 1))]))
        t_ms = int(times[-1])
        assert 0 <= min(alarm._state) <= max(alarm._state) < 1 << 30


@pytest.mark.parametrize("counts_per_g", [-1, 1 << 23, 9.81])
def test_a_bad_setting_is_named(counts_per_g):
    with pytest.raises(ValueError, match="counts_per_g"):
        SensorAlarm(counts_per_g)


def test_the_example():
    assert doctest.testmod(nextbeat.alarm) == (0, 3)


@pytest.mark.usefixtures("shared_data")
def test_healthy_recordings_raise_no_alarm():
    """All that are not walks, and every eighth walk; the benchmark takes them all."""
    chosen = recordings("steps", activity="none") + recordings("steps", activity="run")
    chosen += recordings("steps", activity="walk")[::8]
    traces = [open_trace(recording.path) for recording in chosen]
    assert len(traces) > 50
    assert [each.name for each in traces if device_alarms(rows_of(each), each.counts_per_g)] == []
