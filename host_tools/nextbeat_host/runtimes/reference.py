"""The floating-point reference as a runtime."""

from collections.abc import Iterable, Iterator

from nextbeat_host.link.samples import Block
from nextbeat_host.reference.alarm import SensorAlarm
from nextbeat_host.reference.run import run_reference
from nextbeat_host.runtimes.runtime import Record, with_alarms_in_place
from nextbeat_host.settings import Settings


class ReferenceRuntime:
    """Gives the same kinds of record as the device, with floats for fields."""

    name = "reference"

    def run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        """See `Runtime.run`."""
        if not settings.alarm:
            return run_reference(settings, blocks)
        return with_alarms_in_place(self._run_watched(settings, blocks))

    def _run_watched(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        watcher = SensorAlarm(settings.counts_per_g)
        alarms: list[Record] = []

        def watched() -> Iterator[Block]:
            for block in blocks:
                alarms.extend(watcher.feed(block))
                yield block

        for record in run_reference(settings, watched()):
            yield from alarms
            alarms.clear()
            yield record
