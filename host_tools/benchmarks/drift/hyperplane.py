"""Table 1: Naive Bayes on a rotating hyperplane."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.drift.contenders import contenders
from benchmarks.results import markdown_table
from nextbeat_host.analysis.drift import NaiveBayes

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

ATTRIBUTES = 8
STEPS = 20_000
STEPS_PER_TEST = 100
PAPER_PCT = {  # dynamic accuracy over static
    "K-ADWIN": 97.77,
    "ADWIN": 96.33,
    "Adaptive Kalman": 91.56,
    "CUSUM Kalman": 60.81,
    "Kalman Q=1 R=1000": 85.48,
    "Kalman Q=1 R=1": 68.39,
    "Kalman Q=0.25 R=0.25": 68.35,
    "Exponential 0.1": 77.03,
    "Exponential 0.25": 71.68,
    "Exponential 0.5": 68.77,
    "Window 32": 81.22,
    "Window 128": 90.52,
    "Window 512": 96.62,
    "Window 2048": 98.73,
    "Flushing 32": 81.23,
    "Flushing 128": 90.73,
    "Flushing 512": 96.64,
    "Flushing 2048": 98.55,
}


def drifting_weights(steps: int, rng: np.random.Generator) -> Floats:
    """Two weights at a time go from 0.5 up to 0.75, down to 0.25 and back, each at its own pace."""
    weights = np.full((steps, ATTRIBUTES), 0.5)
    for half in np.split(np.arange(ATTRIBUTES), 2):
        start = 0
        while start < steps:
            length = int(rng.integers(4000, 16000))
            phase = np.arange(min(length, steps - start)) / length
            swing = np.interp(phase, [0, 0.25, 0.75, 1], [0.5, 0.75, 0.25, 0.5])
            weights[start : start + length, rng.choice(half)] = swing
            start += length
    return weights


def examples(weights: Floats, count: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Random corners of the cube, labelled by their side of the plane through its centre."""
    attributes = rng.integers(0, 2, (count, ATTRIBUTES))
    return attributes, (((attributes - 0.5) * weights).sum(axis=1) >= -1e-12).astype(np.int64)


def static_predictions(attributes: Integers, labels: Integers, queries: Integers) -> Integers:
    """Ordinary Naive Bayes, by counting."""
    scores = []
    for label in (0, 1):
        ones = attributes[labels == label].mean(axis=0)
        likelihood = np.where(queries, ones, 1 - ones).prod(axis=1)
        scores.append(np.mean(labels == label) * likelihood)
    return np.argmax(scores, axis=0)


def accuracies(names: list[str], steps: int) -> dict[str, float]:
    """The mean accuracy of the static model and of each estimator's, on the same examples."""
    rng = np.random.default_rng(1)
    weights = drifting_weights(steps, rng)
    makers = contenders()
    models = {name: NaiveBayes(makers[name], [2] * ATTRIBUTES) for name in names}
    scores: dict[str, list[float]] = {name: [] for name in ("static", *names)}
    for stretch in np.split(weights, steps // STEPS_PER_TEST):
        for attributes, label in zip(*examples(stretch, len(stretch), rng), strict=True):
            for model in models.values():
                model.update(attributes, int(label))
        queries, truth = examples(stretch[-1], 2000, rng)
        static = static_predictions(*examples(stretch[-1], 1000, rng), queries)
        scores["static"].append(float(np.mean(static == truth)))
        for name, model in models.items():
            scores[name].append(float(np.mean(model.predict(queries) == truth)))
    return {name: float(np.mean(values)) for name, values in scores.items()}


def run(steps: int = STEPS) -> str:
    """Each estimator's accuracy, and its share of the static model's beside the paper's."""
    accuracy = accuracies(list(PAPER_PCT), steps)
    static = accuracy["static"]
    rows = [
        [name, 100 * static, 100 * accuracy[name], 100 * accuracy[name] / static, paper]
        for name, paper in PAPER_PCT.items()
    ]
    return markdown_table(["Estimator", "Static %", "Dynamic %", "Dynamic/static %", "Paper"], rows)
