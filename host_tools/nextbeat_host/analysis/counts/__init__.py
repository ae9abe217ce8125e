"""The true rate of events, from counters that miss some and invent others.

After Jovan, Wyatt and Hawes, "Efficient Bayesian Methods for Counting Processes in Partially
Observable Environments" (2018).

>>> rate = HistogramFilter([Counter(tpr=0.5, fpr=0.0)], slots=20)
>>> for count in [2, 1, 3, 2, 2, 1, 3, 2]:
...     rate.update([count])
>>> round(rate.posterior.mean, 1), [round(end, 1) for end in rate.posterior.interval(0.95)]
(4.2, [2.5, 6.5])
"""

from nextbeat_host.analysis.counts.counter import Counter, fit_counter
from nextbeat_host.analysis.counts.filters import (
    GammaFilter,
    HistogramFilter,
    NaiveFilter,
    RateFilter,
    SwitchingFilter,
)
from nextbeat_host.analysis.counts.gamma import Gamma
from nextbeat_host.analysis.counts.posterior import Posterior

__all__ = [
    "Counter",
    "Gamma",
    "GammaFilter",
    "HistogramFilter",
    "NaiveFilter",
    "Posterior",
    "RateFilter",
    "SwitchingFilter",
    "fit_counter",
]
