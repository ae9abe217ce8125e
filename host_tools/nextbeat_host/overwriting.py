"""No output may take the place of an input, nor half an output that of a whole one."""

import contextlib
import io
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from nextbeat_host.errors import InputError

PathLike = str | os.PathLike[str]

_STANDARD_INPUT = 0


def refuse_overwriting(output: PathLike | None, inputs: Iterable[PathLike | None]) -> None:
    """Raise if `output` is one of `inputs`, by any name or link. "-" is standard input."""
    for source in filter(None, inputs):
        try:
            read = os.stat(_STANDARD_INPUT if source == "-" else source)
            is_same = output is not None and os.path.samestat(os.stat(output), read)
        except OSError:
            continue  # what is not there cannot be lost
        if is_same:
            raise InputError(f"{output} is an input, and would be overwritten: name another file")


def check_writable(path: PathLike) -> None:
    """Raise InputError if no file can be written there, even once its folders are made."""
    target = Path(path)
    if os.fspath(path) == "-" or os.path.isdir(target):
        raise InputError(f"{target} cannot be written: give the name of a file")
    there = next(p for p in (target, *target.absolute().parents) if os.path.exists(p))
    if not ((there == target or there.is_dir()) and os.access(there, os.W_OK)):
        raise InputError(f"{target} cannot be written: choose another place")


@contextlib.contextmanager
def written_whole(path: PathLike) -> Iterator[TextIO]:
    """A text file that takes the place of `path` once the block has ended well.

    A device, a pipe or a link is written through instead.
    """
    target = Path(path)
    is_plain = not target.is_symlink() and (target.is_file() or not target.exists())
    draft = target.with_name(f".nextbeat-{os.getpid()}{target.suffix}") if is_plain else target
    with _named(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        file = _File(open(draft, "wb"), "utf-8", "replace", newline="")  # noqa: SIM115
    file.target = target
    try:
        yield file
        with _named(target):
            file.close()
            if is_plain:
                draft.replace(target)
    finally:
        with contextlib.suppress(OSError):
            file.close()
        if is_plain:
            draft.unlink(missing_ok=True)


class _File(io.TextIOWrapper):
    """Names its target when the disk is full, which standard output's errors must not do."""

    target: Path

    def write(self, text: str) -> int:
        with _named(self.target):
            return super().write(text)


@contextlib.contextmanager
def _named(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}") from None
