"""The detectors' filtered signals and thresholds, which records do not carry.

Every integer runtime gives the same bits, so the device's code is run once more here to watch them.
"""

from array import array
from itertools import chain
from typing import Any

import numpy as np

from nextbeat.records import WRAP
from nextbeat_device.loop import build_pipeline
from nextbeat_host.link.samples import Block, by_sensor, within_half_wrap
from nextbeat_host.report.run import Run
from nextbeat_host.runtimes.runtime import pipeline_options
from nextbeat_host.traces.trace import Floats

_LOOK_EVERY_MS = 40  # as often as the detectors' filters step


def probe(run: Run) -> dict[str, Floats]:
    """Rows of `[tick, level, threshold]` for each signal that has a detector."""
    signal = run.settings.signal
    if signal == "events":
        return {}
    built = build_pipeline(**pipeline_options(run.settings))
    pipelines = (
        {"steps": built.steps, "pulse": built.pulse} if signal == "both" else {signal: built}
    )
    watches = [_Watch(pipeline) for pipeline in pipelines.values()]
    blocks = run.trace.bursts() if signal == "both" else run.trace.blocks()
    for sensor, block in chain.from_iterable(map(by_sensor, within_half_wrap(blocks))):
        watches[sensor].feed(block)
    seen = {name: watch.points() for name, watch in zip(pipelines, watches, strict=True)}
    if (points := seen.get("steps")) is not None:
        # This threshold stands on the last trough, so it is held while the signal still falls.
        is_rising = np.diff(points[:, 1], prepend=-np.inf) >= 0
        points[:, 2] = points[np.maximum.accumulate(is_rising * np.arange(len(points))), 2]
    return seen


class _Watch:
    """Feeds a pipeline, and looks at its detector after each step of the filters."""

    def __init__(self, pipeline: Any) -> None:
        self._pipeline = pipeline
        self._seen = array("d")
        self._slot = -1

    def feed(self, block: Block) -> None:
        pipeline, detector = self._pipeline, self._pipeline.detector
        ticks = block[:, 0].tolist()
        words = block.astype(np.intc)
        words[:, 0] = block[:, 0] % WRAP
        rows = array("i", words.tobytes())
        slots = block[:, 0] // _LOOK_EVERY_MS
        fed = 0
        for last in np.flatnonzero(np.diff(slots, prepend=self._slot)).tolist():
            pipeline.feed(rows[4 * fed : 4 * last + 4], last + 1 - fed)
            # Drawn earlier by the filters' delay, as events are, so that the two line up.
            tick = ticks[last] - _LOOK_EVERY_MS / 2 - detector.delay_ms()
            self._seen.extend((tick, detector.level(), detector.threshold()))
            fed = last + 1
        if fed < len(block):
            pipeline.feed(rows[4 * fed :], len(block) - fed)
        self._slot = int(slots[-1])

    def points(self) -> Floats:
        points = np.array(self._seen).reshape(-1, 3)
        points[:, 0] = np.maximum.accumulate(points[:, 0])
        return points
