import doctest
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from benchmarks import counts as paper
from nextbeat_host.analysis import counts
from nextbeat_host.analysis.counts import (
    Counter,
    Gamma,
    GammaFilter,
    HistogramFilter,
    NaiveFilter,
    SwitchingFilter,
    fit_counter,
)
from nextbeat_host.analysis.counts.counter import reading_table
from nextbeat_host.errors import InputError

CORRECTING = [HistogramFilter, GammaFilter, SwitchingFilter]


def fed(build, counters, slots, readings, **settings):
    rate = build(counters, slots, **settings)
    for row in readings:
        rate.update(row)
    return rate


def equation_4(counter, slots, events, reading):
    hits = np.arange(events + 1)
    true_positives = stats.binom.pmf(hits, events, counter.tpr)
    return true_positives @ stats.binom.pmf(reading - hits, slots - events, counter.fpr)


def equation_1(counters, slots, readings):
    """Every sequence of true counts, as the paper writes it: weights, alphas and their beta."""
    likelihoods = [
        [
            np.prod([equation_4(c, slots, x, s) for c, s in zip(counters, row, strict=True)])
            for x in range(slots + 1)
        ]
        for row in readings
    ]
    sequences = np.array(list(itertools.product(range(slots + 1), repeat=len(readings))))
    weights, alphas, beta = np.ones(len(sequences)), np.full(len(sequences), 1.01), 0.01
    for likelihood, events in zip(likelihoods, sequences.T, strict=True):
        weights *= np.take(likelihood, events) * stats.nbinom.pmf(events, alphas, beta / (beta + 1))
        alphas, beta = alphas + events, beta + 1
    totals = np.bincount(sequences.sum(axis=1), weights)
    return totals / totals.sum(), 1.01 + np.arange(len(totals)), beta


def test_the_example_in_the_package_runs():
    assert doctest.testmod(counts) == (0, 3)


@pytest.mark.parametrize("counter", [Counter(0.7, 0.2), Counter(1, 0), Counter(0, 1)])
def test_the_table_holds_every_way_that_slots_can_be_counted(counter):
    slots = 5
    expected = np.zeros((slots + 1, slots + 1))
    for events in range(slots + 1):
        chances = np.array([counter.tpr] * events + [counter.fpr] * (slots - events))
        for counted in itertools.product([False, True], repeat=slots):
            expected[sum(counted), events] += np.where(counted, chances, 1 - chances).prod()
    np.testing.assert_allclose(reading_table(counter, slots), expected, atol=1e-14)


@pytest.mark.parametrize(
    ("counters", "readings"),
    [
        ([Counter(0.8, 0.1)], [[5], [3], [6]]),
        ([Counter(0.6, 0.0)], [[0], [1], [0]]),
        ([Counter(0.9, 0.05), Counter(0.4, 0.3)], [[4, 9], [2, 7], [5, 10]]),
    ],
)
def test_short_sequences_give_the_exact_posterior(counters, readings):
    weights, alphas, beta = equation_1(counters, 30, readings)

    def quantile(level):
        return optimize.brentq(
            lambda r: weights @ special.gammainc(alphas, beta * r) - level, 0, 30
        )

    posterior = fed(HistogramFilter, counters, 30, readings).posterior
    exact = stats.gamma.pdf(posterior.rates[:, None], alphas, scale=1 / beta) @ weights
    np.testing.assert_allclose(posterior.density, exact, atol=1e-6)
    assert posterior.mode == pytest.approx(posterior.rates[exact.argmax()], rel=0.02)
    assert posterior.interval(0.9) == pytest.approx((quantile(0.05), quantile(0.95)), rel=1e-3)
    assert posterior.mean == pytest.approx(weights @ alphas / beta, rel=1e-6)
    for approximation in (GammaFilter, SwitchingFilter):
        mean = fed(approximation, counters, 30, readings).posterior.mean
        assert quantile(0.45) < mean < quantile(0.65)


def test_a_vague_posterior_is_exact_up_to_the_slots():
    counter, readings = Counter(1.0, 0.9), [19, 18, 20, 17, 19, 18, 20]
    posterior = fed(HistogramFilter, [counter], paper.SLOTS, [[s] for s in readings]).posterior
    exact = paper.exact_density(counter, readings, posterior.rates)
    np.testing.assert_allclose(posterior.density, exact, rtol=1e-3)


def test_the_gamma_filter_matches_the_mean_and_the_mean_logarithm():
    counters, readings = [Counter(0.9, 0.15)], [[7]]
    weights, alphas, beta = equation_1(counters, 60, readings)
    gamma = fed(GammaFilter, counters, 60, readings).gamma
    assert gamma.alpha / gamma.beta == pytest.approx(weights @ alphas / beta, rel=1e-5)
    assert special.digamma(gamma.alpha) - np.log(gamma.beta) == pytest.approx(
        weights @ special.digamma(alphas) - np.log(beta), abs=1e-5
    )


def test_the_switch_is_at_the_divergence_in_bits():
    counters, readings = [Counter(0.9, 0.15)], [[13]]
    weights, alphas, beta = equation_1(counters, 60, readings)
    gamma = fed(GammaFilter, counters, 60, readings).gamma

    def nats(rate):
        exact = stats.gamma.pdf(rate, alphas, scale=1 / beta) @ weights
        return special.rel_entr(exact, stats.gamma.pdf(rate, gamma.alpha, scale=1 / gamma.beta))

    bits = integrate.quad(nats, 0, 60)[0] / np.log(2)
    assert fed(SwitchingFilter, counters, 60, readings, threshold_bits=1.05 * bits).gamma == gamma
    strict = fed(SwitchingFilter, counters, 60, readings, threshold_bits=0.95 * bits)
    assert strict.gamma is None
    assert strict.posterior.mean == fed(HistogramFilter, counters, 60, readings).posterior.mean
    for _ in range(300):
        strict.update([20])
    assert strict.gamma is not None


@pytest.mark.parametrize("build", [*CORRECTING, NaiveFilter])
@pytest.mark.parametrize(
    ("true_rate", "slots", "intervals"), [(0, 10, 50), (3, 20, 3000), (150, 400, 200)]
)
def test_a_perfect_counter_gives_the_conjugate_update(build, true_rate, slots, intervals):
    readings = np.random.default_rng(1).poisson(true_rate, (intervals, 1))
    exact = stats.gamma(1.01 + readings.sum(), scale=1 / (0.01 + intervals))
    posterior = fed(build, [Counter(1, 0)], slots, readings).posterior
    assert posterior.mean == pytest.approx(exact.mean(), rel=1e-4)
    assert posterior.interval(0.95) == pytest.approx(exact.interval(0.95), abs=0.01 * exact.std())


@pytest.mark.parametrize("build", CORRECTING)
def test_equal_rates_leave_the_prior_as_it_was(build):
    before = build([Counter(0.3, 0.3)], 20).posterior
    after = fed(build, [Counter(0.3, 0.3)], 20, [[6], [2], [9], [7]] * 30).posterior
    assert after.interval() == pytest.approx(before.interval(), rel=1e-4)
    assert after.interval() == pytest.approx((0.5, 19.5), abs=0.1)


def test_a_useless_or_silent_counter_does_not_move_a_good_one():
    good, useless = Counter(0.8, 0.05), Counter(0.5, 0.5)
    alone = fed(HistogramFilter, [good], 20, [[3], [5]])
    joined = fed(HistogramFilter, [good, useless], 20, [[3, 14], [None, None], [5, None]])
    assert joined.intervals == 2
    assert joined.posterior.mean == pytest.approx(alone.posterior.mean)


def test_the_interval_holds_the_truth_as_often_as_it_says_and_the_naive_one_does_not():
    rng, counters = np.random.default_rng(2), [Counter(0.6, 0.2), Counter(0.3, 0.05)]
    held = {HistogramFilter: 0, NaiveFilter: 0}
    for _ in range(300):
        readings = paper.simulate(counters, 60, rng).tolist()
        for build in held:
            low, high = fed(build, counters, paper.SLOTS, readings).posterior.interval(0.9)
            held[build] += low <= paper.TRUE_RATE <= high
    assert 255 <= held[HistogramFilter] <= 285
    assert held[NaiveFilter] < 100


def test_a_rate_that_often_fills_the_slots_is_not_underestimated():
    rng = np.random.default_rng(3)
    events = np.minimum(rng.poisson(8, (2000, 1)), 10)
    readings = rng.binomial(events, 0.5) + rng.binomial(10 - events, 0.2)
    low, high = fed(HistogramFilter, [Counter(0.5, 0.2)], 10, readings).posterior.interval(0.99)
    assert 7.2 < low < 8 < high < 8.8


def test_a_stricter_switch_cures_the_drift_of_the_gamma_filter():
    trials = paper.run_trials([Counter(1.0, 0.9)], 4, np.random.default_rng(4))
    assert np.mean(trials.divergence_bits["gamma"]) > 0.1
    assert np.mean(trials.divergence_bits["switching at 0.003"]) < 0.04
    assert paper.rmse(trials.mean_error["naive"]) > 5 * paper.rmse(trials.mean_error["histogram"])


chances = st.sampled_from([0, 1e-9, 0.01, 0.3, 0.5, 0.9, 1 - 1e-9, 1])


@pytest.mark.filterwarnings("error")
@given(
    build=st.sampled_from(CORRECTING),
    counter=st.builds(Counter, chances, chances),
    slots=st.sampled_from([1, 2, 20, 300]),
    prior=st.sampled_from([Gamma(1.01, 0.01), Gamma(1e-3, 0), Gamma(1e6, 1e3), Gamma(2, 1e12)]),
    shares=st.lists(st.floats(0, 1), max_size=30),
)
def test_any_readings_give_a_rate_within_the_slots_or_are_refused(
    build, counter, slots, prior, shares
):
    rate = build([counter], slots, prior=prior)
    for share in shares:
        try:
            rate.update([round(share * slots)])
        except InputError as error:
            assert "cannot read" in str(error)
    low, high = rate.posterior.interval()
    assert 0 < low <= high <= slots * (1 + 1e-9)
    assert 0 < rate.posterior.mean <= slots * (1 + 1e-9)


@pytest.mark.parametrize(
    ("readings", "complaint"),
    [
        ([-1], "negative"),
        ([1.5], "whole"),
        ([11], "10 slots"),
        ([np.nan], "missing"),
        ([1, 2], "1 counters but 2"),
        ([3], "cannot read 3"),
    ],
)
def test_a_refused_reading_changes_nothing(readings, complaint):
    rate = fed(HistogramFilter, [Counter(0, 0)], 10, [[0]])
    before = rate.posterior.mean
    with pytest.raises(InputError, match=complaint):
        rate.update(readings)
    assert (rate.intervals, rate.posterior.mean) == (1, before)


@pytest.mark.parametrize(("tpr", "fpr"), [(0.611, 0.18), (0.266, 0.147), (0.95, 0.01), (0.1, 0.8)])
def test_error_rates_are_recovered_from_labelled_intervals(tpr, fpr):
    rng = np.random.default_rng(5)
    events = np.minimum(rng.poisson(4, 4000), 12)
    fitted = fit_counter(events, rng.binomial(events, tpr) + rng.binomial(12 - events, fpr), 12)
    assert (fitted.tpr, fitted.fpr) == pytest.approx((tpr, fpr), abs=0.02)


def test_single_slots_give_the_confusion_matrix():
    fitted = fit_counter([1] * 10 + [0] * 20, [1] * 7 + [0] * 3 + [1] * 2 + [0] * 18, slots=1)
    assert (fitted.tpr, fitted.fpr) == pytest.approx((0.7, 0.1), abs=1e-4)


def test_a_fit_never_declares_an_error_impossible():
    fitted = fit_counter([1, 2, 3, 4], [1, 2, 3, 4], slots=10)
    assert 0.9 < fitted.tpr < 1
    assert 0 < fitted.fpr < 0.05


def test_a_fit_needs_true_counts_that_vary():
    with pytest.raises(InputError, match="varies"):
        fit_counter([3, 3, 3], [2, 4, 3], slots=10)
