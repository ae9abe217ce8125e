"""A recording, ready for the core."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from nextbeat_host.errors import InputError
from nextbeat_host.settings import Settings
from nextbeat_host.traces.remarks import Remarks

Block = NDArray[np.int64]
Floats = NDArray[np.float64]

COUNTS_PER_G = 4096
LARGEST_COUNT = (1 << 23) - 1
ACCELERATION, LIGHT = 0, 1  # the last column of a burst
BURST_MS = 640


@dataclass(frozen=True, kw_only=True)
class Description:
    """What the opening of a recording settles."""

    signal: str  # "steps", "pulse", "both" or "events"
    channels: int  # 3 axes or colours, 1 optical channel, or 0 for events
    rate_hz: float  # rows a second, in the opening
    understood: str  # one line for the user
    has_both: bool = False  # acceleration and light; `channels` and `rate_hz` are the light's
    counts_per_g: int = COUNTS_PER_G
    origin_s: float = 0.0  # the trace's own time is origin_s + tick * seconds_per_tick
    start_s: float = 0.0  # the first row's time, also where that is a date and origin_s is 0
    seconds_per_tick: float = 0.001
    period_ticks: tuple[int, int] | None = None  # None leaves the signal's default range
    settings: Settings | None = None  # what the board ran with, if `nextbeat record` wrote this


Reading = tuple[Description, Iterator[Block]]  # with `has_both`, the blocks are bursts


@dataclass(frozen=True, kw_only=True)
class Trace(Description):
    """A description of a recording, and its rows on demand. `open_trace` makes one."""

    name: str
    _read: Callable[[Remarks], Reading] = field(repr=False)
    _remarks: Remarks = field(repr=False)

    def blocks(self) -> Iterator[Block]:
        """Arrays of rows `[tick, a, b, c]`, ticks from 0 and never decreasing.

        Each call reads from the start, in bounded memory. Raises InputError where the file
        passes a limit or turns out to be damaged. For the signal "both" these are the bursts.
        """
        if not (self.has_both and self.signal == "pulse"):
            return self._pass()
        lights = (burst[burst[:, 4] == LIGHT, :4] for burst in self._pass())
        return (block for block in lights if len(block))

    def bursts(self) -> Iterator[Block]:
        """With `has_both`, arrays of rows `[tick, a, b, c, sensor]` in the order to feed them.

        Each holds the ACCELERATION and then the LIGHT between two multiples of BURST_MS.
        """
        if not self.has_both:
            raise ValueError(f"{self.name} has one sensor: use blocks()")
        return self._pass()

    def _pass(self) -> Iterator[Block]:
        self._remarks.clear()
        with errors_named(self.name):
            yield from (block for block in self._read(self._remarks)[1] if len(block))

    @property
    def warnings(self) -> list[str]:
        """Lines for the user, complete once `blocks()` is exhausted."""
        return self._remarks.lines()

    @property
    def skipped_rows(self) -> int:
        """Rows left out, complete once `blocks()` is exhausted."""
        return self._remarks.skipped_rows


def make_trace(name: str, read: Callable[[Remarks], Reading]) -> Trace:
    """Read the opening once to describe the trace; `read` is called again for each pass."""
    remarks = Remarks()
    with errors_named(name):
        description, _ = read(remarks)
    return Trace(name=name, _read=read, _remarks=remarks, **vars(description))


@contextmanager
def errors_named(name: str) -> Iterator[None]:
    """Put the file's name before any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name if name.isprintable() else repr(name)}: {error}") from None


def as_block(ticks: Floats, counts: Floats) -> Block:
    """Round and saturate, leaving unused channels 0."""
    block = np.zeros((len(ticks), 4), dtype=np.int64)
    block[:, 0] = np.rint(ticks)
    block[:, 1 : 1 + counts.shape[1]] = np.rint(np.clip(counts, -LARGEST_COUNT, LARGEST_COUNT))
    return block
