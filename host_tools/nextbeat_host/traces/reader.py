"""The one way in: tell what kind of file this is, and read it as a trace."""

import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import ArrayLike

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits, names, timing, video
from nextbeat_host.traces.both import read_both
from nextbeat_host.traces.clock import Blocks
from nextbeat_host.traces.grid import Grid
from nextbeat_host.traces.heading import Heading, read_heading
from nextbeat_host.traces.layout import Layout, find_layout
from nextbeat_host.traces.lines import Lines, opening_text
from nextbeat_host.traces.options import ReadOptions
from nextbeat_host.traces.recording import is_recording, read_recording
from nextbeat_host.traces.remarks import Remarks, quoted
from nextbeat_host.traces.signals import read_events, read_samples
from nextbeat_host.traces.source import PathLike, Source, refuse_foreign
from nextbeat_host.traces.trace import Floats, Reading, Trace, errors_named, make_trace

_AUTOMATIC = ReadOptions()
_BLOCK_ROWS = 4096
_HEAD_BYTES = 4096
_VALUE_COLUMNS = {"steps": (3,), "pulse": (1, 3), "both": (4, 6), "events": (0,)}


def open_trace(path: PathLike, options: ReadOptions = _AUTOMATIC) -> Trace:
    """Open a table (plain, gzipped or zipped), a recording or a video; "-" is standard input.

    Only the opening is read here. Raises InputError, with the cure, if it cannot be understood.
    """
    source = Source(path)
    with errors_named(source.name):
        if container := video.container_of(source.head()):
            read = partial(_read_video, source, container, options)
        else:
            read = partial(_read_text, source, _choose_member(source, options), options)
    return make_trace(source.name, read)


def trace_from_arrays(
    name: str,
    signal: str,
    t_s: ArrayLike,
    values: ArrayLike | None = None,
    options: ReadOptions = _AUTOMATIC,
) -> Trace:
    """A trace of times in seconds and their values.

    Steps have 3 columns, pulse 1 or 3, both the 3 axes and then the light, and events none.
    """
    with errors_named(name):
        options = replace(options, signal=signal)
        try:
            rows = np.column_stack([t_s] if values is None else [t_s, values]).astype(float)
        except (ValueError, TypeError):
            raise InputError("times and values must be numbers, one row for each time") from None
        if rows.shape[1] - 1 not in _VALUE_COLUMNS[signal]:
            raise InputError(
                "steps need 3 columns of values, pulse 1 or 3, both 4 or 6, events none"
            )
    if signal == "both":
        xyz, light = rows[:, 1:4], rows[:, 4:]
        return trace_of_both(name, _own(rows, xyz, light), _own(rows, light, xyz), options)
    return make_trace(name, partial(_read_arrays, rows, options))


def trace_of_both(name: str, acceleration: Floats, light: Floats, options: ReadOptions) -> Trace:
    """A trace of two sensors, each with rows of its own of a time in seconds and the values."""

    def read_one(options: ReadOptions, remarks: Remarks) -> Reading:
        is_steps = options.signal == "steps"
        with errors_named("acceleration" if is_steps else "light"):
            return _read_arrays(acceleration if is_steps else light, options, remarks)

    return make_trace(name, partial(read_both, read_one, replace(options, signal="both")))


def _own(rows: Floats, own: Floats, other: Floats) -> Floats:
    """One sensor's times and values, without the rows that are only the other's."""
    is_the_others = np.isnan(own).all(axis=1) & np.isfinite(other).all(axis=1)
    return np.column_stack([rows[:, 0], own])[~is_the_others]


def _read_arrays(rows: Floats, options: ReadOptions, remarks: Remarks) -> Reading:
    signal = str(options.signal)
    usable = np.all(np.abs(rows) < limits.MAGNITUDE, axis=1)
    if not usable.all():
        row = np.argmin(usable)
        why = f"a value is {limits.TOO_LARGE}" if np.isfinite(rows[row]).all() else "not finite"
        remarks.skip(f"row {row} ({why})", int(np.sum(~usable)))
    rows = rows[usable]
    blocks = (rows[start : start + _BLOCK_ROWS] for start in range(0, len(rows), _BLOCK_ROWS))
    if signal == "events":
        return read_events(blocks, "an array", None, options.period, remarks)
    timed = timing.by_column(blocks, signal, "s", remarks)
    unit = options.acceleration_unit
    return read_samples(timed, signal, "arrays", unit, options.period, remarks)


def _read_video(source: Source, container: str, options: ReadOptions, remarks: Remarks) -> Reading:
    if options.signal not in (None, "pulse"):
        raise InputError(f"a video gives pulse, not {options.signal}: leave out --signal")
    blocks = video.frame_means(source, container, remarks)
    if options.rate_hz:
        timed = timing.by_rate((block[:, 1:] for block in blocks), "pulse", options.rate_hz)
    else:
        timed = timing.by_column(blocks, "pulse", "s", remarks)
    return read_samples(timed, "pulse", "the means of a video", None, options.period, remarks)


def _read_text(
    source: Source, member: str | None, options: ReadOptions, remarks: Remarks
) -> Reading:
    def open_table(remarks: Remarks) -> tuple[Grid, Heading]:
        grid = Grid(Lines(source.chunks(member, remarks)), remarks)
        return grid, read_heading(grid)

    def read_one(options: ReadOptions, remarks: Remarks) -> Reading:
        own = layout.only(options.signal)
        others = [column for column in layout.values if column not in own.values]
        return _read_grid(*open_table(remarks), own, others, options, remarks)

    with closing(source.chunks(member, Remarks())) as chunks:
        refuse_foreign("text", opening_text(next(chunks, b"")[:_HEAD_BYTES]))
    lines = Lines(source.chunks(member, remarks))
    if is_recording(lines):
        return read_recording(lines, options, remarks)
    grid = Grid(lines, remarks)
    heading = read_heading(grid)
    layout = find_layout(grid, heading, options)
    if layout.signal != "both":
        description, blocks = _read_grid(grid, heading, layout, (), options, remarks)
    elif options.signal == "steps":
        description, blocks = read_one(options, remarks)
    else:
        description, blocks = read_both(read_one, options, remarks)
    notes = [description.understood, *grid.describe()]
    if heading.device:
        notes.append(f"the layout of {heading.device}")
    if member is not None:
        notes.append(f"{quoted(member)} in the zip")
    return replace(description, understood="; ".join(notes)), blocks


def _read_grid(
    grid: Grid,
    heading: Heading,
    layout: Layout,
    others: Sequence[int],
    options: ReadOptions,
    remarks: Remarks,
) -> Reading:
    """One signal. `others` are the columns of another sensor."""
    time, signal, axes = layout.time, layout.signal, layout.axes
    if signal == "events" and time is not None:
        if options.rate_hz:
            raise InputError("event times need no --rate: leave it out")
        grid.refuse_vague_dates(time)
        unit = timing.unit_of(grid, time, options)
        unit = options.time_unit if unit == "min" else unit  # events keep a scale of their own
        return read_events(grid.blocks([time]), grid.naming([time]), unit, options.period, remarks)

    def rows(time: Sequence[int]) -> Blocks:
        for block in grid.blocks([*time, *layout.values], others):
            yield np.column_stack([block[:, : len(time)], _combined(block[:, len(time) :], layout)])

    timed = timing.of_table(grid, heading, time, rows, signal, options, remarks)
    if axes is None:
        lead = "the mean of " if len(layout.light) > 1 and not layout.is_camera else ""
        origin = lead + grid.naming(layout.light)
        return read_samples(timed, signal, origin, None, options.period, remarks)
    origin = " plus ".join(grid.naming(own) for own in (axes.columns, layout.gravity) if own)
    stated = names.acceleration_unit(grid.names[axes.columns[-1]]) or heading.acceleration_unit
    unit = options.acceleration_unit or stated
    named = None if layout.gravity else axes
    return read_samples(timed, signal, origin, unit, options.period, remarks, named)


def _combined(values: Floats, layout: Layout) -> Floats:
    if layout.gravity:
        return values[:, :3] + values[:, 3:]
    return values if layout.axes or layout.is_camera else values.mean(axis=1, keepdims=True)


def _choose_member(source: Source, options: ReadOptions) -> str | None:
    """Of a zip's tables, the one that holds a signal; acceleration with gravity comes first."""
    members = source.members()
    if len(members) == 1:
        return members[0]
    ranks, known = {}, names.KNOWN["zip"]
    for member in filter(None, members):
        stem = re.sub("[^a-z]", "", PurePosixPath(member).stem.lower())
        if not re.search(known["never"], stem) and _holds_signal(source, member, options):
            matches = [bool(re.search(name, stem)) for name in known["best_first"]]
            ranks[member] = matches.index(True)
    best = [member for member, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) != 1:
        listing = ", ".join(quoted(member or "") for member in (best or members)[:6])
        raise InputError(
            f"{len(best) or 'none'} of the tables in this zip hold a signal ({listing}): "
            "unzip it and name one"
        )
    return best[0]


def _holds_signal(source: Source, member: str, options: ReadOptions) -> bool:
    try:
        description, _ = _read_text(source, member, options, Remarks())
    except InputError:
        return False
    return description.signal != "events" or options.signal == "events"
