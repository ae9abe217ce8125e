"""The default method and the stretches of pace, on series whose changes are known."""

import doctest

import numpy as np
import pytest
from scipy import stats

from benchmarks import segments as benchmark
from nextbeat_host.analysis.segments import (
    automatic,
    beam,
    costs,
    describe_segments,
    find_changes,
    steady_stretches,
)
from nextbeat_host.analysis.segments.noise import NOISES
from nextbeat_host.errors import InputError

UP = np.repeat([0.0, 1.0, 0.0], 100)
TIMES = np.arange(300)


def test_three_changes_among_outliers():
    series = [benchmark.three_changes(0.3, np.random.default_rng(seed)) for seed in range(25)]
    found = [find_changes(values).changes for values in series]
    precision, recalls = benchmark.score(found, benchmark.THREE_CHANGES)
    assert min(precision, *recalls) >= 0.9


def test_the_score_counts_duplicates_and_misses():
    assert benchmark.score([[98, 101, 250], [206]], [100, 200]) == (0.25, [0.5, 0.0])


@pytest.mark.parametrize("noise", NOISES)
def test_a_candidate_pays_the_gaussian_likelihood(noise, monkeypatch):
    """With no outliers and a known scale, the filter is the normal density of the differences."""
    monkeypatch.setattr(beam, "OUTLIER_COST", 200.0)
    monkeypatch.setattr(beam, "_PRIOR_VALUES", 1e12)
    values, times = np.random.default_rng(1).normal(0, 0.7, 20), np.arange(20)
    if noise.memory < 1:
        covariance = noise.settled_variance * noise.memory ** abs(times[:, None] - times)
    else:
        covariance = noise.wander_variance * np.minimum(times[:, None], times)
    differences = np.diff(np.eye(20), axis=0)
    covariance = differences @ (covariance + noise.white_variance * np.eye(20)) @ differences.T
    assert np.diag(covariance) == pytest.approx(1)

    found = beam.search(values, np.ones((20, 3)), None, [noise], penalty=1e6, min_size=1)
    density = stats.multivariate_normal.logpdf(np.diff(values), cov=covariance)
    assert found.costs[0] == pytest.approx(-density - 19 * (200 + np.log(2 * np.pi) / 2))


@pytest.mark.parametrize(
    ("make", "changes"),
    [
        (lambda r: r.standard_normal(300), []),
        (lambda r: r.standard_t(2, 300), []),
        (lambda r: r.standard_normal(300).cumsum(), []),
        (lambda r: np.convolve(r.standard_normal(330), 0.7 ** np.arange(31), "valid"), []),
        (lambda r: r.normal(TIMES / 10), []),
        (lambda r: r.random(300) < 0.2, []),
        (lambda r: np.full(300, 7), []),
        (lambda r: TIMES * 0.1, []),
        (lambda r: np.where(TIMES == 150, 1e100, r.standard_normal(300)), []),
        (lambda r: UP, [100, 200]),
        (lambda r: r.normal(3 * UP), [100, 200]),
        (lambda r: r.normal(10 * UP + TIMES / 5), [100, 200]),
        (lambda r: r.normal(TIMES.clip(100, 200)), [100, 200]),
        (lambda r: r.normal(0, 1 + 9 * UP), [100, 200]),
        (lambda r: r.poisson(5 + 995 * UP), [100, 200]),
        (lambda r: benchmark.with_outliers(r.normal(50 + 8 * UP), 0.3, r), [100, 200]),
        (lambda r: r.normal(np.tile(np.repeat([0, 10], 15), 10)), list(range(15, 300, 15))),
    ],
)
def test_kinds_of_series(make, changes):
    found = find_changes(make(np.random.default_rng(2))).changes
    assert found == pytest.approx(changes, abs=5)


@pytest.mark.parametrize(("gain", "offset"), [(1e-12, 0), (-1e12, 0), (1, 1e9)])
def test_scale_and_offset_do_not_matter(gain, offset):
    values = np.random.default_rng(3).normal(2 * UP)
    assert find_changes(gain * values + offset) == find_changes(values)


def test_a_long_series_keeps_its_small_and_distant_changes():
    values = np.random.default_rng(4).normal(np.repeat([0, 0.6, 8], [5000, 4950, 50]))
    assert find_changes(values).changes == pytest.approx([5000, 9950], abs=25)


def test_count_penalty_and_min_size():
    values = np.random.default_rng(5).normal(np.repeat([0, 20, 23, 40], [60, 60, 60, 10]))
    assert find_changes(values).changes == [60, 120, 180]
    assert find_changes(values, count=0).changes == []
    assert find_changes(values, count=1).changes == [60]
    assert len(find_changes(values, count=6).changes) == 6
    assert find_changes(values, penalty=1000).changes == []
    assert min(np.diff([0, *find_changes(values, min_size=40).changes, 190])) >= 40
    with pytest.raises(InputError, match="from 0 to 37 changes"):
        find_changes(values, count=38)


def test_segments_are_described_despite_outliers():
    values = np.concatenate([np.full(20, 3.0), 10 + np.arange(21)])
    values[5] = 1000
    flat, rising = describe_segments(values, [20])
    assert (flat.stop, flat.median, flat.last_level) == pytest.approx((20, 3, 3), abs=0.01)
    assert (rising.first_level, rising.median, rising.last_level) == pytest.approx((10, 20, 30))
    with pytest.raises(InputError, match="must rise"):
        describe_segments(values, [20, 20])


def test_pace_is_cut_at_changes_and_pauses_but_not_for_a_limp_or_a_missed_step():
    intervals = 60 / np.repeat([100.0, 102, 125, 125], 60)
    intervals *= np.random.default_rng(6).normal(np.resize([0.9, 1.1], 240), 0.03)
    intervals[30] *= 2
    intervals[180] = 20
    stretches = steady_stretches(np.cumsum(intervals))
    assert [each.first for each in stretches] == pytest.approx([0, 120, 180], abs=2)
    assert [each.rate_per_minute for each in stretches] == pytest.approx([101, 125, 125], rel=0.02)
    assert stretches[2].start_s - stretches[1].end_s == pytest.approx(20)
    assert len(steady_stretches(np.cumsum(intervals), tolerance=0.3)) == 2
    with pytest.raises(InputError, match="beat 10 is not after"):
        steady_stretches([*range(10), 9])


@pytest.mark.parametrize("module", [automatic, costs])
def test_the_examples(module):
    assert doctest.testmod(module) == (0, 1)
