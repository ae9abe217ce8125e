"""The device's code, made ready for one MicroPython: chosen, adapted and compiled."""

from nextbeat_host.firmware.compiler import BYTECODE, PICO, Target, build, write_tree
from nextbeat_host.firmware.sources import all_modules, import_closure

__all__ = ["BYTECODE", "PICO", "Target", "all_modules", "build", "import_closure", "write_tree"]
