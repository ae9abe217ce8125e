"""Ctrl-C at any instant must leave the heap unlocked, or MicroPython's prompt hangs."""

from support.picos import new_pico

TRIES = 40
SCRIPT = f"""
import micropython
from nextbeat_device.loop import Loop

class Idle:
    signal = "steps"
    channels, counts_per_g = 3, 8192
    rate_hz = poll_ms = faults = 0

    def read(self, rows):
        return 0

sampling = Loop(Idle())
for _ in range({TRIES}):
    try:
        print("ready")
        sampling.run()
    except KeyboardInterrupt:
        micropython.heap_lock()
        if micropython.heap_unlock():
            micropython.heap_unlock()
            print("left locked")
print("done")
"""


def test_ctrl_c_at_any_instant_leaves_the_heap_unlocked():
    pico = new_pico("nextbeat.pedometer", script=SCRIPT)
    pico.start(SCRIPT)
    printed = b""
    for attempt in range(TRIES):
        printed += pico.run_until(b"ready", 5)
        pico.run_for(0.001 + 13e-6 * attempt)
        pico.send(b"\x03")
    assert b"left locked" not in printed + pico.run_until(b"done", 1)
