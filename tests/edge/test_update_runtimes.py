"""The one-value-at-a-time calls, which the loop does not use, allocate nothing either."""

import contextlib
import io

import pytest

from support.runtimes import board

SCRIPT = """
from nextbeat.event_monitor import EventMonitor
from nextbeat.pedometer import Pedometer
from nextbeat.pulse_monitor import PulseMonitor
from nextbeat.tracker import PeriodTracker
try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int

def main(steps, pulse, wheel, tracker):
    heap_lock()
    for i in range(900):
        steps.update(-3, 0, -1000 - 20 * abs(i % 25 - 12))
        pulse.update(50000 + 10 * (i % 30), 900 + i % 7, -(1 << 29), 1073711824 + 33 * i)
    for i in range(40):
        wheel.update(400 * i + i * i % 17)
        tracker.update(400 * i + i * i % 17)
    jitter_ms, noise_pct = tracker.jitter_ms(), tracker.noise_pct()
    heap_unlock()
    print(steps.count, pulse.count, wheel.count, tracker.count, jitter_ms, noise_pct)
    print(steps.next_ms, pulse.next_ms, wheel.next_ms, steps.rate_cpm, pulse.faults)

main(Pedometer(50, 1000), PulseMonitor(30, 3), EventMonitor((100, 2000)), PeriodTracker((200, 900)))
"""


@pytest.mark.parametrize("name", ["micropython", "ulab"])
def test_with_the_heap_locked_they_give_what_cpython_gives(name):
    with contextlib.redirect_stdout(io.StringIO()) as expected:
        exec(SCRIPT, {})
    with board(name) as runtime:
        printed = runtime.execute(SCRIPT).split()
    assert printed == expected.getvalue().split()
    assert min(map(int, printed[:4])) > 25
