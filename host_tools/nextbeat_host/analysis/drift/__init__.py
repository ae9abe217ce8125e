"""Following a level that drifts, and learning while it does.

Bifet and Gavalda, "Kalman Filters and Adaptive Windows for Learning in Data Streams" (2006).
"""

from nextbeat_host.analysis.drift.changes import Change, Drift, follow_drift
from nextbeat_host.analysis.drift.estimators import (
    AdaptiveKalman,
    CusumKalman,
    Estimator,
    Exponential,
    FixedKalman,
    FixedWindow,
    FlushingWindow,
)
from nextbeat_host.analysis.drift.kmeans import KMeans
from nextbeat_host.analysis.drift.naive_bayes import NaiveBayes
from nextbeat_host.analysis.drift.plot import plot_drift
from nextbeat_host.reference.adwin import Adwin
from nextbeat_host.reference.kadwin import KAdwin

__all__ = [
    "AdaptiveKalman",
    "Adwin",
    "Change",
    "CusumKalman",
    "Drift",
    "Estimator",
    "Exponential",
    "FixedKalman",
    "FixedWindow",
    "FlushingWindow",
    "KAdwin",
    "KMeans",
    "NaiveBayes",
    "follow_drift",
    "plot_drift",
]
