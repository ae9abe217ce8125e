"""The detector's filtered signal and threshold, which records do not carry.

Every integer runtime gives the same bits, so the device's code is run once more here to watch them.
"""

from array import array

import numpy as np

from nextbeat.records import WRAP
from nextbeat_device.loop import build_pipeline
from nextbeat_host.link.samples import within_half_wrap
from nextbeat_host.report.run import Run
from nextbeat_host.runtimes.runtime import pipeline_options
from nextbeat_host.traces.trace import Floats

_LOOK_EVERY_MS = 40  # as often as the detectors' filters step


def probe(run: Run, most_points: int) -> Floats:
    """Rows of `[tick, level, threshold]`, thinned to about `most_points`; none for events."""
    seen = array("d")
    if run.trace.signal != "events":
        pipeline = build_pipeline(**pipeline_options(run.settings))
        detector = pipeline.detector
        slot = -1
        for block in within_half_wrap(run.trace.blocks()):
            ticks = block[:, 0].tolist()
            words = block.astype(np.intc)
            words[:, 0] = block[:, 0] % WRAP
            rows = array("i", words.tobytes())
            slots = block[:, 0] // _LOOK_EVERY_MS
            fed = 0
            for last in np.flatnonzero(np.diff(slots, prepend=slot)).tolist():
                pipeline.feed(rows[4 * fed : 4 * last + 4], last + 1 - fed)
                # Drawn earlier by the filters' delay, as events are, so that the two line up.
                tick = ticks[last] - _LOOK_EVERY_MS / 2 - detector.delay_ms()
                seen.extend((tick, detector.level(), detector.threshold()))
                fed = last + 1
            if fed < len(block):
                pipeline.feed(rows[4 * fed :], len(block) - fed)
            slot = int(slots[-1])
    points = np.array(seen).reshape(-1, 3)
    points[:, 0] = np.maximum.accumulate(points[:, 0])
    if run.trace.signal == "steps":
        # This threshold stands on the last trough, so it is held while the signal still falls.
        is_rising = np.diff(points[:, 1], prepend=-np.inf) >= 0
        points[:, 2] = points[np.maximum.accumulate(is_rising * np.arange(len(points))), 2]
    return thin(points, most_points)


def thin(points: Floats, most_points: int) -> Floats:
    """Keep the lowest and highest level of each group of rows, so that no peak is lost."""
    if len(points) <= most_points:
        return points
    group = -(-2 * len(points) // most_points)
    levels = np.pad(points[:, 1], (0, -len(points) % group), "edge").reshape(-1, group)
    starts = np.arange(len(levels)) * group
    extremes = np.concatenate([starts + levels.argmin(axis=1), starts + levels.argmax(axis=1)])
    return points[np.unique(np.append(extremes, [0, len(points) - 1]))]
