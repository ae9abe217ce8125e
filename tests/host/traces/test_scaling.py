"""Units, gains and ticks."""

import numpy as np
import pytest

from nextbeat_host.errors import InputError
from nextbeat_host.traces import trace_from_arrays
from support.trace_files import G, expected_rows, read, rows_of, table, walk_samples

T = np.arange(1500) / 50
WAVE = np.sin(2 * np.pi * 1.2 * T)


def optical(values):
    return rows_of(trace_from_arrays("optical", "pulse", T, values))[:, 1:]


def assert_resolved(counts, wave):
    assert np.abs(counts).max() < 2**23 - 1
    assert np.corrcoef(counts, wave)[0, 1] > 0.999


@pytest.mark.parametrize("scale", [1e-9, 1, -3, 1e12])
@pytest.mark.parametrize("offset", [0, 100, -1e7])
def test_one_channel_keeps_its_shape_at_any_scale_and_offset(scale, offset):
    counts = optical(scale * (offset + WAVE))[:, 0]
    assert_resolved(counts, np.sign(scale) * WAVE)
    assert np.ptp(counts) >= 1000
    assert 2**16 <= np.abs(counts).max() <= 2**18


@pytest.mark.parametrize("opening", [0, 5, 500 + np.sin(40 * T), 1e9 * WAVE], ids=range(4))
@pytest.mark.parametrize("finger", [1e5 + 300 * WAVE, 1e-4 * WAVE, 1e9 + WAVE], ids=range(3))
def test_a_finger_that_comes_late_is_resolved(opening, finger):
    assert_resolved(optical(np.where(T < 5, opening, finger))[T > 12, 0], WAVE[T > 12])


def test_a_pulse_that_grows_is_brought_back_from_the_edge_of_the_range():
    counts = optical(np.where(T < 5, 1, 50) * WAVE)[T > 12, 0]
    assert_resolved(counts, WAVE[T > 12])
    assert np.ptp(counts) < 2**18


def test_eight_bit_and_unit_colours_become_means_times_256():
    colours = np.array([200, 40, 0]) + np.outer(WAVE, [2, 1, 0])
    np.testing.assert_allclose(optical(colours), colours * 256, atol=0.51)
    np.testing.assert_allclose(optical(colours / 255), colours * 256, atol=0.51)


@pytest.mark.parametrize("scale", [1e-5, 0.01, -1, 4, 257, 1e6])
@pytest.mark.parametrize("dark_s", [0, 5])
def test_other_colours_keep_their_shape(scale, dark_s):
    colours = scale * (np.array([200, 40, 9]) + np.outer(WAVE, [2, 1, 0])) * (dark_s <= T[:, None])
    counts = optical(colours)[T > 6]
    assert_resolved(counts[:, 1], np.sign(scale) * WAVE[T > 6])
    assert 2**14 < np.abs(counts).max() <= 2**17


def test_acceleration_reaches_past_16_g_and_then_saturates(tmp_path):
    t, xyz = walk_samples()
    xyz[0], xyz[200], xyz[201] = 0, 20 * G, -1e30
    rows = read(tmp_path, table("t,ax,ay,az", t, xyz))[1]
    assert rows[[0, 200, 201], 1].tolist() == [0, 20 * 4096, -32 * 4096]


@pytest.mark.parametrize("per_g", [64, 256, 2048, 16384, 3000])
def test_counts_per_g_come_from_gravity(tmp_path, per_g):
    t, xyz = walk_samples()
    rows = read(tmp_path, table("t,x,y,z", t, xyz / G * per_g))[1]
    np.testing.assert_allclose(rows, expected_rows(t, xyz), rtol=0.05, atol=1)


def test_gravity_is_restored_along_the_motion_and_follows_a_turn(tmp_path):
    t = np.arange(3000) / 50
    turn = np.clip((t - 20) / 10, 0, 1) * 1.2
    up = np.column_stack([np.sin(turn), 0 * t, -np.cos(turn)])
    bounce = 3 * np.cos(2 * np.pi * 1.8 * t) + np.cos(2 * np.pi * 3.6 * t)
    sway = np.outer(2 * np.sin(2 * np.pi * 0.9 * t), [0, 1, 0])
    motion = up * bounce[:, None] + sway
    trace, rows = read(tmp_path, table("t,x (m/s^2),y (m/s^2),z (m/s^2)", t, motion))
    added = rows[:, 1:] / 4096 - motion / G
    assert "without gravity" in trace.understood
    np.testing.assert_allclose(np.linalg.norm(added, axis=1), 1, atol=1e-3)
    assert np.sum(added * up, axis=1)[(t < 20) | (t > 40)].min() > 0.97


def test_an_assumed_unit_is_a_warning(tmp_path):
    t, xyz = walk_samples()
    trace, _ = read(tmp_path, table("t,x,y,z", t, xyz - xyz.mean(axis=0)))
    assert "m/s^2 is assumed" in trace.warnings[0]


def test_very_fast_rows_are_averaged(tmp_path):
    t, xyz = walk_samples(3, 2000)
    trace, rows = read(tmp_path, table("t,ax,ay,az", t, xyz))
    assert trace.rate_hz == 500
    means = xyz.reshape(-1, 4, 3).mean(axis=1)
    np.testing.assert_allclose(rows[:, 1:], means / G * 4096, atol=0.51)
    np.testing.assert_allclose(rows[:, 0], t[3::4] * 1000, atol=0.51)


@pytest.mark.parametrize("scale", [1e-6, 1, 86400, 1e9])
@pytest.mark.parametrize("told", [False, True])
def test_events_of_any_scale_come_back_from_their_ticks(tmp_path, scale, told):
    times = scale * (50 + np.cumsum(np.random.default_rng(1).uniform(0.8, 1.2, 200)))
    period = (0.5 * scale, 2 * scale) if told else None
    trace, rows = read(tmp_path, table("t", times), period=period)
    back = trace.origin_s + rows[:, 0] * trace.seconds_per_tick
    np.testing.assert_allclose(back, times, atol=scale / 2000, rtol=0)
    low, high = np.multiply(trace.period_ticks, trace.seconds_per_tick / scale)
    assert (low, high) == pytest.approx((0.5, 2)) if told else low < 0.4 < 6 < high
    assert ("--period" in trace.understood) != told


def test_events_in_a_stated_unit_or_with_decimal_commas_are_in_seconds(tmp_path):
    trace, rows = read(tmp_path, "Time (ms)\n500\n1250\n", period=(400, 1600))
    assert (trace.origin_s, rows[1, 0] * trace.seconds_per_tick) == pytest.approx((0.5, 0.75))
    trace, rows = read(tmp_path, "t\n0,5\n1,25\n2\n", period=(0.4, 1.6))
    assert (trace.origin_s, rows[1, 0] * trace.seconds_per_tick) == pytest.approx((0.5, 0.75))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("t\n5\n", "give --period"),
        ("t\n" + ".8\n.9\n.7\n" * 3 + ".6\n.5\n", "do not advance"),
        ("date\n01/02/2024\n01/03/2024\n", "day first or month first"),
        (table("t", [*range(10), 1e9]), "longest gap"),
    ],
)
def test_unusable_events_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
