"""The user's own code may allocate, even when it is called from inside the loop."""

import pytest

from nextbeat_host.firmware import PICO
from support.picos import new_pico, unix_micropython

TIMER = """
from machine import Timer
from nextbeat_device.loop import Loop

class Idle:
    signal, channels, counts_per_g, rate_hz, poll_ms, faults = "steps", 3, 8192, 50, 0, 0

    def read(self, rows):
        return 0

def tick(timer):
    global calls
    calls += 1
    sampling.running = calls < 100
    kept.append(calls / 3)

calls, kept, sampling = 0, [], Loop(Idle())
timer = Timer(period=1, callback=tick)
sampling.run()
timer.deinit()
print("=", calls, len(kept))
"""
CAMERA = """
from array import array
from micropython import heap_lock, heap_unlock
from nextbeat.frame import GREY
from nextbeat_device.sensors.camera import Camera

def plain():
    return bytearray([7] * 99)

def unlocking():
    heap_unlock()
    frame = plain()
    heap_lock()
    return frame

def careful():
    heap_unlock()
    try:
        return plain()
    finally:
        heap_lock()

camera, rows = Camera(%s, GREY), array("i", [0] * 4)
camera.read(rows)
print([camera.read(rows) for _ in range(3)], rows[1] // 256, len(plain()))
"""


def test_a_timer_that_allocates_never_fails_while_the_loop_is_busy():
    printed = new_pico("nextbeat.pedometer", script=TIMER).execute(TIMER)
    calls, allocations = map(int, printed.rpartition("=")[2].split())
    assert calls == allocations >= 100


@pytest.mark.parametrize("capture", ["plain", "unlocking", "careful"])
def test_a_cameras_capture_may_allocate_with_or_without_unlocking_the_heap(capture, tmp_path):
    assert unix_micropython(CAMERA % capture, tmp_path, PICO) == "[1, 1, 1] 7 99\n"
