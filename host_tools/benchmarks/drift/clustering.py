"""Table 2: k-means on five moving Gaussian clusters."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.drift.contenders import Factory, contenders
from benchmarks.results import markdown_table
from nextbeat_host.analysis.drift import KMeans

Floats = NDArray[np.float64]

K = 5
SAMPLES = 100_000
SAMPLES_PER_TEST = 500
SPEED = 1e-3  # a sample
SIDE = 4.0  # of the square that the centres bounce in; the paper gives no space
DEVIATIONS = (0.15, 0.3, 0.6)
PAPER_STATIC = (9.72, 19.41, 38.81)
PAPER_DYNAMIC = {
    "K-ADWIN": (17.30, 28.34, 47.45),
    "ADWIN": (21.54, 28.58, 46.48),
    "Adaptive Kalman": (18.98, 31.16, 51.96),
    "CUSUM Kalman": (18.29, 33.82, 50.38),
    "Kalman Q=1 R=1000": (19.72, 27.92, 46.02),
    "Kalman Q=1 R=100": (17.60, 27.18, 46.16),
    "Kalman Q=0.25 R=0.25": (22.63, 30.21, 49.88),
    "Exponential 0.1": (21.89, 27.28, 46.98),
    "Exponential 0.25": (17.69, 27.66, 46.18),
    "Exponential 0.5": (20.58, 29.32, 46.47),
    "Window 32": (25.70, 39.84, 57.58),
    "Window 128": (36.42, 49.70, 68.59),
    "Window 512": (38.75, 52.35, 71.32),
    "Window 2048": (39.64, 53.28, 73.10),
    "Window 8192": (43.39, 55.66, 76.90),
    "Window 32768": (53.82, 64.34, 88.17),
    "Flushing 32": (35.62, 47.34, 65.37),
    "Flushing 128": (40.42, 52.03, 70.47),
    "Flushing 512": (39.12, 53.05, 72.81),
    "Flushing 2048": (40.99, 56.82, 75.35),
    "Flushing 8192": (45.48, 60.23, 91.49),
    "Flushing 32768": (73.17, 84.55, 110.77),
}


def moving_centres(samples: int, rng: np.random.Generator) -> Floats:
    """The centres at each sample: (samples, K, 2)."""
    angles = rng.uniform(0, 2 * np.pi, K)
    velocities = SPEED * np.column_stack([np.cos(angles), np.sin(angles)])
    unfolded = rng.uniform(0, SIDE, (K, 2)) + np.arange(samples)[:, None, None] * velocities
    return np.abs(unfolded % (2 * SIDE) - SIDE)


def summed_distance(points: Floats, centroids: Floats) -> float:
    """From each point to its nearest centroid."""
    return float(np.linalg.norm(points[:, None] - centroids, axis=2).min(axis=1).sum())


def distance_ratio(make: Factory, deviation: float, samples: int) -> float:
    """The distance of 100 fresh points from the learnt centroids, over that from the true ones."""
    rng = np.random.default_rng(1)
    centres = moving_centres(samples, rng)
    points = rng.normal(centres[np.arange(samples), rng.integers(K, size=samples)], deviation)
    model = KMeans(make, K)
    static = dynamic = 0.0
    for i, point in enumerate(points.tolist(), 1):
        model.update(point)
        if i % SAMPLES_PER_TEST == 0:
            fresh = rng.normal(centres[i - 1, rng.integers(K, size=100)], deviation)
            static += summed_distance(fresh, centres[i - 1])
            dynamic += summed_distance(fresh, model.centroids)
    return dynamic / static


def run(samples: int = SAMPLES) -> str:
    """Dynamic over static distance for each estimator and deviation, the paper's in brackets."""
    rows = []
    for name, published in PAPER_DYNAMIC.items():
        row = [name]
        for deviation, dynamic, static in zip(DEVIATIONS, published, PAPER_STATIC, strict=True):
            make = contenders(-2 * deviation, SIDE + 2 * deviation)[name]
            row.append(f"{distance_ratio(make, deviation, samples):.2f} ({dynamic / static:.2f})")
        rows.append(row)
    return markdown_table(["Dynamic/static (paper)", *(f"sigma {d}" for d in DEVIATIONS)], rows)
