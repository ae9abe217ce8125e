"""The readers' messages name the command line's flags. From Python they name arguments."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from nextbeat_host.errors import NextbeatError

_REWORDINGS = {
    r"leave out --signal": "call the function for what it holds",
    r"(?:give |add )?--signal (steps|pulse)\b": r"call \1()",
    r"(?:give )?--signal events": "use the command nextbeat replay",
    r"--rate\b": "rate_hz",
    r"--period LOW:HIGH": "period=(LOW, HIGH)",
    r"--units (\d+/g|m/s\^2|(?:[mun]?s|m?g|min|days)\b)": r'units="\1"',
    r"--columns (\w+(?:,\w+)+)": r'columns="\1"',
    r"--on (python|ulab)\b": r'on="\1"',
    r"--(units|columns|period|signal)\b": r"`\1`",
}
_QUOTED = re.compile(r"((?<!\w)'[^']*'(?!\w))")  # a piece of the user's file


def in_python_terms(message: str) -> str:
    """The same message, with each flag as the argument that stands for it."""
    parts = _QUOTED.split(message)
    for flag, argument in _REWORDINGS.items():
        parts[::2] = [re.sub(rf"(?<![\w-]){flag}", argument, part) for part in parts[::2]]
    return "".join(parts)


@contextmanager
def python_errors() -> Iterator[None]:
    """Reword any of nextbeat's errors that the block raises."""
    try:
        yield
    except NextbeatError as error:
        raise type(error)(in_python_terms(str(error))) from None
