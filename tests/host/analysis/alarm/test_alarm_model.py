"""The model's parts against the thesis's numbers and against exact inference."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks.alarm.old_rules import old_alarms
from nextbeat_host.analysis.alarm import Losses, State
from nextbeat_host.analysis.alarm.adapted import AdaptedFilter
from nextbeat_host.analysis.alarm.bootstrap import BootstrapFilter
from nextbeat_host.analysis.alarm.decision import decide
from nextbeat_host.analysis.alarm.model import (
    Transitions,
    draw_outliers,
    outlier_density,
    transition_matrix,
)
from nextbeat_host.analysis.alarm.start import start_values

PUBLISHED = np.array(
    [
        [0.89, 0.05, 0.05, 0.01, 0],
        [0.84, 0.05, 0.1, 0.01, 0],
        [0.55, 0.15, 0, 0, 0.3],
        [0, 0, 0, 1, 0],
        [0.19, 0.05, 0, 0.01, 0.75],
    ]
)


def test_the_first_matrix_is_the_published_one():
    assert Transitions(as_published=True).matrix == pytest.approx(PUBLISHED)


def test_every_row_stays_a_distribution():
    for shares in itertools.product([0.01, 0.8], repeat=5):
        matrix = transition_matrix(*shares)
        assert matrix.min() >= 0
        assert matrix.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("as_published", [True, False])
def test_transitions_are_learned(as_published):
    truth, rng = transition_matrix(0.15, 0.1, 0, 0.5, 0.15), np.random.default_rng(1)
    transitions, state = Transitions(as_published), 0
    for _ in range(5000):
        state = int(np.searchsorted(truth[state].cumsum(), rng.random()))
        transitions.observe(state)
    assert transitions.matrix[0] == pytest.approx(truth[0], abs=0.02)
    assert transitions.matrix[2, 4] == pytest.approx(0.5, abs=0.06)


def test_outliers_are_drawn_from_their_density():
    draws = draw_outliers(np.full(50_000, 100.0), np.random.default_rng(2))
    for limit, share in ((75, 1 / 3), (150, 2 / 3), (300, 11 / 12)):
        area, _ = integrate.quad(lambda x: outlier_density(x, np.array([100.0]))[0], 0, limit)
        assert (area, np.mean(draws < limit)) == pytest.approx((share, share), abs=0.01)


def test_the_bootstrap_filter_matches_the_posterior_on_a_grid():
    levels = np.linspace(40, 160, 601)
    walk = stats.norm.pdf(levels[:, None], levels, 3)
    joint = np.zeros((5, 601))
    joint[0, 300] = 1
    particles = BootstrapFilter(100, 3, 100_000, np.random.default_rng(3))
    for value in [101, 112, 0, 0, 104, 60, 62]:
        outlier = outlier_density(value, levels)
        emissions = np.array([[0], [0], [1], [0.1], [1]])
        if value:
            bell = stats.norm.pdf(value, levels, 3)
            emissions = np.array([bell, outlier, 0 * bell, 0.9 * outlier, 0 * bell])
        joint = PUBLISHED.T @ joint @ walk * emissions
        joint /= joint.sum()
        chances = particles.update(value, value == 0, PUBLISHED)
        assert chances == pytest.approx(joint.sum(axis=1), abs=0.03)


def test_the_default_filter_is_exact_on_zeros():
    particles, exact = AdaptedFilter(100, 3, 240, np.random.default_rng(4)), np.eye(5)[0]
    for _ in range(6):
        exact = exact @ PUBLISHED * [0, 0, 1, 0.1, 1]
        exact /= exact.sum()
        assert particles.update(0, True, PUBLISHED) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "step", "noise", "sigma"),
    [(BootstrapFilter, 5, 5, 5), (AdaptedFilter, 0, 5, 5), (AdaptedFilter, 5, 0, 5)],
)
def test_sigma_is_learned_from_a_poor_start(kind, step, noise, sigma):
    rng = np.random.default_rng(5)
    values = 1000 + rng.normal(0, step, 600).cumsum() + rng.normal(0, noise, 600)
    particles = kind(1000, 10, 1000, rng)
    for value in values:
        particles.update(value, False, transition_matrix(0.01, 0.01, 1e-4, 0.3, 0.01))
    assert particles.sigma == pytest.approx(sigma, rel=0.25)


@pytest.mark.parametrize(
    ("state", "chance", "losses", "decision"),
    [
        (State.BROKEN, 0.1, Losses(), False),
        (State.BROKEN, 0.1, Losses(missed_fault=100, waiting=1), True),
        (State.BROKEN, 0.9, Losses(), True),
        (State.BROKEN, 0.6, Losses(), None),  # waiting gains 0.4 * 0.01, and costs 0.003
        (State.BROKEN, 0.6, Losses(waiting=0.005), True),
        (State.ZERO_LONG, 0.45, Losses(), None),  # it may well recover
    ],
)
def test_the_decision(state, chance, losses, decision):
    chances = (1 - chance) * np.eye(5)[0] + chance * np.eye(5)[state]
    assert decide(chances, PUBLISHED, losses) is decision


def test_start_values_come_from_the_last_stable_segment():
    rng = np.random.default_rng(6)
    history = np.concatenate([rng.normal(5000, 50, 40), rng.normal(800, 10, 60)])
    history[[70, 80]] = 0, 3000
    start = start_values(history)
    assert (start.first, start.zero_is_ordinary) == (40, False)
    assert start.level == pytest.approx(800, abs=15)
    assert start.step_sigma == pytest.approx(10 * np.sqrt(2), rel=0.3)
    assert start_values(np.full(30, 500.0)).step_sigma == 10
    assert start_values(np.zeros(30)) is None


def test_the_old_rules_wait_for_a_week_to_differ():
    days = np.full(120, 100.0)
    assert old_alarms(days) == []
    days[100:] = 0
    assert old_alarms(days) == [100]
