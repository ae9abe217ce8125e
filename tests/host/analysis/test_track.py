import doctest
import math

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import track as article
from nextbeat_host.analysis import track
from nextbeat_host.analysis.track import (
    BeaconAverager,
    Fix,
    KSlack,
    Motion,
    PositionFilter,
    Tracks,
    kslack,
    rssi_weight,
)
from nextbeat_host.errors import InputError

METRES_PER_DEGREE = 111_195.08


def walk(rate_hz, noise_m, seed=1):
    rng = np.random.default_rng(seed)
    t_s = np.arange(0, article.corner_times_s(article.BLOCKS)[-1], 1 / rate_hz)
    measured = article.place(article.BLOCKS, t_s) + rng.normal(0, noise_m, (len(t_s), 2))
    return [Fix(*row) for row in np.column_stack([t_s, measured]).tolist()]


@pytest.mark.parametrize("module", [track, kslack])
def test_the_examples_run(module):
    assert doctest.testmod(module) == (0, 3)


@given(st.lists(st.integers(0, 40)), st.integers(0, 10), st.integers(1, 20))
def test_kslack_releases_in_order_and_accounts_for_everything(times, max_slack, max_held):
    buffer, released = KSlack(max_slack, max_held=max_held), []
    for arrival, t in enumerate(times):
        released += buffer.push(t, (t, arrival))
        assert len(buffer) <= max_held
        assert buffer.slack <= max_slack
    released += buffer.flush()
    assert released == sorted(set(released))
    assert len(released) + buffer.late == len(times)


@given(st.lists(st.integers(0, 5)))
def test_kslack_loses_nothing_that_is_delayed_by_less_than_the_slack(delays):
    arrivals = sorted(range(len(delays)), key=lambda t: t + delays[t])
    buffer = KSlack(5, slack=5)
    released = [due for t in arrivals for due in buffer.push(t, t)]
    assert len(buffer) <= 5
    assert released + buffer.flush() == sorted(arrivals)


def test_kslack_learns_from_a_late_item_up_to_its_cap():
    buffer = KSlack(max_slack=10)
    released = [due for t in [0, 4, 1, 8, 5, 30, 50, 9, 45] for due in buffer.push(t, t)]
    assert released == [0, 4, 5, 8, 30]
    assert (buffer.late, buffer.reordered, buffer.slack) == (2, 2, 10)
    assert buffer.advance(56) == [45]


@pytest.mark.parametrize("model", ["velocity", "static"])
@pytest.mark.parametrize("q", [0, 0.3])
@pytest.mark.parametrize("with_velocity", [False, True])
def test_the_filter_agrees_with_filterpy(model, q, with_velocity):
    rng = np.random.default_rng(2)
    times = np.cumsum(rng.choice([0, 0.1, 1, 7], 80))
    measured = rng.normal(0, 2, (80, 2, 2)) + times[:, None, None] * [[1.3, 0], [-0.4, 0]]
    ours = PositionFilter(Motion(model, q, noise_m=2, velocity_noise_mps=0.7, start_speed_mps=3))
    moving, seen = model == "velocity", 1 + with_velocity
    oracles = [KalmanFilter(dim_x=2, dim_z=seen) for _ in "xy"]
    for oracle in oracles:
        oracle.P, oracle.H = np.diag([1e12, 9.0 * moving]), np.eye(2)[:seen]
        oracle.R = np.diag([4, 0.49][:seen])
    for t, dt, axes in zip(times, np.diff(times, prepend=times[0]), measured, strict=True):
        ours.update(t, axes[:, 0], axes[:, 1] if with_velocity else None)
        for axis, oracle in enumerate(oracles):
            noise = Q_continuous_white_noise(2, dt, q) if moving else np.diag([q * dt, 0])
            oracle.predict(F=np.array([[1, dt], [0, 1]]), Q=noise)
            oracle.update(axes[axis, :seen])
            assert (ours.position[axis], ours.velocity[axis], ours.error_m**2) == pytest.approx(
                (*oracle.x.flat, oracle.P[0, 0]), abs=1e-7
            )


def test_without_process_noise_the_filters_are_the_mean_and_the_straight_line():
    fixes = walk(1, 3)
    t, x = np.array([(fix.t, fix.x) for fix in fixes]).T
    *_, still = Tracks(Motion("static", **article.ARTICLE)).follow(fixes)
    *_, moving = Tracks(Motion("velocity", **article.ARTICLE)).follow(fixes)
    assert still.x == pytest.approx(x.mean())
    assert moving.x == pytest.approx(np.polyval(np.polyfit(t, x, 1), t[-1]))


def test_process_noise_cures_the_error_at_the_end_of_a_path():
    tracks = article.hall_tracks(article.hall_pings(np.random.default_rng(3)))
    published = article.errors_m(article.HALL, tracks["constant velocity, Q = 0 (the article's)"])
    default = article.errors_m(article.HALL, tracks["constant velocity, the defaults"])
    assert published[300] < 5 < 50 < published[-1]
    assert default[-1] < 12


@pytest.mark.parametrize(("rate_hz", "noise_m"), [(10, 0.15), (2, 1), (1, 3), (1, 8)])
def test_the_defaults_find_the_noise_and_remove_a_third_of_it(rate_hz, noise_m):
    fixes, tracks = walk(rate_hz, noise_m), Tracks()
    smoothed = article.errors_m(article.BLOCKS, list(tracks.follow(fixes)))
    assert article.rms(smoothed) < 0.67 * article.rms(article.errors_m(article.BLOCKS, fixes))
    assert tracks.filters[""].noise_m == pytest.approx(noise_m, rel=0.25)


def test_the_order_of_arrival_does_not_matter_within_the_slack():
    fixes, rng = walk(2, 1), np.random.default_rng(4)
    shuffled = sorted(fixes, key=lambda fix: fix.t + rng.uniform(0, 4))
    tracks = Tracks()
    assert list(tracks.follow(shuffled)) == list(Tracks().follow(fixes))
    assert (tracks.late, tracks.reordered > 100) == (0, True)


@pytest.mark.parametrize("separate_clocks", [False, True])
def test_each_id_has_its_own_track(separate_clocks):
    walks = {"a": walk(1, 1, seed=5), "b": walk(2, 4, seed=6)}
    fixes = [Fix(f.t, f.x, f.y, name) for name, fixes in walks.items() for f in fixes]
    if not separate_clocks:
        fixes.sort(key=lambda fix: fix.t)
    together = list(Tracks(separate_clocks=separate_clocks).follow(fixes))
    for name, alone in walks.items():
        expected = [(p.t, p.x, p.y) for p in Tracks().follow(alone)]
        assert [(p.t, p.x, p.y) for p in together if p.id == name] == expected


@pytest.mark.parametrize(("longitude", "latitude"), [(4.4, 52), (179.9998, -17), (-70, 0)])
def test_degrees_give_the_same_track_as_metres(longitude, latitude):
    east_m = METRES_PER_DEGREE * math.cos(math.radians(latitude))

    def in_degrees(p):
        return (longitude + p.x / east_m + 180) % 360 - 180, latitude + p.y / METRES_PER_DEGREE

    fixes = [Fix(f.t, f.x, f.y, velocity=(0.5, -0.2)) for f in walk(1, 3)]
    degrees = [Fix(f.t, *in_degrees(f), velocity=f.velocity) for f in fixes]
    for flat, round_ in zip(
        Tracks().follow(fixes), Tracks(geographic=True).follow(degrees), strict=True
    ):
        assert (round_.x, round_.y) == pytest.approx(in_degrees(flat), abs=1e-7)
        assert (round_.vx, round_.vy) == pytest.approx((flat.vx, flat.vy), abs=1e-3)


def test_beacons_count_once_each_by_their_strength():
    averager = BeaconAverager(window_s=1)
    pings = [
        Fix(0.1, 0, 0, "p", "near", rssi_weight(-55)),
        Fix(0.2, 11, 22, "p", "far", rssi_weight(-70)),
        Fix(0.3, 5, 5, "q", "other"),
        Fix(0.9, 0, 0, "p", "near", rssi_weight(-65)),
    ]
    assert [averager.push(ping) for ping in pings] == [[]] * 4
    q, p = averager.push(Fix(1.0, 7, 8, "p", "next"))
    assert (q.id, q.t, q.x, q.y) == ("q", 0.3, 5, 5)
    assert (p.t, p.x, p.y) == pytest.approx((0.5, 1, 2))
    assert averager.flush() == [Fix(1.0, 7, 8, "p")]


def test_beacons_on_both_sides_of_180_degrees_average_to_between_them():
    pings = [Fix(0, 179.9999, 10, beacon="a"), Fix(0, -179.9997, 10, beacon="b")]
    (position,) = Tracks(geographic=True).follow(pings)
    assert (position.x, position.y) == pytest.approx((-179.9999, 10), abs=1e-8)


numbers = st.floats() | st.floats(-100, 100)


@given(st.lists(st.tuples(numbers, numbers, numbers)), st.booleans(), st.sampled_from([None, "b"]))
def test_any_fixes_give_finite_positions_or_are_refused(rows, geographic, beacon):
    tracks, positions = Tracks(geographic=geographic), []
    for row in rows:
        try:
            positions += tracks.push(Fix(*row, beacon=beacon))
        except InputError as error:
            assert "within" in str(error)
    positions += tracks.flush()
    assert np.isfinite([(p.x, p.y, p.vx, p.vy, p.error_m) for p in positions]).all()
    assert [p.t for p in positions] == sorted(p.t for p in positions)
