"""What a deployed board runs, on MicroPython's unix port and on the emulated Pico."""

import json
import subprocess
from collections import Counter

import numpy as np
import pytest

from nextbeat import records
from nextbeat_device import protocol
from nextbeat_host import firmware
from nextbeat_host.bench.memory import PEDOMETER, WEARABLE, deployed_pico_heap_bytes
from nextbeat_host.deploy import Request, files
from nextbeat_host.deploy.deployment import modules_for
from nextbeat_host.deploy.request import board_settings
from nextbeat_host.emulator.sensing import attach_sensor
from nextbeat_host.link import Decoder, commands
from nextbeat_host.runtimes.process import micropython_command
from nextbeat_host.traces import simulated
from support.picos import new_pico
from support.runtimes import skipping_without

PINS = {"bus": 0, "sda": None, "scl": None}
A_SECOND = b" " * 256  # as much input as a board reads in one

# Stands in for `machine` and `time`: six frames come in each sleep, until the file ends.
HARDWARE = """
frames, now_ms, END = open("frames", "rb"), 0, KeyboardInterrupt()

def ticks_ms():
    return now_ms

def sleep_ms(duration_ms):
    global now_ms
    now_ms += duration_ms

class I2C:
    def __init__(self, bus, freq):
        pass

    def writeto(self, address, buffer):
        pass

    def readfrom_mem_into(self, address, register, buffer):
        if register == 0x75 or register == 0xFF:
            buffer[0] = 0x68 if address == 0x68 else 0x15
        elif register == 0x72:
            buffer[0], buffer[1] = 0, 36
        elif register == 0x04:
            buffer[0], buffer[1], buffer[2] = 6, 0, 0
        elif frames.readinto(buffer) < len(buffer):
            raise END
"""
BOOT = """
import sys, hardware
sys.modules["machine"] = sys.modules["time"] = hardware
try:
    import main
except KeyboardInterrupt:
    pass
"""


def frames_for(sensor):
    """A minute of rhythm, and then a stuck sensor."""
    trace, _ = simulated.walk(60) if sensor == "mpu6050" else simulated.pulse(60, 72, 50, 1)
    rows = np.concatenate(list(trace.blocks()))
    rows = np.concatenate([rows, rows[[-1] * 1500]])
    if sensor == "mpu6050":
        return (rows[:, 1:] * 8192 // trace.counts_per_g).astype(">i2").tobytes()
    light = (rows[:, 1] * 200_000 // rows[:, 1].max()).astype(">u4")
    return np.tile(light.view("u1").reshape(-1, 4)[:, 1:], 2).tobytes()


def boot(folder, sensor, viper, settings, typed=b""):
    with skipping_without("micropython"):
        command = micropython_command()
    mpy = subprocess.check_output([*command, "-c", "import sys; print(sys.implementation._mpy)"])
    target = firmware.Target.from_mpy(int(mpy)) if viper else firmware.BYTECODE
    lib = firmware.build(target, modules_for(sensor, alarm=True))
    given = {
        "main.py": files.LIBRARY_MAIN,
        "nextbeat.json": json.dumps(settings).encode(),
        "hardware.py": HARDWARE.encode(),
    }
    firmware.write_tree(lib | given | {"frames": frames_for(sensor), "typed": typed}, folder)
    with (folder / "typed").open() as stdin:
        done = subprocess.run([*command, "-c", BOOT], cwd=folder, stdin=stdin, capture_output=True)
    return done.stdout + done.stderr


@pytest.mark.parametrize("sensor", ["mpu6050", "max30102"])
def test_viper_and_bytecode_send_the_same_bytes_whatever_they_are_asked(tmp_path, sensor):
    loop = {"alarm": True, "period_ms": (250, 1400), "particles": 24, "seed": 5}
    settings = board_settings(Request(loop=loop), {sensor: PINS})
    asked = (commands.IDENTIFY, commands.RECORD, commands.STOP_RECORDING, commands.RESET_ALARM)
    typed = b"".join(12 * A_SECOND + command for command in asked)
    sent = boot(tmp_path / "viper", sensor, True, settings, typed)
    assert sent == boot(tmp_path / "bytecode", sensor, False, settings, typed)
    kinds = Counter(message.record[0] for message in Decoder().feed(sent))
    assert kinds[records.BEAT] > 50 and kinds[protocol.ROWS] > 50
    assert (kinds[protocol.START], kinds[protocol.HELLO]) == (2, 1)
    assert kinds[records.SUMMARY] == kinds[records.ALARM] == 1


# Two sensors are over their aim of 100 kB (see speed.md), so theirs only guards against growth.
@pytest.mark.parametrize(
    ("sensors", "most_kb"), [(PEDOMETER, 60), pytest.param(WEARABLE, 108, marks=pytest.mark.slow)]
)
def test_what_is_deployed_fits_its_heap(monkeypatch, sensors, most_kb):
    monkeypatch.setattr("nextbeat_host.emulator.Pico", new_pico)
    assert deployed_pico_heap_bytes(firmware.PICO, sensors) <= 1024 * most_kb


def test_on_the_pico_it_records_gives_the_repl_back_and_says_where_it_failed():
    pico = new_pico()
    attach_sensor(pico, "mpu6050", None)
    pico.copy(firmware.build(firmware.PICO, modules_for("mpu6050")))
    settings = board_settings(Request(), {"mpu6050": PINS})
    pico.copy({"main.py": files.LIBRARY_MAIN, "nextbeat.json": json.dumps(settings).encode()}, "/")
    pico.reset()
    pico.run_until(b"$status", 5)
    pico.send(commands.RECORD)
    pico.run_until(b"$rows", 5)
    pico.send(b"\x03")
    pico.run_until(b">>> ", 1)

    pico.send(b"print('=', loop.pipeline.count, loop.sensor.name)\r")
    pico.run_until(b"= 0 mpu6050", 5)
    pico.send(b"loop.pipeline.detector = None; loop.run()\r")
    pico.run_until(b"in feed\r\nAttributeError: 'NoneType' object has no attribute 'now_ms'", 5)
