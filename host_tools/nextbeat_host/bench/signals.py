"""What the code is measured on: simulated signals, cut into the bursts that a sensor gives."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.traces import Trace, simulated

Event = tuple[int, int, int, int]  # a time in ms, then the height, the odds and the evidence

WARM_UP_S = 6  # to the lock, and a little more
_RUN_WARM_UP_S = 12  # until the spectrum guides the beats
_PIECE_MS = 1200  # what is sent at once: a whole number of any bursts here


@dataclass(frozen=True)
class Piece:
    """A stretch of a signal, small enough for any board."""

    rows: NDArray[np.int64]
    counts: list[int]
    is_steady: bool
    duration_ms: int = _PIECE_MS

    @property
    def samples(self) -> str:
        """The samples, as source code."""
        return f"a2b_base64({base64.b64encode(self.rows.astype('<i4').tobytes())!r})"

    @property
    def arguments(self) -> str:
        """The samples and the sizes of their bursts, as source code."""
        return f"{self.samples}, {bytes(self.counts)!r}"


@dataclass(frozen=True)
class Signal:
    """A trace that is read every `poll_ms`, or a sample at a time if that is 0."""

    trace: Trace
    poll_ms: int
    warm_up_s: int = WARM_UP_S

    @property
    def sensors(self) -> str:
        """Source code for the sensor that would give it, or the two."""
        trace, rate_hz = self.trace, round(self.trace.rate_hz)
        staged = {
            "steps": f"StagedSensor('steps', 3, {trace.counts_per_g}, {rate_hz})",
            "pulse": f"StagedSensor('pulse', {trace.channels}, 0, {rate_hz})",
        }
        return staged.get(trace.signal) or ", ".join(staged.values())

    def pieces(self) -> Iterator[Piece]:
        """The signal, in whole pieces."""
        rows = np.concatenate(list(self.trace.blocks()))
        for start_ms in range(0, int(rows[-1, 0]) - _PIECE_MS, _PIECE_MS):
            piece = rows[(rows[:, 0] >= start_ms) & (rows[:, 0] < start_ms + _PIECE_MS)]
            bursts = piece[:, 0] // max(self.poll_ms, 1)
            if self.trace.has_both:
                bursts = 2 * bursts + piece[:, 4]
            in_turn = piece[np.argsort(bursts, kind="stable"), :4]
            counts = np.unique(bursts, return_counts=True)[1]
            yield Piece(in_turn, counts.tolist(), start_ms >= 1000 * self.warm_up_s)


def walk(steady_s: float, poll_ms: int) -> Signal:
    """110 steps a minute, at 50 Hz."""
    return Signal(simulated.walk(_duration_s(steady_s), 110, 50)[0], poll_ms)


def pulse(steady_s: float, channels: int, poll_ms: int) -> Signal:
    """70 beats a minute, at 30 Hz."""
    return Signal(simulated.pulse(_duration_s(steady_s), 70, 30, channels)[0], poll_ms)


def run(steady_s: float, poll_ms: int) -> Signal:
    """160 steps a minute and a pulse that climbs from 130, both at 50 Hz."""
    duration_s = _duration_s(steady_s) + _RUN_WARM_UP_S - WARM_UP_S
    trace = simulated.run(duration_s, 160, (130, 182), 50, rest_s=0)[0]
    return Signal(trace, poll_ms, _RUN_WARM_UP_S)


def hardest_events(last: Event) -> list[Event]:
    """A pause, then beats of poor shape that fill the tracker's ring before good ones lock it.

    The update that locks must then credit them all.
    """
    after_ms, height, odds, _ = last
    times_ms = after_ms + 10_000 + 500 * np.arange(42)
    return [(t, height, odds, -100 if n < 34 else 100) for n, t in enumerate(times_ms.tolist())]


def random_events(last: Event, count: int = 20) -> list[Event]:
    """Two a second with no rhythm, on which the particles agree least."""
    after_ms, height, odds, evidence = last
    gaps_ms = 1 + np.random.default_rng(1).exponential(500, count).astype(int)
    return [(t, height, odds, evidence) for t in (after_ms + np.cumsum(gaps_ms)).tolist()]


def _duration_s(steady_s: float) -> float:
    """With one piece more for counting allocations, and a little to end that one."""
    return WARM_UP_S + steady_s + 1.2 * _PIECE_MS / 1000
