"""The file that `nextbeat record` writes: a board's settings, raw rows and records.

    #nextbeat-recording,1
    #settings,{"signal": "steps", "channels": 3, ...}
    t_ms,a,b,c
    1200,955,4430,7822
    #record,2,1180,1200,...

All but the samples are comments, so any CSV reader opens it. That is version 1. Version 2 is for
two sensors: each row ends with its sensor, and the rows are in the order that they were fed.
"""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from types import TracebackType
from typing import Self

import numpy as np

from nextbeat.records import WRAP
from nextbeat_host.errors import InputError
from nextbeat_host.settings import Settings
from nextbeat_host.traces.lines import Lines
from nextbeat_host.traces.options import ReadOptions
from nextbeat_host.traces.remarks import Remarks, quoted
from nextbeat_host.traces.signals import period_in_ms
from nextbeat_host.traces.source import PathLike, Source
from nextbeat_host.traces.trace import (
    ACCELERATION,
    LARGEST_COUNT,
    LIGHT,
    Block,
    Description,
    Reading,
    errors_named,
)

VERSION, BOTH_VERSION = 1, 2

_MARK, _SETTINGS, _RECORD, _HEADER = "#nextbeat-recording,", "#settings,", "#record,", "t_ms,a,b,c"
_BOTH_HEADER = f"{_HEADER},sensor"
_NAMES = {"both": "steps and pulse"}
_MOST_LAG_MS = 60_000  # of one sensor's rows behind the other's


class RecordingWriter:
    """Writes a recording. Each call is flushed, so a crash loses one line at most."""

    def __init__(
        self, path: PathLike, settings: Settings, *, rate_hz: float, overwrite: bool = False
    ) -> None:
        self._path = os.fspath(path)
        try:
            self._file = open(path, "wb" if overwrite else "xb", buffering=0)  # noqa: SIM115
        except FileExistsError:
            raise InputError(f"{self._path} exists: choose another name, or give --force") from None
        except OSError as error:
            raise InputError(f"{self._path} cannot be written: {error.strerror}") from None
        described = json.dumps({**vars(settings), "rate_hz": rate_hz})
        self._has_both = settings.signal == "both"
        version, header = (BOTH_VERSION, _BOTH_HEADER) if self._has_both else (VERSION, _HEADER)
        self._write(f"{_MARK}{version}\n{_SETTINGS}{described}\n{header}\n")

    def write_rows(self, rows: Iterable[Sequence[int]], sensor: int = ACCELERATION) -> None:
        """Add samples `(t_ms, a, b, c)`; the time may wrap as the core's does.

        Of two, `sensor` is 0 for the acceleration and 1 for the light.
        """
        end = f",{sensor}\n" if self._has_both else "\n"
        self._write("".join(f"{t_ms},{a},{b},{c}{end}" for t_ms, a, b, c in rows))

    def write_record(self, record: Sequence[int]) -> None:
        """Add one of the board's records, `(kind, *fields)`."""
        self._write(f"{_RECORD}{','.join(map(str, record))}\n")

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, traceback: TracebackType | None
    ) -> None:
        self.close()

    def _write(self, text: str) -> None:
        unwritten = text.encode()
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        except OSError as error:
            raise InputError(f"{self._path} cannot be written: {error.strerror}") from None


def recorded_records(path: PathLike) -> Iterator[tuple[int, ...]]:
    """The board's own records in a recording, as they were written."""
    source = Source(path)
    with errors_named(source.name):
        lines = Lines(source.chunks(None, Remarks()))
        if not is_recording(lines):
            raise InputError("`nextbeat record` did not write this file")
        _read_heading(lines)
        for batch in lines:
            for line in batch:
                is_whole_record = line.startswith(_RECORD) and not lines.last_is_unended
                if is_whole_record and (record := _integers(line.removeprefix(_RECORD))):
                    yield record


def is_recording(lines: Lines) -> bool:
    """Whether these lines start as a recording does."""
    return "".join(lines.peek(1)).startswith(_MARK)


def read_recording(lines: Lines, options: ReadOptions, remarks: Remarks) -> Reading:
    """The very integers that the board's pipeline was fed."""
    settings, rate_hz = _read_heading(lines)
    if options.rate_hz or options.columns or options.units:
        raise InputError("a recording states its own --rate, --columns and --units: leave them out")
    has_both = settings.signal == "both"
    signal = options.signal or settings.signal
    if signal not in (settings.signal, *(("steps", "pulse") if has_both else ())):
        raise InputError(f"it records {settings.signal}, not {signal}: leave out --signal")
    if options.period and signal == "both":
        raise InputError("--period is for one signal: add --signal steps or --signal pulse")
    blocks = _rows(lines, has_both, remarks)
    period_ms: tuple[int, int] | None = settings.period_ms
    if has_both and signal == "steps":
        blocks = filter(len, (block[block[:, 4] == ACCELERATION, :4] for block in blocks))
        has_both, period_ms = False, None
    first = next(blocks, None)
    if first is None:
        raise InputError("this recording holds no samples: record for longer")
    lag_ms = _MOST_LAG_MS if has_both else 0
    origin_ms = int(first[0, 0] + _elapsed_ms(first, first[0, 0], lag_ms).min())
    description = Description(
        signal=signal,
        channels=3 if signal == "steps" else settings.channels,
        rate_hz=rate_hz,
        has_both=has_both,
        counts_per_g=settings.counts_per_g,
        origin_s=origin_ms / 1000,
        period_ticks=period_in_ms(options.period) or period_ms,
        settings=settings,
        understood=f"{_NAMES.get(signal, signal)} from a nextbeat recording; {rate_hz:.4g} Hz",
    )
    return description, _from_zero(chain([first], blocks), origin_ms, lag_ms)


def _read_heading(lines: Lines) -> tuple[Settings, float]:
    mark, described = [*lines.peek(2), ""][:2]
    version = mark.removeprefix(_MARK).strip(", ")
    if version not in (str(VERSION), str(BOTH_VERSION)):
        raise InputError(
            f"this recording has version {quoted(version)}, and versions {VERSION} and "
            f"{BOTH_VERSION} can be read: upgrade nextbeat"
        )
    try:
        fields = dict(json.loads(described.removeprefix(_SETTINGS)))
        rate_hz = float(fields.pop("rate_hz"))
        fields = {key: tuple(v) if isinstance(v, list) else v for key, v in fields.items()}
        settings = Settings(**fields)
        numbers = (settings.counts_per_g, settings.particles, settings.seed, *settings.period_ms)
        if not (
            all(type(n) is int for n in numbers) and settings.channels in (1, 3) and rate_hz > 0
        ):
            raise ValueError(described)
        if (settings.signal == "both") != (version == str(BOTH_VERSION)):
            raise ValueError(described)
        return settings, rate_hz
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError("the settings on line 2 are damaged: copy the recording again") from None


def _integers(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(",")))
    except ValueError:
        return ()


def _is_sample(row: tuple[int, ...], has_both: bool) -> bool:
    endings = [(ACCELERATION,), (LIGHT,)] if has_both else [()]
    is_whole = len(row) >= 4 and row[4:] in endings
    return is_whole and 0 <= row[0] < 1 << 53 and max(map(abs, row[1:])) <= LARGEST_COUNT


def _rows(lines: Lines, has_both: bool, remarks: Remarks) -> Iterator[Block]:
    number = 0
    for batch in lines:
        rows = []
        for line in batch:
            number += 1
            if line.startswith("#") or line in (_HEADER, _BOTH_HEADER, ""):
                continue
            row = _integers(line)
            if lines.last_is_unended:
                remarks.skip(f"line {number}, {quoted(line)} (the last line, cut short)")
            elif _is_sample(row, has_both):
                rows.append(row)
            else:
                remarks.skip(f"line {number}, {quoted(line)} (not a sample)")
        if rows:
            yield np.array(rows, dtype=np.int64)


def _elapsed_ms(block: Block, before_ms: int, lag_ms: int) -> Block:
    """Each row's time since then, on a clock that wraps. Rows may step back by `lag_ms`."""
    return np.cumsum((np.diff(block[:, 0], prepend=before_ms) + lag_ms) % WRAP - lag_ms)


def _from_zero(blocks: Iterator[Block], origin_ms: int, lag_ms: int) -> Iterator[Block]:
    tick = 0
    for block in blocks:
        block[:, 0] = tick + _elapsed_ms(block, origin_ms + tick, lag_ms)
        tick = int(block[-1, 0])
        yield block
