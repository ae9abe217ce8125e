"""How often beats of each confidence are wrong, on the recordings that have true beat times."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from benchmarks.recordings import Recording
from nextbeat_host.replay import replay
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import open_trace

BANDS = ((0.0, 0.6), (0.6, 0.9), (0.9, 1.0))
_TOLERANCE_S = 0.15


def judged_beats(chosen: Iterable[Recording]) -> NDArray[np.float64]:
    """A row for each beat: its confidence, and 1 if no true beat is within 150 ms of it.

    One constant lag is taken off for each recording, as the scorer does.
    """
    rows = []
    with open_runtime("python") as runtime:
        for recording in chosen:
            truth = recording.true_beats()
            if not len(truth):
                continue
            found = replay(open_trace(str(recording.path)), runtime, events=False)
            beats = [(r["t"], r["confidence"]) for r in found if r["type"] == "beat"]
            t_s, confidence = np.array([b for b in beats if truth[0] < b[0] < truth[-1]]).T
            distances = [
                np.minimum(abs(t_s[:, None] - truth - lag_s).min(axis=1), _TOLERANCE_S)
                for lag_s in np.arange(-0.5, 0.5, 0.02)
            ]
            rows.append(np.column_stack([confidence, min(distances, key=np.sum) >= _TOLERANCE_S]))
    return np.vstack(rows)


def wrong_by_band(judged: NDArray[np.float64]) -> list[tuple[int, float]]:
    """For each of BANDS, the number of beats and the percentage that are wrong."""
    inside = [(low < judged[:, 0]) & (judged[:, 0] <= high) for low, high in BANDS]
    return [(int(chosen.sum()), float(100 * judged[chosen, 1].mean())) for chosen in inside]
