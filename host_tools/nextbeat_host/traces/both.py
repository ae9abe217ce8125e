"""Acceleration and light from one file: each is read as if alone, and the two are interleaved."""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits
from nextbeat_host.traces.options import ReadOptions
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import ACCELERATION, BURST_MS, LIGHT, Block, Reading

_SENSORS = {"steps": "acceleration", "pulse": "light"}


def read_both(
    read: Callable[[ReadOptions, Remarks], Reading], options: ReadOptions, remarks: Remarks
) -> Reading:
    """`read` gives the signal that its options name. A sensor not asked for may be unusable."""
    readings: dict[str, Reading] = {}
    refusals: dict[str, InputError] = {}
    for signal, sensor in _SENSORS.items():
        own = replace(options, signal=signal, period=options.period if signal == "pulse" else None)
        try:
            readings[signal] = read(own, remarks.of_sensor(sensor))
        except InputError as error:
            if options.signal in (signal, "both") or refusals:
                raise
            refusals[sensor] = error
    for sensor, refusal in refusals.items():
        remarks.of_sensor(sensor).clear()
        remarks.warn(f"the {sensor} is left out: {refusal}")
    if options.period and options.signal != "pulse":
        raise InputError("--period is for one signal: add --signal steps or --signal pulse")
    if refusals:
        return readings.popitem()[1]

    (steps, acceleration), (pulse, light) = readings.values()
    if abs(steps.start_s - pulse.start_s) > limits.GAP_S:
        raise InputError("its two sensors start days apart: give --signal steps, or --columns")
    if options.signal == "pulse":
        acceleration = _until_damaged(acceleration, remarks)
    first = min(steps, pulse, key=lambda description: description.start_s)
    description = replace(
        pulse,
        signal=options.signal or "both",
        has_both=True,
        origin_s=first.origin_s,
        start_s=first.start_s,
        understood=_joined(steps.understood, pulse.understood, options.signal),
    )
    return description, interleaved(
        _delayed(acceleration, steps.start_s - first.start_s),
        _delayed(light, pulse.start_s - first.start_s),
    )


def interleaved(acceleration: Iterator[Block], light: Iterator[Block]) -> Iterator[Block]:
    """The bursts that two sensors' blocks make, their ticks having one origin."""
    pieces = heapq.merge(
        _pieces(acceleration, ACCELERATION), _pieces(light, LIGHT), key=lambda piece: piece[0]
    )
    for _, burst in groupby(pieces, key=lambda piece: piece[0]):
        yield np.concatenate([rows for _, rows in burst])


def _pieces(blocks: Iterator[Block], sensor: int) -> Iterator[tuple[int, Block]]:
    """The rows with their sensor, cut where a burst ends, each piece with its burst's number."""
    for block in filter(len, blocks):
        rows = np.column_stack([block, np.full(len(block), sensor)])
        for piece in np.split(rows, np.flatnonzero(np.diff(rows[:, 0] // BURST_MS)) + 1):
            yield int(piece[0, 0]) // BURST_MS, piece


def _delayed(blocks: Iterator[Block], delay_s: float) -> Iterator[Block]:
    delay = np.array([round(delay_s * 1000), 0, 0, 0])
    return (block + delay for block in blocks)


def _until_damaged(acceleration: Iterator[Block], remarks: Remarks) -> Iterator[Block]:
    try:
        yield from acceleration
    except InputError as error:
        remarks.warn(f"the rest of the acceleration is left out: {error}")


def _joined(steps: str, pulse: str, signal: str | None) -> str:
    """One line of the two, with the timing said once where it is the same."""
    if signal == "pulse":
        steps = steps.replace("steps", "motion", 1)
    parts = [*steps.split("; "), *pulse.split("; ")]
    return "; ".join(reversed(dict.fromkeys(reversed(parts))))
