"""What every runtime does."""

import heapq
import math
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from nextbeat import records
from nextbeat_host.link.samples import Block
from nextbeat_host.link.timeline import at_field
from nextbeat_host.settings import Settings

Record = tuple[Any, ...]  # (kind, *fields): integers, or floats from the reference

_MOST_LEAD_MS = 2560  # of one sensor over the other: what a Wearable can bridge


class Runtime(Protocol):
    """Runs one trace after another, each through a new pipeline."""

    name: str

    def run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        """The records for rows `[tick, a, b, c]`: unwrapped, EVENTs included, SUMMARY last.

        Rows of both signals end with their sensor, and the pulse's kinds have SECOND added.
        """
        ...


def pipeline_options(settings: Settings) -> dict[str, Any]:
    """The keywords of the device's `build_pipeline`."""
    return {name: value for name, value in vars(settings).items() if name != "alarm"}


def watched_sensors(settings: Settings) -> list[int]:
    """The `counts_per_g` of each sensor that has an alarm."""
    if not settings.alarm:
        return []
    return [settings.counts_per_g, 0] if settings.signal == "both" else [settings.counts_per_g]


def in_order(stream: Iterable[Record], signal: str) -> Iterator[Record]:
    """Put records in the order of their `at_ms`, so that the size of bursts leaves no mark.

    A watcher sees a burst before its pipeline does, so an alarm can only come early. Of two
    pipelines, either may be a burst ahead.
    """
    slack_ms = _MOST_LEAD_MS if signal == "both" else 0
    held: list[tuple[float, bool, int, int, Record]] = []
    for number, record in enumerate(stream):
        pipeline, kind = divmod(record[0], records.SECOND)
        at_ms = math.inf if kind == records.SUMMARY else record[at_field(kind)]
        heapq.heappush(held, (at_ms, kind == records.ALARM, pipeline, number, record))
        if kind != records.ALARM:
            while held and held[0][:2] <= (at_ms - slack_ms, False):
                yield heapq.heappop(held)[-1]
    yield from (entry[-1] for entry in sorted(held))
