"""The floating-point reference as a runtime."""

from collections.abc import Iterable, Iterator

from nextbeat.records import SECOND
from nextbeat_host.link.samples import Block, by_sensor
from nextbeat_host.reference.alarm import SensorAlarm
from nextbeat_host.reference.run import run_reference
from nextbeat_host.runtimes.runtime import Record, in_order, watched_sensors
from nextbeat_host.settings import Settings


class ReferenceRuntime:
    """Gives the same kinds of record as the device, with floats for fields."""

    name = "reference"

    def run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        """See `Runtime.run`."""
        return in_order(self._run(settings, blocks), settings.signal)

    def _run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        watchers = [SensorAlarm(counts_per_g) for counts_per_g in watched_sensors(settings)]
        alarms: list[Record] = []

        def watched() -> Iterator[Block]:
            for block in filter(len, blocks):
                for sensor, rows in by_sensor(block):
                    for kind, *fields in watchers[sensor].feed(rows):
                        alarms.append((kind + sensor * SECOND, *fields))
                yield block

        for record in run_reference(settings, watched() if watchers else blocks):
            yield from alarms
            alarms.clear()
            yield record
