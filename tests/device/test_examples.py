"""The programs in examples/, run as main.py on the emulated Pico with a simulated sensor."""

import re
from pathlib import Path

import numpy as np
import pytest

from nextbeat.records import BEAT
from nextbeat_host.emulator import chips
from nextbeat_host.emulator.sensing import Playback, attach_sensor
from nextbeat_host.emulator.wiring import wire_i2c
from nextbeat_host.link import Decoder
from nextbeat_host.traces import simulated
from support.picos import new_pico

EXAMPLES = Path(__file__).parents[2] / "examples"


def start(name, *modules, files=None):
    source = (EXAMPLES / name).read_text()
    pico = new_pico(*modules, script=source)
    pico.copy({"main.py": source.encode()} | (files or {}), "/")
    pico.reset()
    return pico


def test_the_pedometer_counts_and_has_ten_lines():
    code = (EXAMPLES / "pedometer.py").read_text().splitlines()[1:]
    assert len([line for line in code if line]) == 10
    pico = start("pedometer.py")
    attach_sensor(pico, "mpu6050", simulated.walk(cadence_spm=120)[0])
    pico.run_for(12.5)
    count, rate = re.findall(rb"(\d+) steps, (\d+) a minute", pico.output)[-1]
    assert int(count) == pytest.approx(24, abs=3)
    assert int(rate) == pytest.approx(120, abs=4)


def test_the_wearable_shows_the_steps_and_the_pulse_of_a_run():
    pico = start("wearable.py")
    attach_sensor(pico, "mpu6050,max30102", simulated.run(20, bpm=(130, 130), rest_s=0)[0])
    pico.run_for(14)
    lines = re.findall(rb"(\d+) steps, pulse (.+)\r", pico.output)
    assert lines[2] == (b"0", b"starting")
    assert int(lines[-1][0]) == pytest.approx(35, abs=4)
    assert int(lines[-1][1]) == pytest.approx(130, abs=3)


@pytest.mark.slow
def test_the_led_flashes_on_the_beat_and_not_after_it():
    trace, beats_s = simulated.pulse(bpm=75, channels=1, variability=0.01)
    playback, flashes_s = Playback(trace), []
    playback(0.0)
    pico = start("led_on_beat.py", "nextbeat.pulse_monitor")
    wire_i2c(pico, chips.Max30102(playback))

    def note(state, _):
        if state.name == "HIGH":
            flashes_s.append(pico.now_s)

    pico.mcu.gpio[15].add_listener(note)
    pico.run_for(14)
    assert len(flashes_s) >= 8
    errors_s = np.array([flash - beats_s[np.abs(beats_s - flash).argmin()] for flash in flashes_s])
    assert np.abs(errors_s[-6:]).max() < 0.1


@pytest.mark.slow
def test_the_count_is_restored_after_a_reset_and_stored_again():
    pico = start("keep_count.py", "nextbeat.pedometer", files={"steps.txt": b"4090"})
    attach_sensor(pico, "mpu6050", simulated.walk(cadence_spm=120)[0])
    pico.run_until(b" 4101 ", 14)
    assert 4100 <= int(pico.execute("print(open('steps.txt').read())")) <= 4103


@pytest.mark.slow
def test_asyncio_tasks_run_beside_the_loop():
    pico = start("with_asyncio.py", "nextbeat.pedometer")
    attach_sensor(pico, "lis3dh", simulated.walk(cadence_spm=120)[0])
    pico.run_until(b"Passed 20 steps", 14)
    pico.output.clear()
    pico.run_for(2)
    counts = [m.record[3] for m in Decoder().feed(bytes(pico.output)) if m.record[0] == BEAT]
    assert counts[:3] == [21, 22, 23]
