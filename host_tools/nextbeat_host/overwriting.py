"""No output may take the place of an input."""

import os
from collections.abc import Iterable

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
