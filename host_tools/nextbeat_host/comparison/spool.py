"""Records that wait on disk, so that a long trace takes no more memory than a short one."""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from nextbeat_host.errors import InputError

_PAGE_RECORDS = 1024


class Spool(Sequence[dict[str, Any]]):
    """A read-only list in a temporary file. Any number of readers may take turns."""

    def __init__(self, records: Iterable[dict[str, Any]]) -> None:
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._page_ends = [0]
        self._length = 0
        records = iter(records)
        while page := list(islice(records, _PAGE_RECORDS)):
            self._write(pickle.dumps(page))
            self._length += len(page)

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for number in range(len(self._page_ends) - 1):
            yield from self._page(number)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        number, place = divmod(range(self._length)[index], _PAGE_RECORDS)
        return self._page(number)[place]

    def _write(self, unwritten: bytes) -> None:
        try:
            while unwritten:
                unwritten = unwritten[self._file.write(unwritten) :]
        except OSError as error:
            raise InputError(
                f"a temporary file cannot be written ({error.strerror}): make room, or set TMPDIR"
            ) from None
        self._page_ends.append(self._file.tell())

    def _page(self, number: int) -> list[dict[str, Any]]:
        start, end = self._page_ends[number : number + 2]
        self._file.seek(start)
        page: list[dict[str, Any]] = pickle.loads(self._file.read(end - start))
        return page
