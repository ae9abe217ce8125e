"""A table with acceleration and light gives each as it would alone, in bursts."""

import numpy as np
import pytest

from nextbeat_host.errors import InputError
from nextbeat_host.traces import source, trace_from_arrays
from support.trace_files import expected_rows, read, rows_of, table, walk_samples

T, XYZ = walk_samples()
PPG = np.round(5000 + 40 * np.sin(7 * T), 2)
RGB = np.round(PPG[:, None] / [25, 50, 100], 3)
BOTH = table("t,ppg,ax,ay,az", T, PPG, XYZ)


def sensors(trace):
    rows = np.concatenate(list(trace.bursts()))
    return rows[rows[:, 4] == 0, :4], rows[rows[:, 4] == 1, :4]


def alone(light, t=T):
    return rows_of(trace_from_arrays("light", "pulse", t, light))


@pytest.mark.parametrize(
    ("content", "options", "light"),
    [
        (BOTH, {}, PPG),
        (BOTH, {"signal": "both"}, PPG),
        (table("ms,accX,accY,accZ,red,ir", T * 1000, XYZ, PPG[::-1], PPG), {}, PPG),
        (table("t,red,green,blue,x,y,z", T, RGB, XYZ), {}, RGB),
        (table("ppg,ax,ay,az", PPG, XYZ), {"rate_hz": 50}, PPG),
        (table("", T, PPG, XYZ), {"columns": tuple("13452")}, PPG),
        (table("", T, RGB, XYZ), {"columns": tuple("1567234")}, RGB),
        (table("", PPG, XYZ), {"columns": tuple("2341"), "rate_hz": 50, "signal": "both"}, PPG),
        (BOTH, {"columns": ("t", "ppg", "ax", "ay", "az")}, PPG),
    ],
    ids=range(9),
)
def test_each_sensor_is_read_as_if_alone(tmp_path, content, options, light):
    trace, _ = read(tmp_path, content, **options)
    assert (trace.signal, trace.has_both, trace.warnings) == ("both", True, [])
    assert trace.channels == (3 if light is RGB else 1)
    np.testing.assert_array_equal(sensors(trace)[0], expected_rows(T, XYZ))
    np.testing.assert_array_equal(sensors(trace)[1], alone(light))


def test_a_burst_is_640_ms_of_acceleration_and_then_of_light(tmp_path, monkeypatch):
    monkeypatch.setattr(source, "_CHUNK_BYTES", 97)
    bursts = list(read(tmp_path, BOTH)[0].blocks())
    assert [set(burst[:, 0] // 640) for burst in bursts] == [{n} for n in range(10)]
    assert bursts[3][:, 4].tolist() == [0] * 32 + [1] * 32


def test_one_signal_can_be_chosen(tmp_path):
    steps, rows = read(tmp_path, BOTH, signal="steps")
    assert (steps.signal, steps.has_both) == ("steps", False)
    np.testing.assert_array_equal(rows, expected_rows(T, XYZ))
    pulse, rows = read(tmp_path, BOTH, signal="pulse", period=(0.4, 1.5))
    assert (pulse.signal, pulse.has_both, pulse.period_ticks) == ("pulse", True, (400, 1500))
    np.testing.assert_array_equal(rows, alone(PPG))
    np.testing.assert_array_equal(sensors(pulse)[0], expected_rows(T, XYZ))


@pytest.mark.parametrize("first", [1, 121])
def test_sensors_may_differ_in_rate_and_start(tmp_path, first):
    light = np.full(len(T), np.nan)
    light[first::2] = PPG[first::2]
    content = table("t,ppg,ax,ay,az", T, light, XYZ).replace("nan", "")
    from_arrays = trace_from_arrays("mine", "both", T, np.column_stack([XYZ, light]))
    for trace in read(tmp_path, content)[0], read(tmp_path, content, rate_hz=50)[0], from_arrays:
        acceleration, rows = sensors(trace)
        assert (trace.origin_s, trace.warnings) == (0, [])
        np.testing.assert_array_equal(acceleration, expected_rows(T, XYZ))
        np.testing.assert_array_equal(rows[:, 0], acceleration[first::2, 0])
        np.testing.assert_array_equal(rows[:, 1], alone(PPG[first::2], T[first::2])[:, 1])


def test_a_damaged_line_is_reported_once(tmp_path):
    trace, _ = read(tmp_path, BOTH + "soft reboot\n6.0,5000,0,0,9.8\n")
    assert (trace.skipped_rows, len(trace.warnings)) == (1, 1)


@pytest.mark.parametrize("signal", [None, "pulse"])
def test_unusable_acceleration_leaves_the_pulse(tmp_path, signal):
    content = table("t,ppg,x (g),y (g),z (g)", T, PPG, XYZ * 100)
    trace, rows = read(tmp_path, content, signal=signal)
    assert (trace.signal, trace.has_both) == ("pulse", False)
    assert trace.warnings[0].startswith("the acceleration is left out: read in g")
    np.testing.assert_array_equal(rows, alone(PPG))
    with pytest.raises(InputError, match="--units"):
        read(tmp_path, content, signal="both")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table("t,ax,ay,az", T, XYZ), {"signal": "both"}, "for steps alone"),
        (table("t,ppg", T, PPG), {"signal": "both"}, "for pulse alone"),
        (table("", T, PPG), {"signal": "both"}, "for pulse alone"),
        (BOTH, {"period": (0.4, 1.5)}, "--period is for one signal"),
    ],
    ids=range(4),
)
def test_what_cannot_be_both_is_refused(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **options)
