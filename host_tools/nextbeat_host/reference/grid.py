"""Samples at any times, averaged over even ticks."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Block = NDArray[np.int64]

TICK_MS = 40
LONGEST_STEP_MS = 200  # between samples; a longer one is a gap


class Tick(NamedTuple):
    at_ms: float  # of the sample that completed it
    end_ms: float
    means: Floats  # by channel


class Gap(NamedTuple):
    at_ms: float
    length_ms: float


class Grid:
    """Integrates the line through the samples. After a gap, the ticks start again."""

    def __init__(self, channels: int) -> None:
        self.first_ms = self.now_ms = 0.0
        self._channels = channels
        self._open = np.empty((0, 1 + channels))  # the samples that the open tick needs
        self._start_ms = 0.0  # of the open tick

    def ticks(self, blocks: Iterable[Block]) -> Iterator[Tick | Gap]:
        """The ticks and gaps in blocks of rows `[t_ms, a, b, c]`."""
        for block in filter(len, blocks):
            if not len(self._open):
                self.first_ms = self._start_ms = float(block[0, 0])
            rows = np.vstack([self._open, block[:, : 1 + self._channels]])
            rows = rows[np.diff(rows[:, 0], prepend=-np.inf) > 0]
            gaps = np.flatnonzero(np.diff(rows[:, 0]) > LONGEST_STEP_MS) + 1
            for number, run in enumerate(np.split(rows, gaps)):
                if number:
                    self._start_ms = run[0, 0]
                    yield Gap(run[0, 0], run[0, 0] - self.now_ms)
                yield from self._integrate(run)
                self.now_ms = run[-1, 0]

    def _integrate(self, rows: Floats) -> Iterator[Tick]:
        times = rows[:, 0]
        edges = np.arange(self._start_ms, times[-1] + 1, TICK_MS)
        knots = np.union1d(times, edges)
        line = np.column_stack([np.interp(knots, times, values) for values in rows.T[1:]])
        strips = (line[1:] + line[:-1]) / 2 * np.diff(knots)[:, None]
        areas = np.vstack([np.zeros(self._channels), np.cumsum(strips, axis=0)])
        means = np.diff(areas[np.searchsorted(knots, edges)], axis=0) / TICK_MS
        self._start_ms = edges[-1]
        self._open = rows[np.searchsorted(times, edges[-1], side="right") - 1 :]
        completed_at = times[np.searchsorted(times, edges[1:])]
        yield from map(Tick, completed_at.tolist(), edges[1:].tolist(), means)
