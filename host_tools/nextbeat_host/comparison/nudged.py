"""The reference on light that is a little off, to see how far mere rounding can lead it.

The pulse's detector tunes its filters by the peaks that it has found. So on a poor signal one peak
that falls the other side of a threshold parts two runs for a while, and no seed shows that.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from nextbeat_host.link.samples import Block
from nextbeat_host.runtimes.reference import ReferenceRuntime
from nextbeat_host.runtimes.runtime import Record
from nextbeat_host.settings import Settings
from nextbeat_host.traces.trace import LIGHT

NUDGE = 0.03  # of a sample's step from the last: at 30 Hz, what 1 ms in its time would do


class NudgedReference(ReferenceRuntime):
    """Acceleration and event times pass as they are, and so does light that stands still."""

    def run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        """See `Runtime.run`."""
        if settings.signal in ("pulse", "both"):
            rng = np.random.default_rng(settings.seed)
            blocks = (_nudged(block, rng) for block in blocks)
        return super().run(settings, blocks)


def _nudged(block: Block, rng: np.random.Generator) -> Block:
    is_light = (block[:, 4:] == LIGHT).all(axis=1)
    light = block[is_light, 1:4]
    steps = np.diff(light, axis=0, prepend=light[:1])
    nudged = block.copy()
    nudged[is_light, 1:4] += np.rint(steps * rng.normal(0, NUDGE, steps.shape)).astype(np.int64)
    return nudged
