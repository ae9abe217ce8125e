"""The sensor alarm gives CPython's bits on MicroPython, with the heap locked."""

import subprocess

import pytest

from nextbeat_host import firmware
from nextbeat_host.emulator import run_script
from nextbeat_host.runtimes.process import micropython_command
from support.runtimes import skipping_without

# Spells of health, zeros, a jump, a repeated value and full-scale noise, across the clock's wrap.
SCRIPT = """
from array import array
from nextbeat.alarm import SensorAlarm
try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int

def run(counts_per_g, level):
    causes = array("i", [0] * 16)
    def sink(record):
        causes[alarm.alarms - 1] = record[2]
    alarm = SensorAlarm(counts_per_g, sink=sink)
    rows = array("i", [0] * 4)
    spells = ((level, 1), (0, 0), (level, 1), (level >> 2, 1), (level, 0), (0, 255), (level, 1))
    noise = digest = 1
    heap_lock()
    for i in range(7 * 32):
        middle, spread = spells[i >> 5]
        rows[0] = (i * 500 - 50000) & 0x1FFFFFFF
        for channel in range(1, 4):
            noise = (noise * 75 + 74) % 65537
            rows[channel] = middle + ((noise - 32768) * spread >> (0 if spread > 1 else 10))
        alarm.feed(rows, 1)
        for slot in range(0 if i & 7 else 32):
            digest = (digest * 31 + alarm._state[slot] % 1000003) % 1000003
    alarm.reset()
    alarm.wait(1000)
    alarm.wait(1000)
    heap_unlock()
    print(digest, "".join(str(cause) for cause in causes).rstrip("0"))

run(4096, -2365)
run(0, -8388000)
"""


@pytest.fixture
def expected(capsys):
    exec(SCRIPT, {})
    words = capsys.readouterr().out.split()
    assert [causes[:3] + causes[-1] for causes in words[1::2]] == ["1321", "1321"]
    return words


def test_on_the_emulated_pico(expected):
    with skipping_without("pico"):
        assert run_script(SCRIPT).split() == expected


@pytest.mark.parametrize("emitter", ["x64", None])
def test_on_desktop_micropython(emitter, expected, tmp_path):
    with skipping_without("micropython"):
        command = micropython_command()
    if emitter and subprocess.run([*command, "-c", "@micropython.viper\ndef f(): pass"]).returncode:
        pytest.skip("this machine's MicroPython has no viper")
    modules = firmware.import_closure(script=SCRIPT)
    firmware.write_tree(firmware.build(firmware.Target(emitter, None), modules), tmp_path)
    done = subprocess.run([*command, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == expected, done.stderr
