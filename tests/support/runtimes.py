"""Runtimes for tests: required in CI where this machine can have them, and skipped otherwise."""

import contextlib
import os
import platform
import shutil
import sys

import pytest

from nextbeat_host.errors import UnavailableError
from nextbeat_host.runtimes.choice import open_board


def _can_have(name):
    if name.startswith("micropython"):
        return (sys.platform, platform.machine()) in (("linux", "x86_64"), ("darwin", "arm64"))
    return sys.platform != "win32" and (name != "ulab" or shutil.which("npm") is not None)


@contextlib.contextmanager
def skipping_without(name):
    """Turn the absence of runtime `name` into a skip, unless CI should have had it."""
    try:
        yield
    except UnavailableError as error:
        if os.environ.get("CI") == "true" and _can_have(name):
            raise
        pytest.skip(str(error))


@contextlib.contextmanager
def board(name):
    """The MicroPython runtime `name`, with the integer tracker."""
    with contextlib.ExitStack() as stack:
        with skipping_without(name):
            opened = stack.enter_context(open_board(name))
        yield opened
