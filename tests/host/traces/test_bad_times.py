"""Rows out of order or in packets, misleading openings, and numbers at the limits."""

import numpy as np
import pytest

from nextbeat_host.errors import InputError
from nextbeat_host.settings import Settings
from nextbeat_host.traces import trace_from_arrays
from support.trace_files import expected_rows, read, rows_of, table, walk_samples

T, XYZ = walk_samples(40)
EVENTS = np.arange(60.0)


def swapped(rows, first, second):
    rows = rows.copy()
    rows[[first, second]] = rows[[second, first]]
    return rows


def read_events(folder, times, **options):
    trace, rows = read(folder, table("t", times), **options)
    return trace, trace.origin_s + rows[:, 0] * trace.seconds_per_tick


def in_packets(rows_each):
    packet, place = np.divmod(np.arange(len(T)), rows_each)
    return packet * rows_each / 50 + place * 1e-4


@pytest.mark.parametrize(("a", "b"), [(30, 35), (30, 31), (10, 50), (2, 5), (0, 20), (55, 59)])
def test_swapped_events_shift_no_time(tmp_path, a, b):
    trace, times = read_events(tmp_path, swapped(EVENTS, a, b))
    np.testing.assert_allclose(times, np.r_[:a, b:60], atol=1e-3)
    assert trace.skipped_rows == b - a
    assert len(trace.warnings) == 1 and "out of order" in trace.warnings[0]


def test_events_that_stay_behind_are_a_restart(tmp_path):
    trace, times = read_events(tmp_path, EVENTS % 25)
    np.testing.assert_allclose(times, EVENTS, atol=1e-3)
    assert trace.warnings == ["the clock restarts: the parts were joined (2 times)"]


def test_every_first_part_of_disordered_events_gives_the_first_rows(tmp_path):
    events = swapped(swapped(EVENTS % 35, 15, 20), 37, 40)
    whole = read_events(tmp_path, events)[1]
    for length in range(8, 60):
        part = read_events(tmp_path, events[:length])[1]
        np.testing.assert_array_equal(part, whole[: len(part)])


@pytest.mark.parametrize("apart", [5, 13, 14, 30, 74, 75, 76, 77, 500])
def test_swapped_samples_shift_no_time(tmp_path, apart):
    order = swapped(np.arange(len(T)), 300, 300 + apart)
    trace, rows = read(tmp_path, table("t,ax,ay,az", T[order], XYZ[order]))
    np.testing.assert_array_equal(rows[-1000:], expected_rows(T, XYZ)[-1000:])
    assert len(rows) + trace.skipped_rows == len(T)
    assert "restarts" not in str(trace.warnings)


def test_a_period_guessed_from_bounces_is_reported(tmp_path):
    events = np.r_[np.arange(8) * 0.02, EVENTS + 1]
    (warning,) = read_events(tmp_path, events)[0].warnings
    assert "60 of the 60 later gaps" in warning and "--period" in warning
    assert read_events(tmp_path, events, period=(0.5, 2))[0].warnings == []
    assert read_events(tmp_path, EVENTS)[0].warnings == []


@pytest.mark.parametrize("rows_each", [10, 25, 50])
@pytest.mark.parametrize("decimals", [3, 4])
def test_packets_are_spread(tmp_path, rows_each, decimals):
    trace, rows = read(tmp_path, table("t,ax,ay,az", in_packets(rows_each).round(decimals), XYZ))
    np.testing.assert_allclose(rows, expected_rows(T, XYZ), atol=1, rtol=0)
    assert "packets of" in trace.understood and trace.warnings == []


@pytest.mark.parametrize("t", [in_packets(150), np.where(T < 5, T, in_packets(25))])
def test_packets_that_the_opening_hides_name_their_cure(tmp_path, t):
    content = table("t,ax,ay,az", t, XYZ)
    assert "--rate" in read(tmp_path, content)[0].warnings[0]
    trace, rows = read(tmp_path, content, rate_hz=50)
    np.testing.assert_array_equal(rows, expected_rows(T, XYZ))
    assert trace.warnings == []


def test_a_huge_value_is_told_the_limit(tmp_path):
    xyz = XYZ.copy()
    xyz[500, 1] = -1e101
    from_arrays = trace_from_arrays("mine", "steps", T, xyz)
    assert len(rows_of(from_arrays)) == len(T) - 1
    for trace in (from_arrays, read(tmp_path, table("t,ax,ay,az", T, xyz))[0]):
        assert "limit of +-1e+100" in trace.warnings[0]
    with pytest.raises(InputError, match=r"limit of \+-1e\+100"):
        read(tmp_path, table("t,ppg", T, XYZ[:, 2] * 1e101))


@pytest.mark.parametrize("content", [table("t", EVENTS), table("t,x,y,z", T, XYZ)], ids=len)
def test_a_period_narrower_than_a_tick_is_usable(tmp_path, content):
    trace, _ = read(tmp_path, content, period=(0.99999, 1))
    settings = Settings(trace.signal, trace.channels, trace.counts_per_g, trace.period_ticks)
    assert np.multiply(settings.period_ms, trace.seconds_per_tick) == pytest.approx(1, abs=2e-3)


@pytest.mark.parametrize("header", ["t,ppg", "t,ax,ay,az", "t,red,green,blue"])
def test_empty_sample_columns_are_not_taken_for_event_times(tmp_path, header):
    rows = "".join(f"{t}{',' * header.count(',')}\n" for t in T)
    with pytest.raises(InputError, match="hold no samples"):
        read(tmp_path, f"{header}\n{rows}")
