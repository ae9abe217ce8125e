"""What the device's alarm costs on the emulated Pico."""

from nextbeat_host.emulator import run_script

_SCRIPT = """
import gc, time
from array import array
import nextbeat._checks, nextbeat.records

def measure():
    rows = array("i", [0] * 200)
    gc.collect()
    before = gc.mem_alloc()
    from nextbeat.alarm import SensorAlarm
    alarm = SensorAlarm(4096)
    gc.collect()
    heap = gc.mem_alloc() - before
    for second in range(4):
        for i in range(50):
            rows[4 * i : 4 * i + 4] = array("i", [1000 * second + 20 * i, i, -i, 4070 + i])
        before, started = gc.mem_alloc(), time.ticks_us()
        alarm.feed(rows, 50)
        elapsed = time.ticks_diff(time.ticks_us(), started)
        allocated = gc.mem_alloc() - before
    print(heap, elapsed, allocated)

measure()
"""


def report() -> str:
    heap_bytes, elapsed_us, allocated_bytes = run_script(_SCRIPT).split()
    return (
        f"On the emulated RP2040: {heap_bytes} bytes of heap; one second at 50 Hz in one burst "
        f"takes {elapsed_us} us and allocates {allocated_bytes} bytes."
    )
