"""From settings and rows to the device's records, as floats."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from nextbeat import defaults
from nextbeat_host.reference.canceller import Canceller, Sway
from nextbeat_host.reference.event import Event
from nextbeat_host.reference.grid import Block
from nextbeat_host.reference.pipeline import Pipeline, Record, SamplePipeline
from nextbeat_host.reference.pulse_monitor import PulseMonitor
from nextbeat_host.reference.step_detector import StepDetector
from nextbeat_host.settings import Settings

_SENSOR = 4  # in a row of both signals: 0 for acceleration, 1 for light


def run_reference(settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
    """The records for rows `[t_ms, a, b, c]`, or `[t_ms, a, b, c, sensor]`. Summaries come last."""
    if settings.signal == "events":
        return _run_events(Pipeline(settings), blocks)
    if settings.signal == "both":
        return _run_both(settings, blocks)
    if settings.signal == "pulse":
        return _run_samples(PulseMonitor(settings), blocks)
    return _run_samples(SamplePipeline(settings, StepDetector(settings.counts_per_g)), blocks)


def _run_events(pipeline: Pipeline, blocks: Iterable[Block]) -> Iterator[Record]:
    now_ms = 0.0
    for block in blocks:
        for now_ms in block[:, 0].astype(float).tolist():
            yield from pipeline.on_event(Event(now_ms), now_ms, 1)
    yield pipeline.summary(now_ms, 0)


def _run_samples(pipeline: SamplePipeline, blocks: Iterable[Block]) -> Iterator[Record]:
    for block in blocks:
        yield from pipeline.feed(block)
    yield pipeline.summarize()


def _run_both(settings: Settings, blocks: Iterable[Block]) -> Iterator[Record]:
    sway = Sway(settings.counts_per_g)
    steps = SamplePipeline(
        replace(settings, signal="steps", channels=3, period_ms=defaults.STEP_PERIOD_MS),
        StepDetector(settings.counts_per_g),
        tap=sway.update,
    )
    pulse = PulseMonitor(replace(settings, signal="pulse"), Canceller(sway))
    for block in filter(len, blocks):
        for rows in np.split(block, np.flatnonzero(np.diff(block[:, _SENSOR])) + 1):
            yield from (pulse if rows[0, _SENSOR] else steps).feed(rows)
    yield steps.summarize()
    yield pulse.summarize()
