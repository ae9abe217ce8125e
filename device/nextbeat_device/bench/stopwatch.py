"""Microseconds on MicroPython, CircuitPython and CPython. Mask each difference with MASK."""

import time

MASK = (1 << 29) - 1

try:
    ticks_us = time.ticks_us  # type: ignore[attr-defined]
except AttributeError:

    def ticks_us() -> int:
        return time.monotonic_ns() // 1000
