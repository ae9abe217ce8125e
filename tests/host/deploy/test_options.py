import os

import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.deploy import Pins
from nextbeat_host.deploy.board import Board
from nextbeat_host.deploy.deployment import modules_for
from nextbeat_host.firmware import BYTECODE
from nextbeat_host.link import open_port, repl
from nextbeat_host.sensors import sensor_name


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("mpu6050", "MPU-6050 mpu_6050 GY-521 mpu6500"),
        ("lsm6ds", "LSM6DS3 lsm6dsox LSM6DS3TR-C lsm6dso"),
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
        ("esp8266", "ESP module with ESP8266", Pins(), (None, 4, 5)),
        ("pyboard", "PYBv1.1", Pins(), (1, None, None)),
        ("pyboard", "PYBv1.1", Pins(bus=2), (2, None, None)),
    ],
)
def test_each_family_has_its_usual_pins(platform, machine, pins, expected):
    board = Board(machine, platform, "1.27.0", BYTECODE, "/lib", [], b"")
    assert tuple(pins.for_i2c(board).values()) == expected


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
