import numpy as np
import pytest
from scipy import stats

from nextbeat_host.errors import InputError
from nextbeat_host.reference.event_generator import generate_events, period_error
from nextbeat_host.reference.paper_filter import (
    PaperFilter,
    log_likelihoods,
    truncated_cauchy,
    weighted_median,
)


def test_the_likelihoods_are_algorithm_2_written_with_scipy():
    rng = np.random.default_rng(1)
    since_beat, since_noise, period, deviation, noise_rate = rng.exponential(1, (5, 2000))
    beat, noise = stats.norm(period, deviation), stats.expon(scale=1 / noise_rate)
    as_beat, as_noise = log_likelihoods(since_beat, since_noise, period, deviation, noise_rate)
    assert as_beat == pytest.approx(beat.logpdf(since_beat) + noise.logsf(since_noise))
    assert as_noise == pytest.approx(noise.logpdf(since_noise) + beat.logsf(since_beat), rel=1e-5)


def test_steps_are_cauchy_cut_off_at_zero():
    draws = truncated_cauchy(np.full(5000, 1.0), np.array(2.0), np.random.default_rng(2))
    cauchy = stats.cauchy(1, 2)
    assert stats.kstest(draws, lambda x: 1 - cauchy.sf(x) / cauchy.sf(0)).pvalue > 0.01


def test_the_weighted_median_is_the_median_of_repeated_values():
    values, repeats = np.array([5.0, 1, 9, 3]), np.array([1, 2, 7, 1])
    assert weighted_median(values, repeats / 11) == np.median(np.repeat(values, repeats))


@pytest.mark.parametrize("period", [0.5, 1000])
def test_it_finds_the_period_and_the_beats_among_as_much_noise(period):
    errors, right = [], []
    for seed in range(9):
        stream = generate_events(period, noise=1, seed=seed)
        tracker = PaperFilter(period, seed=seed)
        labels = [tracker.update(t) for t in stream.times + 12345]
        errors.append(period_error(tracker.period, period))
        right.append(np.mean((labels == stream.is_beat)[-40:]))
    assert np.median(errors) < 0.06
    assert np.median(right) > 0.6  # chance is a half


def test_it_predicts_the_next_beat_and_survives_a_long_silence():
    tracker = PaperFilter(10)
    for t in range(0, 500, 10):
        tracker.update(t)
    assert tracker.next_beat == pytest.approx(500, abs=0.3)
    tracker.update(1e9)
    assert 0 < tracker.period < np.inf


def test_events_out_of_order_are_refused():
    tracker = PaperFilter(10)
    tracker.update(5)
    with pytest.raises(InputError, match="in order"):
        tracker.update(4)
