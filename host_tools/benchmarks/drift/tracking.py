"""Section 5.1: following the probability behind a stream of zeros and ones."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.drift.contenders import contenders
from benchmarks.results import markdown_table, output_path
from nextbeat.kadwin import KAdwin
from nextbeat_host.analysis.drift import Estimator
from nextbeat_host.analysis.plotting import figure

Floats = NDArray[np.float64]

POINTS_PER_WAVE = 125_000  # a million in all
DRAWN = ("K-ADWIN", "ADWIN", "Kalman Q=1 R=1000")


class DeviceKAdwin:
    """The integer K-ADWIN, with its window capped at 1000, behind the estimators' interface."""

    SCALE = 10_000

    def __init__(self) -> None:
        self._level = KAdwin(0, self.SCALE)

    def update(self, value: float) -> bool:
        return self._level.update(round(value * self.SCALE))

    @property
    def estimate(self) -> float:
        return self._level.estimate / self.SCALE


def waves(points: int) -> dict[str, Floats]:
    """Probabilities from 0.1 to 0.9, by shape and period."""
    t = np.arange(points)
    periods = (512, 4096, 32768)
    shapes = {f"triangle {p}": np.abs(2 * (t % p) / p - 1) for p in periods}
    shapes |= {f"square {p}": 2 * t // p % 2 / 1 for p in periods}
    shapes |= {f"stairs {p}": np.abs(8 * t // p % 8 - 4) / 4 for p in periods[1:]}
    return {name: 0.1 + 0.8 * shape for name, shape in shapes.items()}


def follow(estimator: Estimator, values: Floats) -> Floats:
    """The estimate after each value."""
    estimates = []
    for value in values.tolist():
        estimator.update(value)
        estimates.append(estimator.estimate)
    return np.array(estimates)


def run(points_per_wave: int = POINTS_PER_WAVE) -> str:
    """The mean distance of each estimator from the truth; draws one period of each shape."""
    rng = np.random.default_rng(1)
    truths = waves(points_per_wave)
    streams = {name: (rng.random(len(p)) < p).astype(float) for name, p in truths.items()}
    makers = {"K-ADWIN, device": DeviceKAdwin, **contenders()}
    rows = []
    for name, make in makers.items():
        errors = [np.abs(follow(make(), streams[wave]) - truths[wave]).mean() for wave in truths]
        rows.append([name, *(f"{error:.3f}" for error in (*errors, np.mean(errors)))])

    with figure(output_path("drift_tracking.png"), 3, title="Simulated zeros and ones") as axes:
        for panel, wave in zip(axes, ("triangle 4096", "square 4096", "stairs 4096"), strict=True):
            panel.plot(truths[wave][:6000], color="black", label="truth")
            for name in DRAWN:
                panel.plot(follow(makers[name](), streams[wave][:6000]), linewidth=0.8, label=name)
            panel.set(title=wave, ylabel="probability")
        axes[0].legend()
        axes[-1].set_xlabel("value")
    return markdown_table(["Mean absolute error", *truths, "all"], rows)
