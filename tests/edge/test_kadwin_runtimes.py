"""Kalman, ADWIN and K-ADWIN give CPython's bits on MicroPython, with the heap locked."""

import pytest

from support.runtimes import board

# The widest range, below zero; noise about a level that jumps beyond both ends of it.
SCRIPT = """
from nextbeat.adwin import Adwin
from nextbeat.kadwin import KAdwin
from nextbeat.kalman import Kalman
try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int

def run(estimator):
    noise = digest = 1
    heap_lock()
    for i in range(170):
        noise = (noise * 75 + 74) % 65537
        result = estimator.update((noise << 2) - 1200000 + i // 42 % 4 * 400000)
        digest = (digest * 31 + result + estimator.estimate) % 1000003
    heap_unlock()
    print(digest)

run(Kalman(-1 << 20, 0, process_variance=3, measurement_variance=70))
run(Adwin(-1 << 20, 0))
run(KAdwin(-1 << 20, 0, max_width=64))
run(KAdwin(0, 1 << 18, max_width=128, spread_pct=8))
"""


@pytest.mark.parametrize("runtime", ["micropython", "micropython-bytecode", "pico"])
def test_the_same_bits_without_allocating(runtime, capsys):
    exec(SCRIPT, {})
    expected = capsys.readouterr().out.split()
    with board(runtime) as opened:
        assert opened.execute(SCRIPT, 120).split() == expected
