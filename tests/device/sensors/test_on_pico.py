"""Every driver on the emulated Pico's 31-bit MicroPython, with the heap locked."""

import ast

import numpy as np
import pytest

from nextbeat_host.emulator import chips
from nextbeat_host.emulator.wiring import wire_adc, wire_i2c
from nextbeat_host.firmware.compiler import BYTECODE, compile_source
from support.i2c_bench import WRAP, swing
from support.picos import new_pico

# The clock starts just short of the largest small integer, and wraps during the run.
SCRIPT = """
import micropython, time
from array import array
from machine import ADC, I2C
%s

def clock():
    return time.ticks_add(time.ticks_diff(time.ticks_ms(), began_ms), -1000)

def poll(sensor, rows, kept, duration_ms):
    words = 0
    micropython.heap_lock()
    for _ in range(duration_ms // sensor.poll_ms):
        for word in range(4 * sensor.read(rows)):
            kept[words] = rows[word]
            words += 1
        time.sleep_ms(sensor.poll_ms)
    micropython.heap_unlock()
    return words

began_ms = time.ticks_ms()
sensor = %s
kept = array("i", bytes(6000))
words = poll(sensor, array("i", bytes(512)), kept, %d)
print((began_ms, sensor.counts_per_g, sensor.faults, list(kept[:words])))
"""


def run(imports, constructor, wire, duration_ms):
    script = SCRIPT % (imports, constructor, duration_ms)
    pico = new_pico(script=script)
    pico.copy({"probe.mpy": compile_source(script, "probe", BYTECODE)})  # quicker than the board
    wire(pico)
    began_ms, counts_per_g, faults, words = ast.literal_eval(pico.execute("import probe"))
    rows = np.array(words).reshape(-1, 4)
    t_s = ((rows[:, 0] + 1000) % WRAP + began_ms) / 1000
    return t_s, rows[:, 1:], counts_per_g, faults


def slow(t_s):
    return swing(t_s / 5)


@pytest.mark.parametrize(
    ("driver", "model"),
    [
        ("MPU6050", chips.Mpu6050),
        ("LSM6DS", chips.Lsm6ds3),
        ("LSM6DS", chips.Lsm6dsox),
        ("LIS3DH", chips.Lis3dh),
        ("MAX30102", chips.Max30102),
    ],
)
def test_an_i2c_driver_rides_out_bus_errors_and_a_reset(driver, model):
    chip = model(slow, speed=1.03)
    chip.refuse = {4, 24, 25}  # while it is set up, and twice in a row while it is read

    def wire(pico):
        wire_i2c(pico, chip)
        brown_out = pico.mcu.clock.create_alarm(chip.power_on)
        chip.on_identified = lambda: brown_out.schedule(2e9)

    imports = f"from nextbeat_device.sensors.{driver.lower()} import {driver}"
    t_s, values, counts_per_g, faults = run(imports, f"{driver}(I2C(0), clock=clock)", wire, 3600)
    assert faults == 4
    assert len(t_s) > 110
    assert (np.diff(t_s) > 0).all() and np.diff(t_s).max() > 0.25
    sensed = np.array([slow(t) for t in t_s])
    if counts_per_g:
        assert values / counts_per_g == pytest.approx(sensed, abs=0.03)
    else:
        assert values[:, 0] / (1 << 18) == pytest.approx(sensed[:, 0], abs=0.01)


def test_an_lsm6dso32_is_found_out():
    _, values, counts_per_g, faults = run(
        "from nextbeat_device.sensors.lsm6ds import LSM6DS",
        "LSM6DS(I2C(0), clock=clock)",
        lambda pico: wire_i2c(pico, chips.Lsm6dso32(lambda t_s: (0, -1, 0))),
        1800,
    )
    assert (values[-1].tolist(), faults) == ([0, -counts_per_g, 0], 0)


def test_the_analogue_sensor():
    t_s, values, _, faults = run(
        "from nextbeat_device.sensors.analog import AnalogPulse",
        "AnalogPulse(ADC(26), clock=clock)",
        lambda pico: wire_adc(pico, swing),
        1500,
    )
    assert (len(t_s), faults) == (75, 0)
    assert values[:, 0] / (1 << 18) == pytest.approx([swing(t)[0] for t in t_s], abs=0.003)


CAMERA = """
from nextbeat.frame import RGB888
from nextbeat_device.sensors.camera import Camera

frame, calls, failure = bytearray(b"\\0\\x28\\x0a\\0\\x29\\x0a" * 32), 0, OSError(5)

def capture():
    global calls
    calls += 1
    if calls == 6:
        raise failure
    if calls % 4:
        return None
    frame[0] = calls
    return frame
"""


def test_the_camera():
    t_s, values, _, faults = run(CAMERA, "Camera(capture, RGB888, clock=clock)", id, 1200)
    assert faults == 1
    assert np.diff(t_s) == pytest.approx(1 / 30, abs=0.003)
    assert values.tolist() == [[calls * 256 // 64, 10368, 2560] for calls in range(4, 151, 4)]
