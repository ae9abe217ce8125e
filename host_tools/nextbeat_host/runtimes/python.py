"""The device's code under CPython, in this process."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from nextbeat import records
from nextbeat.alarm import SensorAlarm
from nextbeat_device.loop import build_pipeline
from nextbeat_host.errors import InputError
from nextbeat_host.link.samples import Block, by_sensor, within_half_wrap
from nextbeat_host.link.timeline import Timeline
from nextbeat_host.runtimes.runtime import Record, in_order, pipeline_options, watched_sensors
from nextbeat_host.settings import Settings


class PythonRuntime:
    """Feeds the pipeline a block at a time, with no serial link between."""

    name = "python"

    def run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        """See `Runtime.run`."""
        return in_order(self._run(settings, blocks), settings.signal)

    def _run(self, settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
        timeline = Timeline()
        made: list[Record] = []

        def sink(record: "array[int]") -> None:
            made.append(timeline.unwrap(tuple(record[: 1 + records.FIELD_COUNTS[record[0]]])))

        try:
            built = build_pipeline(sink=sink, **pipeline_options(settings))
            watchers = [
                SensorAlarm(counts_per_g, sink=sink, _kind_offset=sensor * records.SECOND)
                for sensor, counts_per_g in enumerate(watched_sensors(settings))
            ]
        except ValueError as error:
            raise InputError(str(error)) from None
        pipelines = (built.steps, built.pulse) if settings.signal == "both" else (built,)
        for sensor, block in chain.from_iterable(map(by_sensor, within_half_wrap(blocks))):
            timeline.now_ms = int(block[0, 0])
            words = block.astype(np.intc)
            words[:, 0] = block[:, 0] % records.WRAP
            rows = array("i", words.tobytes())
            if watchers:
                watchers[sensor].feed(rows, len(block))
            pipelines[sensor].feed(rows, len(block))
            timeline.now_ms = int(block[-1, 0])
            yield from made
            made.clear()
        for pipeline in pipelines:
            pipeline.summarize()
        yield from made
