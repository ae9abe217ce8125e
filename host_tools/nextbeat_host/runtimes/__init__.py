"""The places where a trace can be run: CPython, MicroPython, a board, or the reference."""

from nextbeat_host.runtimes.choice import RUNTIMES, open_runtime
from nextbeat_host.runtimes.runtime import Runtime

__all__ = ["RUNTIMES", "Runtime", "open_runtime"]
