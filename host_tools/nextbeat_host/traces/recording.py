"""The file that `nextbeat record` writes: a board's settings, raw rows and records.

    #nextbeat-recording,1
    #settings,{"signal": "steps", "channels": 3, ...}
    t_ms,a,b,c
    1200,955,4430,7822
    #record,2,1180,1200,...

All but the samples are comments, so any CSV reader opens it.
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
from nextbeat_host.traces.trace import LARGEST_COUNT, Block, Description, Reading, errors_named

VERSION = 1

_MARK, _SETTINGS, _RECORD, _HEADER = "#nextbeat-recording,", "#settings,", "#record,", "t_ms,a,b,c"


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
        self._write(f"{_MARK}{VERSION}\n{_SETTINGS}{described}\n{_HEADER}\n")

    def write_rows(self, rows: Iterable[Sequence[int]]) -> None:
        """Add samples `(t_ms, a, b, c)`; the time may wrap as the core's does."""
        self._write("".join(f"{t_ms},{a},{b},{c}\n" for t_ms, a, b, c in rows))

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
    if options.signal not in (None, settings.signal):
        raise InputError(f"it records {settings.signal}, not {options.signal}: leave out --signal")
    blocks = _rows(lines, remarks)
    first = next(blocks, None)
    if first is None:
        raise InputError("this recording holds no samples: record for longer")
    description = Description(
        signal=settings.signal,
        channels=settings.channels,
        rate_hz=rate_hz,
        counts_per_g=settings.counts_per_g,
        origin_s=int(first[0, 0]) / 1000,
        period_ticks=period_in_ms(options.period) or settings.period_ms,
        settings=settings,
        understood=f"{settings.signal} from a nextbeat recording; {rate_hz:.4g} Hz",
    )
    return description, _from_zero(first, blocks)


def _read_heading(lines: Lines) -> tuple[Settings, float]:
    mark, described = [*lines.peek(2), ""][:2]
    version = mark.removeprefix(_MARK).strip(", ")
    if version != str(VERSION):
        raise InputError(
            f"this recording has version {quoted(version)}, and version {VERSION} can be read: "
            "upgrade nextbeat"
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
        return settings, rate_hz
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError("the settings on line 2 are damaged: copy the recording again") from None


def _integers(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.split(",")))
    except ValueError:
        return ()


def _rows(lines: Lines, remarks: Remarks) -> Iterator[Block]:
    number = 0
    for batch in lines:
        rows = []
        for line in batch:
            number += 1
            if line.startswith("#") or line in (_HEADER, ""):
                continue
            row = _integers(line)
            if lines.last_is_unended:
                remarks.skip(f"line {number}, {quoted(line)} (the last line, cut short)")
            elif (
                len(row) == 4 and 0 <= row[0] < 1 << 53 and max(map(abs, row[1:])) <= LARGEST_COUNT
            ):
                rows.append(row)
            else:
                remarks.skip(f"line {number}, {quoted(line)} (not a sample)")
        if rows:
            yield np.array(rows, dtype=np.int64)


def _from_zero(first: Block, later: Iterator[Block]) -> Iterator[Block]:
    before, tick = int(first[0, 0]), 0
    for block in chain([first], later):
        steps = np.diff(block[:, 0], prepend=before) % WRAP
        before = int(block[-1, 0])
        block[:, 0] = tick + np.cumsum(steps)
        tick = int(block[-1, 0])
        yield block
