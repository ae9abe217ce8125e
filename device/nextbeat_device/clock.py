"""Milliseconds on MicroPython, CircuitPython and CPython. Only differences of ticks mean anything,
and only once masked with `records.WRAP - 1`.
"""

import time

try:
    ticks_ms, sleep_ms = time.ticks_ms, time.sleep_ms  # type: ignore[attr-defined]
except AttributeError:

    def sleep_ms(duration_ms: int) -> None:
        time.sleep(duration_ms / 1000)

    try:
        ticks_ms = __import__("supervisor").ticks_ms
    except ImportError:

        def ticks_ms() -> int:
            return time.monotonic_ns() // 1_000_000
