"""The estimators in the paper's tables, by name."""

from collections.abc import Callable
from functools import partial

from nextbeat_host.analysis import drift

Factory = Callable[[], drift.Estimator]


def contenders(low: float = 0.0, high: float = 1.0) -> dict[str, Factory]:
    """A maker of each estimator, for values from `low` to `high`."""
    makers: dict[str, Factory] = {
        "K-ADWIN": partial(drift.KAdwin, low, high, max_width=None, exact=False),
        "ADWIN": partial(drift.Adwin, low, high, max_width=None, exact=False),
        "Adaptive Kalman": drift.AdaptiveKalman,
        "CUSUM Kalman": drift.CusumKalman,
    }
    for q, r in ((1, 1000), (1, 100), (1, 1), (0.25, 0.25)):
        makers[f"Kalman Q={q} R={r}"] = partial(drift.FixedKalman, q, r)
    for alpha in (0.1, 0.25, 0.5):
        makers[f"Exponential {alpha}"] = partial(drift.Exponential, alpha)
    widths = (32, 128, 512, 2048, 8192, 32768)
    for width in widths:
        makers[f"Window {width}"] = partial(drift.FixedWindow, width)
    for width in widths:
        makers[f"Flushing {width}"] = partial(drift.FlushingWindow, width, high - low)
    return makers
