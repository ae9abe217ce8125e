import doctest

import numpy as np
import pytest

from benchmarks import walk_or_run
from benchmarks.drift import clustering, hyperplane
from benchmarks.drift.contenders import contenders
from nextbeat_host.analysis.drift import FixedWindow, KAdwin, KMeans, NaiveBayes, naive_bayes
from nextbeat_host.errors import InputError
from nextbeat_host.traces import open_trace


def test_over_a_window_naive_bayes_is_bayes_rule_on_the_windows_counts():
    rng = np.random.default_rng(1)
    attributes, labels = rng.integers(0, [2, 4], (300, 2)), rng.integers(0, 3, 300)
    model = NaiveBayes(lambda: FixedWindow(200), [2, 4], classes=3)
    for example, label in zip(attributes, labels, strict=True):
        model.update(example, label)
    by_class = [attributes[-200:][labels[-200:] == label] for label in range(3)]
    joint = np.array([len(rows) * (rows == [1, 3]).mean(axis=0).prod() for rows in by_class])
    assert model.probabilities([1, 3]) == pytest.approx(joint / joint.sum())


def test_naive_bayes_over_kadwin_relearns_a_reversed_concept():
    model = NaiveBayes(lambda: KAdwin(0, 1), [2])
    for flip in (0, 1):
        for x in [0, 1] * (300 - 250 * flip):
            model.update([x], x ^ flip)
        assert model.predict([[0], [1]]).tolist() == [flip, 1 - flip]


def test_on_the_hyperplane_memory_beats_a_fixed_kalman_filter():
    accuracy = hyperplane.accuracies(["ADWIN", "Kalman Q=1 R=1000"], steps=1000)
    assert accuracy["static"] > accuracy["ADWIN"] > accuracy["Kalman Q=1 R=1000"] + 0.03


def test_naive_bayes_refuses_examples_that_it_cannot_hold():
    model = NaiveBayes(FixedWindow, [2, 2])
    for attributes, label in [([0, 2], 0), ([0, -1], 0), ([0], 0), ([0, 0.5], 0), ([0, 0], 2)]:
        with pytest.raises(InputError):
            model.update(attributes, label)


def test_the_documented_example():
    result = doctest.testmod(naive_bayes)
    assert result.attempted and not result.failed


def test_kmeans_recovers_from_a_bad_start_and_from_a_jump():
    rng = np.random.default_rng(2)
    model = KMeans(lambda: KAdwin(-10, 30), k=3)
    for _ in range(3):
        model.update([0, 0])
    for centres in ([[0, 0], [5, 5], [9, 0]], [[0, 0], [5, 5], [20, 20]]):
        for point in rng.normal(rng.choice(centres, 600), 0.3):
            model.update(point)
        assert np.array(sorted(model.centroids.tolist())) == pytest.approx(
            np.array(centres), abs=0.2
        )


def test_kmeans_keeps_up_with_moving_clusters():
    assert clustering.distance_ratio(contenders(0, 4)["K-ADWIN"], 0.15, samples=4000) < 1.4


def test_kmeans_takes_identical_points_and_refuses_bad_ones():
    model = KMeans(FixedWindow, k=2)
    for _ in range(200):
        model.update([1, 2])
    assert model.centroids.tolist() == [[1, 2], [1, 2]]
    for point in ([1], [1, float("nan")]):
        with pytest.raises(InputError, match="2 finite numbers"):
            model.update(point)


def test_running_is_told_from_walking(shared_data):
    traces = [
        [open_trace(path) for path in sorted(shared_data.glob(f"steps/pebble_{activity}*"))[:10]]
        for activity in walk_or_run.ACTIVITIES
    ]
    for verdicts in walk_or_run.cross_validate(traces):
        assert np.concatenate(verdicts).mean() > 0.85
