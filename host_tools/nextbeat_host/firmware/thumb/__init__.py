"""Tighten the machine code that mpy-cross writes for viper on ARMv6-M, the Pico's architecture.

Its emitter works in one pass: it pads every forward jump, builds a boolean for every comparison
and moves most values through the stack. A function that holds anything unfamiliar is left as it is.
"""

from nextbeat_host.firmware.thumb.assembly import assemble, disassemble
from nextbeat_host.firmware.thumb.instructions import UnfamiliarError
from nextbeat_host.firmware.thumb.mpy import map_viper_code
from nextbeat_host.firmware.thumb.peephole import improve

__all__ = ["tighten"]


def tighten(mpy: bytes) -> bytes:
    """An .mpy file of version 6.3 for armv6m that does what `mpy` does, in less code."""
    return map_viper_code(mpy, _tighten_function)


def _tighten_function(code: bytes) -> bytes:
    try:
        return assemble(improve(disassemble(code)))
    except UnfamiliarError:
        return code
