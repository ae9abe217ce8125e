"""A deployed board: its stored settings, its memory, and its loop under a sensor's faults."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from nextbeat.records import BEAT, GAP
from nextbeat_device import boot
from nextbeat_device.loop import Loop
from nextbeat_device.sensors.mpu6050 import MPU6050
from nextbeat_host.deploy import Request, files
from nextbeat_host.deploy.request import board_settings
from nextbeat_host.emulator import chips
from nextbeat_host.emulator.sensing import Playback
from nextbeat_host.firmware import PICO, Target
from nextbeat_host.link import Decoder, commands
from nextbeat_host.sensors import DriverOptions
from nextbeat_host.traces import simulated
from support.i2c_bench import Bench
from support.picos import unix_micropython
from support.wire import Clock, MemoryPort, PlayedSensor

SAMPLE = Path(__file__).parents[1] / "samples" / "board_settings_v1.json"

# A `machine` whose chip is plugged in only after three tries, and then stops the loop as Ctrl-C.
MACHINE = """
Pin = int
tries = 0

class I2C:
    def __init__(self, bus, freq, sda, scl):
        print("I2C", bus, sda, scl)

    def readfrom_mem_into(self, address, register, buffer):
        global tries
        tries += 1
        if register != 0xFF:
            raise STOP
        if tries <= 3:
            raise OSError(5)
        buffer[0] = 0x15

    def writeto(self, address, buffer):
        pass

STOP = KeyboardInterrupt()
"""
# The same for two chips, of which the pulse sensor comes after 5 s. Its clock runs by itself.
LATE_PULSE_MACHINE = """
import nextbeat_device.clock
Pin = int
now_ms = 0

def ticks_ms():
    global now_ms
    now_ms += 10
    return now_ms

nextbeat_device.clock.ticks_ms = ticks_ms

class I2C:
    def __init__(self, bus, freq, sda, scl):
        pass

    def readfrom_mem_into(self, address, register, buffer):
        if address == 0x18:
            buffer[0] = 0x33 if register == 0x0F else 0
        elif now_ms < 5000:
            raise OSError(5)
        elif register == 0xFF:
            buffer[0] = 0x15
        else:
            print("reading the pulse sensor")
            raise KeyboardInterrupt

    def writeto(self, address, buffer):
        pass
"""
START = """
import gc, sys, time
import nextbeat_device.clock
nextbeat_device.clock.sleep_ms = lambda _: None
try:
    import main
except KeyboardInterrupt:
    print("stopped with", *sys.modules)
"""


def start(folder, main=files.LIBRARY_MAIN, target=PICO, heap="1M", sample=SAMPLE, machine=MACHINE):
    (folder / "nextbeat.json").write_bytes(sample.read_bytes())
    (folder / "main.py").write_bytes(main)
    (folder / "board.py").write_text(machine)
    script = "import sys, board\nsys.modules['machine'] = board" + START
    return unix_micropython(script, folder, target, "-X", f"heapsize={heap}")


def test_the_stored_sample_is_what_deploy_writes():
    request = Request(
        driver=DriverOptions(rate_hz=25, led="red"),
        loop={"particles": 16, "alarm": True, "period_ms": (300, 1500)},
        poll_ms=200,
    )
    written = board_settings(request, {"max30102": {"bus": 0, "sda": 8, "scl": 9}})
    assert json.loads(json.dumps(written)) == json.loads(SAMPLE.read_text())


def test_a_board_waits_for_its_sensor_and_starts_from_the_sample(tmp_path):
    printed = start(tmp_path)
    assert printed.startswith("I2C 0 8 9\nnextbeat: no sensor answers at 0x57")
    assert re.search(r"\$start 0 1 1 1 0 25 300 1500 16 1 1\*", printed)
    loaded = set(printed.partition("stopped with")[2].split())
    assert {"nextbeat_device.sensors.max30102", "nextbeat.alarm"} <= loaded


@pytest.mark.parametrize(
    ("main", "line"),
    [(files.LIBRARY_MAIN, "$pulsestatus"), (files.PLOTTER_MAIN, "cadence:0,pulse:0")],
    ids=["records", "plotter"],
)
def test_a_board_of_two_starts_without_one_and_takes_it_up(tmp_path, main, line):
    both = SAMPLE.with_name("board_settings_v2.json")
    printed = start(tmp_path, main, sample=both, machine=LATE_PULSE_MACHINE)
    assert printed.startswith("nextbeat: no sensor answers at 0x57")
    assert printed.count(line) >= 4
    assert "reading the pulse sensor\nstopped with" in printed


def test_the_plotters_main_starts_from_it_too(tmp_path):
    assert "rate:0,confidence:0\nstopped with" in start(tmp_path, files.PLOTTER_MAIN)


# Objects are twice a board's size here, so 120K stands for 60 kB. A Pico has 198 kB.
@pytest.mark.parametrize(
    ("target", "heap"), [(PICO, "120K"), (Target(), "120K"), (Target(PICO.arch, None), "240K")]
)
def test_it_starts_from_mpy_and_from_source_in_a_small_heap(tmp_path, target, heap):
    assert "stopped with" in start(tmp_path, target=target, heap=heap)
    assert "MemoryError" in start(tmp_path, target=target, heap="20K")


def test_settings_of_another_version_are_refused(tmp_path):
    (tmp_path / "nextbeat.json").write_text('{"version": 3}')
    with pytest.raises(ValueError, match="run nextbeat deploy --fresh"):
        boot.read_settings(str(tmp_path / "nextbeat.json"))


class Wire:
    def __init__(self):
        self.sent = bytearray()

    def write(self, line, length):
        self.sent += line[:length]
        return True

    def read_byte(self):
        return -1

    def records(self, kind):
        return [m.record for m in Decoder().feed(bytes(self.sent)) if m.record[0] == kind]


def test_a_stored_count_is_carried_on_from_and_outlives_a_recording(monkeypatch, tmp_path):
    clock, port = Clock(), MemoryPort()
    trace, steps_s = simulated.walk(40)
    monkeypatch.setattr("nextbeat_device.loop.ticks_ms", clock)
    monkeypatch.setattr("nextbeat_device.loop.Console", lambda: port)
    monkeypatch.setattr(boot, "open_sensor", lambda *_: PlayedSensor(trace, clock))
    (tmp_path / "settings").write_text(json.dumps(board_settings(Request(), {"mpu6050": {}})))
    loop = boot.load(str(tmp_path / "settings"), count=7000)
    while not loop.sensor.is_spent:
        clock.sleep_ms(100)
        if clock.now_ms == 20_000:
            assert loop.pipeline.count == pytest.approx(7000 + sum(steps_s < 20), abs=3)
            port.incoming += commands.RECORD
        loop.step()
    assert loop.pipeline.count == pytest.approx(sum(steps_s > 20), abs=4)
    assert loop.total() == pytest.approx(7000 + len(steps_s), abs=4)


def test_a_sensors_faults_are_gaps_and_neither_end_the_loop_nor_shift_time():
    trace, steps_s = simulated.walk(60, cadence_spm=120)
    playback = Playback(trace)
    playback(0.0)
    chip = chips.Mpu6050(playback, speed=1.04)
    bench, wire = Bench(chip), Wire()
    loop = Loop(MPU6050(bench, clock=bench.ticks_ms), wire)

    def run(seconds):
        for _ in range(seconds * 8):
            loop.step()
            bench.now_ms += 125

    run(10)
    chip.refuse = {chip.transfers + 2}  # a burst
    run(10)
    chip.power_on()
    run(10)
    bench.now_ms += 4000  # the FIFO overflows
    run(10)

    assert [gap[2] for gap in wire.records(GAP)] == pytest.approx([300, 400, 4150], abs=130)
    assert loop.sensor.faults == 3
    beats = np.array(wire.records(BEAT))
    assert (np.diff(beats[:, 3]) > 0).all()
    walked = np.count_nonzero((steps_s < 30) | ((steps_s > 34) & (steps_s < 44)))
    assert beats[-1, 3] == pytest.approx(walked, abs=4)
    found_s = beats[:, 1] / 1000
    errors_s = found_s - steps_s[np.abs(found_s[:, None] - steps_s).argmin(axis=1)]
    assert np.median(errors_s[-8:]) == pytest.approx(np.median(errors_s[8:16]), abs=0.02)
