"""Every runtime of the integer code gives the same records, on real recordings."""

import numpy as np
import pytest

from nextbeat import records
from nextbeat.records import WRAP
from nextbeat_host.replay import settings_for
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.runtimes.runtime import in_order
from nextbeat_host.settings import Settings
from nextbeat_host.traces import open_trace, simulated
from support.runtimes import board

# The emulated Pico takes a few hundred samples a second, so it gets the opening of each.
RECORDINGS = {
    "steps/oxopt_dario_samsung_hard_hand_1.csv.gz": 1800,
    "steps/pebble_walk_100_pbl_25471_5.csv.gz": 480,
    "pulse/welltory_02.csv.gz": 480,
    "pulse/uw_100001_left.csv.gz": 480,
}
ROWS_ELSEWHERE = 6000


@pytest.fixture(scope="module", params=["micropython", "micropython-bytecode", "ulab", "pico"])
def runtime(request):
    with board(request.param) as opened:
        yield opened


def on_python(settings, rows):
    with open_runtime("python") as python:
        return list(python.run(settings, [rows]))


def count_of(kind, found):
    return sum(record[0] == kind for record in found)


@pytest.mark.parametrize("name", RECORDINGS)
def test_real_recordings(runtime, shared_data, name):
    trace = open_trace(shared_data / name)
    rows = np.concatenate(list(trace.blocks()))
    rows = rows[: RECORDINGS[name] if runtime.name == "pico" else ROWS_ELSEWHERE]
    settings = settings_for(trace, seed=5)
    expected = on_python(settings, rows)
    assert count_of(records.BEAT, expected) >= 10
    assert list(runtime.run(settings, [rows[:101], rows[101:]])) == expected


def test_an_alarm_and_a_gap_of_days_across_the_wrap(runtime):
    trace, _ = simulated.walk(24, rate_hz=25)
    rows = np.concatenate(list(trace.blocks()))
    rows[300:, 1:] = 0
    rows[5:, 0] += WRAP // 2 - 3000
    rows[10:, 0] += WRAP // 2 - 3000
    settings = settings_for(trace, alarm=True)
    expected = on_python(settings, rows)
    assert count_of(records.ALARM, expected) == 1
    assert count_of(records.GAP, expected) == 2
    assert count_of(records.BEAT, expected) >= 10
    assert expected[-1][:2] == (records.SUMMARY, rows[-1, 0])
    assert list(runtime.run(settings, [rows])) == expected


def test_a_real_run_with_both_sensors(runtime, shared_data):
    trace = open_trace(shared_data / "motion/dalia_s6_stairs.csv.gz")
    rows = np.concatenate(list(trace.blocks()))
    rows = rows[: 720 if runtime.name == "pico" else 2 * ROWS_ELSEWHERE]
    settings = settings_for(trace, seed=5)
    expected = on_python(settings, rows)
    assert count_of(records.BEAT, expected) >= 10
    assert count_of(records.SECOND + records.RATE, expected) >= 10
    assert list(runtime.run(settings, [rows[:101], rows[101:]])) == expected


def test_two_sensors_that_fail_in_turn_across_the_wrap(runtime):
    duration_s = 15 if runtime.name == "pico" else 60
    trace = simulated.run(duration_s, rate_hz=25, light_hz=20, rest_s=0)[0]
    rows = np.concatenate(list(trace.blocks()))
    part, is_light = rows[:, 0] / duration_s / 1000, rows[:, 4] == 1
    rows[is_light & (part > 0.7), 1] = 0
    rows = rows[is_light | (part < 0.5) | (part > 0.6)]
    settings = settings_for(trace, alarm=True)
    from_zero = on_python(settings, rows)
    rows[:, 0] += WRAP - 7013
    expected = on_python(settings, rows)
    assert [end[2:] for end in expected[-2:]] == [end[2:] for end in from_zero[-2:]]
    assert count_of(records.GAP, expected) == 1
    assert count_of(records.SECOND + records.ALARM, expected) == 1
    assert list(runtime.run(settings, [rows])) == expected


def test_event_times(runtime):
    rows = np.zeros((30, 4), dtype=np.int64)
    rows[1:, 0] = np.cumsum(np.random.default_rng(1).normal(1e6, 3e4, 29))
    settings = Settings("events", 0, 0, (400_000, 2_500_000), particles=16)
    expected = on_python(settings, rows)
    assert expected[-1][3] == pytest.approx(1e6, rel=0.05)
    assert list(runtime.run(settings, [rows])) == expected


def test_viper_is_used_just_where_it_should_be(runtime):
    if runtime.name != "micropython":  # whose emitter depends on the machine
        assert runtime.target.arch == ("armv6m" if runtime.name == "pico" else None)


def test_an_early_alarm_waits_for_its_time():
    early = [
        (records.ALARM, 20, 1),
        (records.LOCK, 10, 0),
        (records.LOCK, 20, 1),
        (records.GAP, 21, 9),
    ]
    assert list(in_order(early, "steps")) == [early[1], early[2], early[0], early[3]]
