import threading
from array import array
from unittest import mock

import numpy as np
import pytest

from nextbeat_device.pi.camera import FingerCamera
from support.picamera import SimulatedPicamera2


def film(camera, seconds):
    """Rows of seconds and red, green and blue, the sensor, and its warnings."""
    warnings, taken, rows = [], [], array("i", [0] * 4)
    sensor = FingerCamera(camera, warnings.append)
    while camera.now_s < seconds:
        with mock.patch("nextbeat_device.pi.camera.ticks_ms", lambda: 4_000_100):
            count = sensor.read(rows)
        if count:
            assert rows[0] == pytest.approx(1000 * (4000 + camera.now_s), abs=1)
            taken.append([camera.now_s, *(np.array(rows[1:]) / 256)])
    assert camera.held == 0
    return np.array(taken), sensor, warnings


def test_exposure_is_locked_only_after_it_has_settled():
    camera = SimulatedPicamera2(lambda t_s: 1 + 0.2 * (t_s > 5))
    rows, sensor, warnings = film(camera, 8)
    assert 1.5 < rows[0, 0] < 3
    assert rows[0, 1:] == pytest.approx([180, 54, 18], rel=0.06)
    assert rows[-1, 1] / rows[0, 1] == pytest.approx(1.2, abs=0.01), "the change was cancelled"
    assert camera.controls.keys() == {"ExposureTime", "AnalogueGain", "ColourGains"}
    assert (sensor.faults, warnings) == (0, [])


def test_a_finger_that_comes_later_gets_an_exposure_of_its_own():
    rows, sensor, _ = film(SimulatedPicamera2(lambda t_s: 20 if t_s < 5 else 1), 10)
    assert rows[-1, 1] == pytest.approx(180, rel=0.06)
    assert np.diff(rows[:, 0]).max() > 1 and sensor.faults == 0


def test_a_camera_that_ignores_the_lock_is_found_out_from_its_metadata():
    camera = SimulatedPicamera2(lambda t_s: 1 + 0.2 * (t_s > 5), obedient=False)
    _, sensor, warnings = film(camera, 8)
    assert sensor.faults > 0
    assert len(warnings) == 1 and "ignores manual exposure" in warnings[0]


def test_light_that_never_settles_is_locked_in_the_end():
    rows, _, _ = film(SimulatedPicamera2(lambda t_s: 1 + 0.3 * np.sin(9 * t_s)), 7)
    assert 5 < rows[0, 0] < 6


def test_a_stalled_camera_does_not_hold_the_loop_and_is_read_again():
    camera, freed = SimulatedPicamera2(lambda t_s: 1), threading.Event()
    capture = camera.capture_request
    camera.capture_request = lambda: freed.wait() and capture()
    sensor, rows = FingerCamera(camera, print), array("i", [0] * 4)
    assert (sensor.read(rows), sensor.read(rows), camera.now_s) == (0, 0, 0)
    freed.set()
    assert sum(sensor.read(rows) for _ in range(200)) > 10
