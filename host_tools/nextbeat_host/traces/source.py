"""The bytes of a file or a pipe, unpacked if they are gzip or zip."""

import gzip
import io
import lzma
import os
import re
import sys
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import cast

from nextbeat_host.errors import InputError
from nextbeat_host.traces import limits
from nextbeat_host.traces.names import KNOWN
from nextbeat_host.traces.remarks import Remarks

PathLike = str | os.PathLike[str]

_CHUNK_BYTES = 1 << 16
_GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_SPREADSHEET = "this is a spreadsheet: save or export it as CSV"
# zipfile reports an encrypted member or an unknown method as RuntimeError, a bad offset or name
# as ValueError.
_DAMAGE = (
    OSError, RuntimeError, ValueError, OverflowError, zipfile.BadZipFile, zlib.error, lzma.LZMAError
)  # fmt: skip


class Source:
    """A path, or "-" for standard input.

    What a pipe has given is kept in a temporary file, so that it can be read again, unless
    `once` promises a single pass.
    """

    def __init__(self, path: PathLike, *, once: bool = False) -> None:
        self.path = os.fspath(path)
        short_name = "" if self.path.startswith("/dev/") else os.path.basename(self.path)
        self.name = "stdin" if self.path == "-" else short_name or self.path
        self.is_pipe = self.path == "-" or not os.path.isfile(self.path)
        self._once = once
        self._pipe: _Pipe | None = None

    def open(self) -> io.BufferedReader:
        """A stream at the first byte."""
        try:
            if not self.is_pipe:
                return open(self.path, "rb")
            self._pipe = self._pipe or _Pipe(self.path)
            return io.BufferedReader(_PipeReader(self._pipe), _CHUNK_BYTES)
        except FileNotFoundError:
            raise InputError(f"there is no such file: check the path {self.path!r}") from None
        except IsADirectoryError:
            raise InputError("this is a folder: name the files in it") from None
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None

    def head(self) -> bytes:
        """The first bytes: as many as have come, up to a few thousand."""
        with _damage_reported(), self.open() as stream:
            return stream.read1(4096)

    def members(self) -> list[str | None]:
        """The tables in a zip, or [None] for any other file."""
        if not self.head().startswith(_ZIP):
            return [None]
        with _damage_reported(), self.open() as stream, zipfile.ZipFile(stream) as archive:
            names = archive.namelist()
        if {"xl/workbook.xml", "content.xml"} & set(names):
            raise InputError(_SPREADSHEET)
        tables: list[str | None] = [name for name in dict.fromkeys(names) if _is_table(name)]
        if not 0 < len(tables) <= limits.ZIP_TABLES:
            raise InputError(
                f"this zip holds {len(tables)} CSV files, where 1 to {limits.ZIP_TABLES} are "
                "expected: unzip it and name the file"
            )
        return tables

    def chunks(self, member: str | None, remarks: Remarks) -> Generator[bytes, None, None]:
        """The unpacked bytes, each chunk as soon as it has come."""
        head = self.head()
        refuse_foreign("bytes", head.decode("latin-1"))
        with _damage_reported(), self.open() as stream:
            if member is not None:
                with zipfile.ZipFile(stream) as archive, archive.open(member) as packed:
                    entry = archive.getinfo(member)
                    _check_unpacked(entry.file_size, entry.compress_size)
                    yield from _unpack(packed.read, lambda: entry.compress_size, remarks)
            elif head.startswith(_GZIP):
                with gzip.GzipFile(fileobj=stream) as zipped:
                    yield from _unpack(zipped.read1, stream.tell, remarks)
            else:
                if self._pipe and self._once:
                    self._pipe.keeping = False
                while chunk := stream.read1(_CHUNK_BYTES):
                    yield chunk


def refuse_foreign(kind: str, start: str) -> None:
    """Name the format that starts with these "bytes" or this "text", if it is not one we read."""
    for foreign in KNOWN["foreign"]:
        if kind in foreign and re.match(foreign[kind], start, re.DOTALL):
            raise InputError(foreign["refuse"])


def _is_table(name: str) -> bool:
    path = PurePosixPath(name.lower())
    beside_the_data = {"meta", "__macosx"} & set(path.parts) or path.stem == "metadata"
    return path.suffix in {".csv", ".tsv", ".txt", ".log"} and not beside_the_data


def _unpack(
    read: Callable[[int], bytes], packed_bytes: Callable[[], int], remarks: Remarks
) -> Iterator[bytes]:
    total = 0
    try:
        while chunk := read(_CHUNK_BYTES):
            total += len(chunk)
            _check_unpacked(total, packed_bytes())
            yield chunk
    except EOFError:
        if not total:
            raise
        remarks.warn("the archive is cut short: read as far as it goes")


def _check_unpacked(unpacked_bytes: int, packed_bytes: int) -> None:
    allowed = max(limits.PACKING_RATIO_FROM_BYTES, limits.PACKING_RATIO * packed_bytes)
    if unpacked_bytes > min(allowed, limits.UNPACKED_BYTES):
        raise InputError(
            f"it unpacks to over {limits.PACKING_RATIO} times its size or over "
            f"{limits.UNPACKED_BYTES >> 30} GiB: if it is a real recording, unpack it first"
        )


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (EOFError, *_DAMAGE) as error:
        cause = ascii(str(error))[1:-1][:80]
        raise InputError(f"it is damaged or locked ({cause}): copy or export it again") from None


class _Pipe:
    """A pipe, and a temporary file of what has been taken from it."""

    def __init__(self, path: str) -> None:
        if path != "-":
            self._stream = open(path, "rb")  # noqa: SIM115
            weakref.finalize(self, self._stream.close)
        elif sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in: pipe a file to this command, or name one")
        else:
            self._stream = cast(io.BufferedReader, sys.stdin.buffer)
        self._kept = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._kept.close)
        self._kept_bytes = 0
        self.keeping = True

    def read(self, position: int, size: int) -> bytes:
        while position > self._kept_bytes and self.keeping and self._take(_CHUNK_BYTES):
            pass
        if position >= self._kept_bytes:
            return self._take(size)
        self._kept.seek(position)
        return self._kept.read(size)

    def size(self) -> int:
        while self._take(_CHUNK_BYTES):
            pass
        return self._kept_bytes

    def _take(self, size: int) -> bytes:
        chunk = self._stream.read1(size)
        if self.keeping:
            self._kept.seek(self._kept_bytes)
            self._kept_bytes += self._kept.write(chunk)
        return chunk


class _PipeReader(io.RawIOBase):
    """One reader's place in a pipe."""

    def __init__(self, pipe: _Pipe) -> None:
        self._pipe = pipe
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence != os.SEEK_SET:
            offset += self._position if whence == os.SEEK_CUR else self._pipe.size()
        if offset < 0:
            raise OSError("seek before the start")
        self._position = offset
        return offset

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        chunk = self._pipe.read(self._position, len(buffer))
        buffer[: len(chunk)] = chunk
        self._position += len(chunk)
        return len(chunk)
