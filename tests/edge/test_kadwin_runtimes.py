"""Kalman, ADWIN and K-ADWIN give CPython's bits on MicroPython, with the heap locked."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nextbeat_host import firmware
from nextbeat_host.emulator import run_script
from nextbeat_host.errors import UnavailableError

# The widest range, below zero; noise about a level that jumps beyond both ends of it.
SCRIPT = """
from nextbeat.adwin import Adwin
from nextbeat.kadwin import KAdwin
from nextbeat.kalman import Kalman
try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = int

def run(estimator, count):
    noise = digest = 1
    heap_lock()
    for i in range(count):
        noise = (noise * 75 + 74) % 65537
        result = estimator.update((noise << 2) - 1200000 + i // 80 % 4 * 400000)
        digest = (digest * 31 + result + estimator.estimate) % 1000003
    heap_unlock()
    print(digest)

run(Kalman(-1 << 20, 0, process_variance=3, measurement_variance=70), 330)
run(Adwin(-1 << 20, 0), 330)
run(KAdwin(-1 << 20, 0, max_width=64), 330)
run(KAdwin(0, 1 << 18, max_width=128, spread_pct=8), 330)
"""


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture
def expected(capsys):
    exec(SCRIPT, {})
    return capsys.readouterr().out.split()


def test_as_viper_on_the_emulated_pico(expected):
    try:
        assert run_script(SCRIPT).split() == expected
    except UnavailableError as error:
        unavailable(str(error))


@pytest.mark.parametrize("build", ["viper", "bytecode"])
def test_on_desktop_micropython(build, expected, tmp_path):
    command = shutil.which("micropython", path=Path(sys.executable).parent)
    if command is None:
        pytest.skip("there is no MicroPython wheel for this machine")
    folder = Path(__file__).parents[2] / "edge"
    if build == "bytecode":
        folder = tmp_path
        modules = firmware.import_closure(script=SCRIPT)
        firmware.write_tree(firmware.build(firmware.BYTECODE, modules), folder)
    done = subprocess.run([command, "-c", SCRIPT], cwd=folder, capture_output=True, text=True)
    assert done.stdout.split() == expected, done.stderr
