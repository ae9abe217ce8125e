"""Which sensors a deploy takes, and what it stores, with simulated chips on a stand-in bus."""

import json
from pathlib import Path

import pytest

from nextbeat_host.deploy import Pins, Request, finding
from nextbeat_host.deploy.board import Board
from nextbeat_host.deploy.request import board_settings, completed, stored_request
from nextbeat_host.emulator import chips
from nextbeat_host.errors import InputError
from nextbeat_host.firmware import BYTECODE
from nextbeat_host.sensors import DriverOptions, sensor_names
from support.i2c_bench import Bench, swing

SAMPLES = Path(__file__).parents[2] / "samples"
LIGHT, BOTH = ((SAMPLES / f"board_settings_v{n}.json").read_bytes() for n in (1, 2))
PICO = Board("Pico", "rp2", "1.27.0", BYTECODE, "/lib", [], b"", b"", 200_000)
CHIPS = {"mpu6050": chips.Mpu6050, "lis3dh": chips.Lis3dh, "max30102": chips.Max30102}


@pytest.fixture
def deployed(monkeypatch):
    monkeypatch.setattr("nextbeat_device.sensors.fifo.sleep_ms", lambda _: None)

    def deployed(wired, sensor=None, stored=None, **given):
        """The settings that are written, and the sensors that do not answer."""
        bus = Bench(*(CHIPS[name](swing) for name in wired.split()))
        monkeypatch.setattr(finding, "RemoteBus", lambda *_: bus)
        request = Request(sensor_names(sensor, "analog"), **given)
        before = stored_request(stored) if stored else Request()
        pins, troubles = finding.find_sensors(None, PICO, request, before, print)
        settings = board_settings(completed(request, before, tuple(pins)), pins)
        return json.loads(json.dumps(settings)), list(troubles)

    return deployed


@pytest.mark.parametrize(
    ("wired", "sensor", "stored", "taken", "missing"),
    [
        ("lis3dh max30102", None, None, "lis3dh max30102", []),
        ("lis3dh max30102", "MAX30102,lis3dh", None, "lis3dh max30102", []),
        ("lis3dh max30102", "max30102", None, "max30102", []),
        ("max30102", None, None, "max30102", []),
        ("lis3dh", "lis3dh,max30102", None, "lis3dh max30102", ["max30102"]),
        ("lis3dh max30102", None, LIGHT, "lis3dh max30102", []),
        ("lis3dh", None, LIGHT, "lis3dh", []),
        ("max30102", None, BOTH, "lis3dh max30102", ["lis3dh"]),
        ("mpu6050 max30102", None, BOTH, "mpu6050 max30102", []),
        ("mpu6050 lis3dh max30102", None, BOTH, "lis3dh max30102", []),
        ("lis3dh max30102", "lis3dh", BOTH, "lis3dh", []),
    ],
)
def test_which_sensors_are_taken(deployed, wired, sensor, stored, taken, missing):
    settings, away = deployed(wired, sensor, stored)
    parts = [settings, settings["pulse"]] if "pulse" in settings else [settings]
    assert ([part["sensor"] for part in parts], away) == (taken.split(), missing)
    assert settings["version"] == len(parts)


@pytest.mark.parametrize(("stored", "given"), [(BOTH, {}), (LIGHT, {"keep_main": True})])
def test_stored_settings_are_written_again_as_they_were(deployed, stored, given):
    assert deployed("lis3dh max30102", stored=stored, **given)[0] == json.loads(stored)


def test_a_pulse_sensor_keeps_its_settings_when_it_gains_an_accelerometer(deployed):
    settings, _ = deployed("lis3dh max30102", stored=LIGHT, driver=DriverOptions(rate_hz=100))
    before = json.loads(LIGHT)
    assert (settings["driver"], settings["loop"]) == ({"rate_hz": 100}, before["loop"])
    assert settings["pulse"] == {name: before[name] for name in settings["pulse"]}


def test_an_analogue_sensor_has_its_own_pin_and_keeps_it(deployed):
    given = {"pins": Pins(6, 7, adc=27), "driver": DriverOptions(pulse_rate_hz=40)}
    settings, _ = deployed("mpu6050", "mpu6050,analog", **given)
    assert settings["pins"] == {"bus": 1, "sda": 6, "scl": 7}
    assert (settings["pulse"]["pins"], settings["pulse"]["driver"]) == (
        {"adc": 27},
        {"rate_hz": 40},
    )
    assert deployed("mpu6050 max30102", stored=json.dumps(settings).encode())[0] == settings


def test_another_sensor_of_the_kind_is_named(deployed):
    with pytest.raises(InputError, match="give --sensor lis3dh,max30102"):
        deployed("lis3dh max30102", "mpu6050,max30102")


@pytest.mark.parametrize(("right", "wrong"), [(b"lis3dh", b"analog"), (b'"pulse"', b'"light"')])
def test_damaged_settings_of_two_are_not_replaced_in_silence(right, wrong):
    with pytest.raises(InputError, match="cannot be kept"):
        stored_request(BOTH.replace(right, wrong))
