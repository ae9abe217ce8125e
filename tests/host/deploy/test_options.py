import json
import os
from pathlib import Path

import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.deploy import Pins, Request
from nextbeat_host.deploy.board import Board
from nextbeat_host.deploy.deployment import _stored, modules_for
from nextbeat_host.deploy.files import PLOTTER_MAIN
from nextbeat_host.deploy.request import board_settings, completed, stored_request
from nextbeat_host.errors import InputError
from nextbeat_host.firmware import BYTECODE
from nextbeat_host.link import open_port, repl
from nextbeat_host.sensors import DriverOptions, sensor_name

STORED = (Path(__file__).parents[2] / "samples" / "board_settings_v1.json").read_bytes()


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("mpu6050", "MPU-6050 mpu_6050 GY-521 mpu6500"),
        ("lsm6ds", "LSM6DS3 lsm6dsox LSM6DS3TR-C lsm6dso LSM6DSO32"),
        ("lis3dh", "LIS3DH"),
        ("max30102", "MAX30102 max30105"),
        ("analog", "adc analogue pulse-sensor"),
        ("camera", "picamera2 Camera"),
    ],
)
def test_sensors_are_known_by_their_usual_spellings(name, spellings):
    assert {sensor_name(text, "analog", "camera") for text in spellings.split()} == {name}


@pytest.mark.parametrize(
    ("platform", "machine", "pins", "expected"),
    [
        ("rp2", "Pico", Pins(), (0, 4, 5)),
        ("rp2", "Pico", Pins(18, 19), (1, 18, 19)),
        ("rp2", "Pico", Pins(5, 4), (None, 5, 4)),
        ("esp32", "Generic ESP32 module with ESP32", Pins(), (0, 21, 22)),
        ("esp32", "Generic ESP32S3 module with ESP32S3", Pins(), (0, 8, 9)),
        ("esp32", "TinyPICO with ESP32-PICO-D4", Pins(), (0, 21, 22)),
        ("esp32", "M5Stack ATOM with ESP32-PICO-D4", Pins(), (0, 21, 22)),
        ("esp32", "Generic ESP32 module with ESP32-UNICORE", Pins(), (0, 21, 22)),
        ("esp32", "Generic ESP32 module with ESP32-D2WD", Pins(), (0, 21, 22)),
        ("esp32", "TinyS2 with ESP32-S2FN4R2", Pins(), (0, 8, 9)),
        ("esp32", "ESP32C3 module with ESP32C3", Pins(), (0, 8, 9)),
        ("pyboard", "PYBv1.1", Pins(), (1, None, None)),
        ("pyboard", "PYBv1.1", Pins(bus=2), (2, None, None)),
    ],
)
def test_each_family_has_its_usual_pins(platform, machine, pins, expected):
    board = Board(machine, platform, "1.27.0", BYTECODE, "/lib", [], b"", b"", 100_000)
    assert tuple(pins.for_i2c(board).values()) == expected


@pytest.mark.parametrize(
    ("given", "sensor", "changes"),
    [
        (Request(), "max30102", {}),
        (
            Request(driver=DriverOptions(rate_hz=50), poll_ms=120),
            "max30102",
            {"driver": {"rate_hz": 50, "led": "red"}, "poll_ms": 120},
        ),
        (
            Request(loop={"particles": 8}),
            "lis3dh",
            {"sensor": "lis3dh", "driver": {}, "loop": {"particles": 8, "alarm": True}},
        ),
    ],
)
def test_stored_settings_are_kept_unless_given_or_unsuited(given, sensor, changes):
    before = json.loads(STORED)
    request = completed(given, stored_request(STORED), (sensor,))
    assert board_settings(request, {sensor: before["pins"]}) == before | changes


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (b"}", b""),
        (b'"version": 1', b'"version": 2'),
        (b"max30102", b"bme280"),
        (b"particles", b"particels"),
        (b"25", b"26"),
        (b"200", b'"200"'),
        (STORED, b"[]"),
    ],
)
def test_damaged_settings_are_not_replaced_in_silence(right, wrong):
    with pytest.raises(InputError, match=r"cannot be kept .* --fresh"):
        stored_request(STORED.replace(right, wrong))


@pytest.mark.parametrize(("fresh", "kept"), [(False, (("max30102",), True)), (True, ((), False))])
def test_the_sensor_and_the_plotter_are_kept_unless_the_deploy_is_fresh(fresh, kept):
    board = Board("Pico", "rp2", "1.27.0", BYTECODE, "/lib", [], PLOTTER_MAIN, STORED, 100_000)
    stored = _stored(board, Request(fresh=fresh), print)
    assert (stored.sensors, stored.plotter) == kept


def test_a_board_gets_only_what_its_sensor_needs():
    names = {module.rpartition(".")[2] for module in modules_for("mpu6050")}
    assert {"pedometer", "mpu6050", "recorder"} <= names
    assert not names & {"pulse_monitor", "pulse_detector", "frame", "alarm", "lis3dh", "feed"}
    assert "nextbeat.alarm" in modules_for("mpu6050", alarm=True)
    assert "nextbeat.step_detector" not in modules_for("max30102")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sensor bme280", "choose mpu6050, lsm6ds, lis3dh, max30102, analog"),
        ("--sensor max30102 --rate 1600", "samples at 25, 50, 100 Hz, not 1600"),
        ("--sensor analog --rate 5", "20 to 200 Hz"),
        ("--sensor mpu6050,lis3dh", "an accelerometer and a pulse sensor"),
        ("--sensor mpu6050,max30102,analog", "an accelerometer and a pulse sensor"),
        ("--sensor mpu6050,", "is not a sensor"),
        ("--sensor max30102,lsm6ds --pulse-rate 52", "max30102 samples at 25, 50, 100 Hz"),
        ("--sensor max30102 --pulse-rate 25", "second of two sensors"),
        ("--sensor lis3dh --led red", "for the max30102"),
        ("--led-ma 99", "from 1 to 51"),
        ("--address 0x1ff", "from 0x08 to 0x77"),
        ("--sda 4", "both --sda and --scl"),
        ("--poll-ms 5000", "from 10 to 250"),
        ("--particles 0", "particles must be"),
        ("--period 2:1", "must rise"),
        ("--period nan:1", "is in seconds"),
        ("", "does not exist"),
    ],
)
def test_bad_options_and_a_missing_port_get_one_line(words, message, tmp_path, capsys):
    assert main(["deploy", "--port", str(tmp_path / "ttyACM9"), *words.split()]) == 2
    said = capsys.readouterr().err
    assert message in said and said.count("\n") == 1


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX pty")
def test_a_busy_port_and_a_board_without_micropython_get_their_cures(capsys, monkeypatch):
    monkeypatch.setattr(repl.RawRepl.__init__, "__defaults__", (True, 0.3))
    master, slave = os.openpty()
    port = os.ttyname(slave)
    with open_port(port):
        assert main(["deploy", "--port", port]) == 2
    assert "is busy: close" in capsys.readouterr().err
    assert main(["deploy", "--port", port]) == 2
    assert "install MicroPython" in capsys.readouterr().err
    os.close(master)
    os.close(slave)
