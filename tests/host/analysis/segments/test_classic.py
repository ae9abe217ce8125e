"""Filters, costs and searches against their definitions, scipy and ruptures."""

import itertools

import numpy as np
import pytest
import ruptures
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, optimize, stats

from nextbeat_host.analysis.segments import (
    Cost,
    best_split,
    binary_segmentation,
    hampel_filter,
    mad,
    median_filter,
    optimal_partitioning,
    pelt,
    sn,
    wild_binary_segmentation,
)
from nextbeat_host.analysis.segments.costs import FITS, LOSSES
from nextbeat_host.errors import InputError

SAMPLES = st.lists(st.integers(-20, 20), min_size=1, max_size=40)
EXACT_COSTS = [Cost(), Cost("square", "line"), Cost("absolute", "median")]


def steps(seed, levels=(0, 4, -2, 3), length=25):
    return np.random.default_rng(seed).normal(np.repeat(levels, length))


@given(SAMPLES)
def test_sn_and_mad_follow_their_definitions(values):
    distances = np.sort(np.abs(np.subtract.outer(values, values)))
    inner = np.sort(distances[:, len(values) // 2])
    assert sn(values) == pytest.approx(1.1926 * inner[(len(values) - 1) // 2])
    assert mad(values) == pytest.approx(stats.median_abs_deviation(values, scale="normal"))


def test_both_estimate_a_normal_sigma():
    values = np.random.default_rng(1).normal(5, 3, 50_000)
    assert [sn(values), mad(values)] == pytest.approx([3, 3], rel=0.02)


def test_filters():
    values = steps(1)
    values[[10, 60]] = 50
    medians = ndimage.median_filter(values, 11, mode="mirror")
    spreads = ndimage.generic_filter(values, mad, 11, mode="mirror")
    expected = np.where(abs(values - medians) > 3 * spreads, medians, values)
    assert np.array_equal(median_filter(values), medians)
    assert np.array_equal(hampel_filter(values, threshold=0), medians)
    assert np.array_equal(hampel_filter(values), expected)
    assert expected.max() < 10


@pytest.mark.parametrize("fit", ["mean", "median", "line"])
def test_costs_follow_their_definitions(fit):
    values, times = steps(2) + 1e7, np.arange(100)
    line = np.polyval(np.polyfit(times, values, 1), times)
    errors = values - {"mean": values.mean(), "median": np.median(values), "line": line}[fit]
    assert Cost("square", fit)(values) == pytest.approx(np.sum(errors**2))
    assert Cost("absolute", fit)(values) == pytest.approx(np.sum(abs(errors)))
    assert Cost("biweight", fit, 2)(values) == pytest.approx(np.sum(np.minimum(errors**2, 4)))


def test_robust_lines_reach_their_optimum():
    times = np.arange(60)
    values = np.random.default_rng(3).normal(2 + 0.5 * times)
    values[::7] += 40
    design = np.column_stack([np.ones(60), times, np.eye(60), -np.eye(60)])
    bounds = [(None, None)] * 2 + [(0, None)] * 120
    least = optimize.linprog([0, 0] + [1] * 120, A_eq=design, b_eq=values, bounds=bounds)
    assert Cost("absolute", "robust-line")(values) == pytest.approx(least.fun, rel=1e-3)

    def surprise(guess):
        return -stats.t.logpdf(values, 3, guess[0] + guess[1] * times, np.exp(guess[2])).sum()

    likeliest = optimize.minimize(surprise, [0, 0.5, 1]).x[:2]
    assert Cost(fit="student-line").line(values) == pytest.approx(likeliest, rel=0.01)


@pytest.mark.parametrize(("loss", "fit"), list(itertools.product(LOSSES, FITS)))
def test_best_split_is_the_best(loss, fit):
    cost, values = Cost(loss, fit), steps(4, (0, 9), 12)
    totals = {split: cost(values[:split]) + cost(values[split:]) for split in range(3, 22)}
    index, saving = best_split(values, cost, min_size=3)
    assert index == min(totals, key=totals.get)
    assert saving == pytest.approx(cost(values) - totals[index], rel=0.02)


@pytest.mark.parametrize("cost", [*EXACT_COSTS, Cost("biweight", "mean")])
def test_optimal_partitioning_beats_every_other_partition(cost):
    values = steps(5, length=3)

    def total(changes):
        return sum(map(cost, np.split(values, changes))) + 2 * len(changes)

    every = (c for count in range(6) for c in itertools.combinations(range(2, 11), count))
    least = min(total(changes) for changes in every if np.all(np.diff(changes) >= 2))
    assert total(optimal_partitioning(values, cost, 2)) == pytest.approx(least)


@pytest.mark.parametrize("cost", EXACT_COSTS)
@pytest.mark.parametrize(("seed", "min_size"), [(0, 2), (1, 3), (2, 5), (3, 8)])
def test_pelt_loses_nothing_by_pruning(cost, seed, min_size):
    arguments = steps(seed), cost, 4
    assert pelt(*arguments, min_size=min_size) == optimal_partitioning(
        *arguments, min_size=min_size
    )


@pytest.mark.parametrize(("model", "cost"), [("l2", Cost()), ("l1", Cost("absolute", "median"))])
def test_searches_agree_with_ruptures(model, cost):
    values = steps(6)
    for ours, theirs in ((pelt, ruptures.Pelt), (binary_segmentation, ruptures.Binseg)):
        assert [*ours(values, cost, 8), 100] == theirs(model, jump=1).fit_predict(values, pen=8)


def test_wild_intervals_find_a_bump_that_one_split_cannot():
    values = steps(7, [0] * 30 + [4] + [0] * 30, 8)
    assert binary_segmentation(values, Cost(), 20) == []
    assert wild_binary_segmentation(values, Cost(), 20) == [240, 248]


def test_accept_can_refuse_a_change():
    def large(before, after):
        return abs(before.mean() - after.mean()) > 10

    values = steps(8, (0, 5, 40))
    assert binary_segmentation(values, Cost(), 20) == [25, 50]
    assert binary_segmentation(values, Cost(), 20, accept=large) == [50]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mad([]), "too short"),
        (lambda: sn([1, np.nan]), "value 1 .* missing"),
        (lambda: median_filter([[1, 2]]), "one dimension"),
        (lambda: hampel_filter(["a"]), "not a number"),
        (lambda: Cost("cube"), "loss must be"),
        (lambda: Cost(cap=0), "cap must be"),
        (lambda: pelt([1, 2, 3], Cost(), -1), "penalty must be"),
        (lambda: best_split([1, 2, 3], Cost()), "too short"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
