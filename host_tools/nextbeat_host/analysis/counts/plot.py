"""A picture of how the belief about a rate narrows."""

from pathlib import Path

import numpy as np

from nextbeat_host.analysis.counts.filters import RateFilter
from nextbeat_host.analysis.plotting import figure

_MOST_POINTS = 500


class RateHistory:
    """Watches a filter and the naive one through a known number of intervals."""

    def __init__(self, rate: RateFilter, naive: RateFilter, level: float, intervals: int) -> None:
        self._rate, self._naive, self._level = rate, naive, level
        self._due = set(np.linspace(1, intervals, _MOST_POINTS).round().tolist())
        self._points: list[tuple[float, ...]] = []

    def note(self) -> None:
        """Call after each update."""
        if self._rate.intervals in self._due:
            posterior = self._rate.posterior
            means = (posterior.mean, self._naive.posterior.mean)
            self._points.append((self._rate.intervals, *means, *posterior.interval(self._level)))

    def draw(self, path: Path, title: str) -> None:
        """Save the estimates as they went, beside the last posteriors."""
        intervals, mean, naive, low, high = np.array(self._points).T
        with figure(path, columns=2, title=title) as (course, end):
            course.plot(intervals, mean, label="corrected")
            course.plot(intervals, naive, label="naive")
            course.fill_between(intervals, low, high, alpha=0.2, label=f"{100 * self._level:g}%")
            course.set(xlabel="intervals seen", ylabel="events an interval")
            course.legend()
            for posterior in (self._rate.posterior, self._naive.posterior):
                shown = posterior.density > posterior.density.max() / 1e4
                end.plot(posterior.rates[shown], posterior.density[shown])
            end.set(xlabel="events an interval", ylabel="posterior density", ylim=0)
