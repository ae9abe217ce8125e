"""Failures that the user can act on. Each message is one line: the cause, then the cure."""

import importlib
from types import ModuleType


class NextbeatError(Exception):
    """A failure that the command line prints without a traceback."""

    exit_status = 2


class InputError(NextbeatError, ValueError):
    """A file, option or setting that cannot be used."""


class UnavailableError(NextbeatError):
    """A runtime, port or optional package that is not to be had."""


class BoardLostError(NextbeatError):
    """A board that stopped answering."""

    exit_status = 1


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnavailableError(
            f"this needs {module.partition('.')[0]}: "
            f"run pip install '.[{extra}]' in a clone of nextbeat"
        ) from error
