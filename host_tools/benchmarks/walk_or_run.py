"""An example: Naive Bayes over K-ADWIN tells walking from running on real wrist recordings.

Run as `python -m benchmarks.walk_or_run`. Each recording is judged by a model that never saw it.
"""

import numpy as np
from numpy.typing import NDArray

from benchmarks.recordings import recordings
from benchmarks.results import markdown_table, publish
from nextbeat_host.analysis.drift import KAdwin, NaiveBayes
from nextbeat_host.traces import Trace, open_trace

Integers = NDArray[np.intp]

ACTIVITIES = ("walk", "run")
WINDOW_S = 4
FOLDS = 5
EXAMPLES_PER_ACTIVITY = 300
MOVING_G = 0.05  # a window that varies less is a pause in either activity
# Each attribute is the number of these edges that the window's measure exceeds.
VIGOUR_EDGES_G = (0.15, 0.3, 0.45, 0.6)
RHYTHM_EDGES_HZ = (1.5, 2.0, 2.25, 2.5)


def attributes(trace: Trace) -> Integers:
    """For each window in motion: how hard the sensor is shaken, and how fast."""
    magnitude_g = (
        np.linalg.norm(np.vstack(list(trace.blocks()))[:, 1:], axis=1) / trace.counts_per_g
    )
    size = round(WINDOW_S * trace.rate_hz)
    windows = magnitude_g[: len(magnitude_g) // size * size].reshape(-1, size)
    windows = windows[windows.std(axis=1) > MOVING_G]
    rhythm_hz = (1 + np.abs(np.fft.rfft(windows)[:, 1:]).argmax(axis=1)) / WINDOW_S
    vigour = np.searchsorted(VIGOUR_EDGES_G, windows.std(axis=1))
    return np.column_stack([vigour, np.searchsorted(RHYTHM_EDGES_HZ, rhythm_hz)])


def train(examples: list[Integers], rng: np.random.Generator) -> NaiveBayes:
    """Learn from each activity's examples in turn, since the model forgets what stops coming."""
    sizes = [len(VIGOUR_EDGES_G) + 1, len(RHYTHM_EDGES_HZ) + 1]
    model = NaiveBayes(lambda: KAdwin(0, 1, exact=False), sizes, classes=len(ACTIVITIES))
    for _ in range(EXAMPLES_PER_ACTIVITY):
        for label, rows in enumerate(examples):
            model.update(rng.choice(rows), label)
    return model


def cross_validate(traces: list[list[Trace]]) -> list[list[NDArray[np.bool_]]]:
    """For each activity's recordings, whether each window was given that activity."""
    rng = np.random.default_rng(1)
    groups = [[rows for rows in map(attributes, group) if len(rows)] for group in traces]
    verdicts: list[list[NDArray[np.bool_]]] = [[] for _ in groups]
    for fold in range(FOLDS):
        others = [[rows for i, rows in enumerate(group) if i % FOLDS != fold] for group in groups]
        model = train([np.vstack(group) for group in others], rng)
        for label, group in enumerate(groups):
            verdicts[label] += [model.predict(rows) == label for rows in group[fold::FOLDS]]
    return verdicts


def main() -> None:
    traces = [
        [open_trace(r.path) for r in recordings("steps", dataset="pebble", activity=activity)]
        for activity in ACTIVITIES
    ]
    rows = []
    for activity, verdicts in zip(ACTIVITIES, cross_validate(traces), strict=True):
        windows = np.concatenate(verdicts)
        by_majority = sum(verdict.mean() > 0.5 for verdict in verdicts)
        rows.append([activity, len(windows), 100 * windows.mean(), len(verdicts), by_majority])
    header = ["Activity", "Windows", "Right %", "Recordings", "Right by majority"]
    publish("walk_or_run", markdown_table(header, rows))


if __name__ == "__main__":
    main()
