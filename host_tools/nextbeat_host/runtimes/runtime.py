"""What every runtime does."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, Protocol

from nextbeat import records
from nextbeat_host.link.samples import Block
from nextbeat_host.link.timeline import at_field
from nextbeat_host.settings import Settings

Record = tuple[Any, ...]  # (kind, *fields): integers, or floats from the reference


class Runtime(Protocol):
    """Runs one trace after another, each through a new pipeline."""

    name: str

    def run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        """The records for rows `[tick, a, b, c]`: unwrapped, EVENTs included, SUMMARY last."""
        ...


def pipeline_options(settings: Settings) -> dict[str, Any]:
    """The keywords of the device's `build_pipeline`."""
    return {name: value for name, value in vars(settings).items() if name != "alarm"}


def with_alarms_in_place(stream: Iterable[Record]) -> Iterator[Record]:
    """Put each alarm where its time belongs, so that the size of bursts leaves no mark.

    The watcher sees a burst before the pipeline does, so an alarm can only come early.
    """
    held: deque[Record] = deque()
    for record in stream:
        kind = record[0]
        if kind == records.ALARM:
            held.append(record)
            continue
        while held and (kind == records.SUMMARY or held[0][1] < record[at_field(kind)]):
            yield held.popleft()
        yield record
    yield from held
