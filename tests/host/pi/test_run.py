"""`nextbeat run` with the real smbus2 over a simulated kernel, and a simulated picamera2."""

import configparser
import contextlib
import ctypes
import errno
import os
import shlex
import signal
import sys
import time
import types
from pathlib import Path

import numpy as np
import pytest

from nextbeat.records import BEAT, RATE, SECOND, SUMMARY
from nextbeat_device import loop
from nextbeat_device.sensors import fifo
from nextbeat_host.cli.main import build_parser, main
from nextbeat_host.emulator import chips
from nextbeat_host.emulator.sensing import Playback
from nextbeat_host.link import Decoder
from nextbeat_host.traces import simulated
from support.picamera import SimulatedPicamera2, SimulatedWebcam

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="run needs Linux")


class Clock:
    """Time that passes only in sleeps, and a SIGTERM when it is up."""

    def __init__(self, monkeypatch):
        self.now_ms = 0
        self.is_up = lambda: self.now_ms > 15_000
        for module in (loop, fifo):
            monkeypatch.setattr(module, "sleep_ms", self.sleep_ms)
        monkeypatch.setattr(time, "monotonic_ns", lambda: self.now_ms * 1_000_000)
        assert fifo.ticks_ms() == 0

    def sleep_ms(self, duration_ms):
        self.now_ms += duration_ms
        if self.is_up():
            signal.raise_signal(signal.SIGTERM)


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def wired(monkeypatch, clock):
    """Puts a walking LIS3DH behind smbus2's ioctl, and any chips in its list `beside`."""
    from smbus2 import smbus2

    chip = chips.Lis3dh(Playback(simulated.walk(cadence_spm=120)[0]), speed=0.96)
    chip.beside = []

    def ioctl(fd, request, transfer):
        assert request == smbus2.I2C_RDWR
        for message in transfer.msgs[: transfer.nmsgs]:
            reading = bool(message.flags & smbus2.I2C_M_RD)
            asked = next((it for it in chip.beside if it.address == message.addr), chip)
            if not asked.start(message.addr, reading, clock.now_ms / 1000):
                raise OSError(errno.EREMOTEIO, "Remote I/O error")
            if reading:
                answer = bytes(asked.read() for _ in range(message.len))
                ctypes.memmove(message.buf, answer, message.len)
            else:
                for byte in message:
                    asked.write(byte)

    monkeypatch.setattr(smbus2, "ioctl", ioctl)
    monkeypatch.setattr(smbus2.SMBus, "open", lambda self, bus: None)
    return chip


def decode(stream):
    decoder = Decoder()
    records = [message.record for message in decoder.feed(stream)]
    assert (decoder.damaged, decoder.lost, decoder.text) == (0, 0, b"")
    return records, [record for record in records if record[0] == BEAT]


def test_steps_over_linux_i2c_to_standard_output(wired, capfdbinary):
    wired.refuse = {60}
    assert main(["run"]) == 0
    records, beats = decode(capfdbinary.readouterr().out)
    assert records[-1][0] == SUMMARY
    assert records[-1][2] == beats[-1][3] == pytest.approx(29, abs=2)
    assert beats[-1][4] == pytest.approx(500, abs=15)


def last_reading(records):
    _, _, rate_cpm, reason = [record for record in records if record[0] == SECOND + RATE][-1]
    assert [record[0] for record in records[-2:]] == [SUMMARY, SECOND + SUMMARY]
    return rate_cpm / 100, reason


def test_both_sensors_are_found_and_read(wired, clock, capfdbinary):
    wired.beside.append(chips.Max30102(Playback(simulated.pulse(30, 75, channels=1)[0])))
    clock.is_up = lambda: clock.now_ms > 20_000
    assert main(["run"]) == 0
    records, steps = decode(capfdbinary.readouterr().out)
    assert steps[-1][3] == pytest.approx(39, abs=2)
    assert last_reading(records) == (pytest.approx(75, abs=4), 0)


def test_one_of_two_that_is_missing_is_warned_of(wired, capfdbinary):
    assert main(["run", "--sensor", "lis3dh,max30102"]) == 0
    printed = capfdbinary.readouterr()
    assert decode(printed.out)[1][-1][3] == pytest.approx(29, abs=2)
    assert b"no sensor answers at 0x57" in printed.err


def test_an_accelerometer_with_the_camera(wired, clock, monkeypatch, capfdbinary):
    camera = SimulatedPicamera2(lambda t_s: 1 - 0.02 * np.cos(2 * np.pi * 1.25 * t_s))
    monkeypatch.setitem(sys.modules, "picamera2", types.SimpleNamespace(Picamera2=lambda: camera))
    capture = camera.capture_request

    def capture_in_time(*arguments, **options):
        request = capture(*arguments, **options)
        clock.now_ms = max(clock.now_ms, round(1000 * camera.now_s))
        return request

    camera.capture_request = capture_in_time
    clock.is_up = lambda: camera.now_s > 22
    assert main(["run", "--sensor", "lis3dh,camera"]) == 0
    records, steps = decode(capfdbinary.readouterr().out)
    assert steps[-1][3] == pytest.approx(43, abs=2)
    assert records[-1][1] == pytest.approx(records[-2][1], abs=200)  # the two share a clock
    assert last_reading(records) == (pytest.approx(75, abs=4), 0)


def test_a_serial_port_carries_the_same_stream(wired, clock):
    master, slave = os.openpty()
    clock.is_up = lambda: clock.now_ms > 7000
    assert main(["run", "--sensor", "lis3dh", "--port", os.ttyname(slave)]) == 0
    os.close(slave)
    stream = b""
    with contextlib.suppress(OSError):  # a pty hands its bytes on in pieces, then reports EIO
        while piece := os.read(master, 8192):
            stream += piece
    os.close(master)
    records, beats = decode(stream)
    assert len(beats) >= 10 and records[-1][0] == SUMMARY


def test_the_pulse_from_the_camera(clock, monkeypatch, capfdbinary):
    camera = SimulatedPicamera2(lambda t_s: 1 - 0.02 * np.cos(2 * np.pi * 1.25 * t_s))
    module = types.SimpleNamespace(Picamera2=lambda: camera)
    monkeypatch.setitem(sys.modules, "picamera2", module)
    clock.is_up = lambda: camera.now_s > 15
    assert main(["run", "--sensor", "camera"]) == 0
    beats = decode(capfdbinary.readouterr().out)[1]
    assert len(beats) >= 12 and beats[-1][4] == pytest.approx(800, abs=15)
    assert camera.closed


@pytest.mark.parametrize(
    ("pixel_format", "known"), [("YUYV", ()), ("MJPEG", ("SensorTimestamp", "ExposureTime"))]
)
def test_the_pulse_from_a_usb_webcam(clock, monkeypatch, capfdbinary, pixel_format, known):
    camera = SimulatedWebcam(lambda t_s: 1 - 0.02 * np.cos(2.5 * np.pi * t_s), pixel_format, known)
    monkeypatch.setitem(sys.modules, "picamera2", types.SimpleNamespace(Picamera2=lambda: camera))
    monkeypatch.setattr(time, "monotonic_ns", lambda: round(1e9 * camera.now_s))
    clock.is_up = lambda: camera.now_s > 15
    assert main(["run", "--sensor", "camera"]) == 0
    printed = capfdbinary.readouterr()
    beats = decode(printed.out)[1]
    assert len(beats) >= 12 and beats[-1][4] == pytest.approx(800, abs=15)
    assert printed.err.count(b"no manual exposure") == 1


@pytest.mark.parametrize(("uart", "warns"), [("ttyAMA10", True), ("ttyAMA0", False)])
def test_the_pi_5s_debug_connector_is_pointed_out(
    wired, clock, tmp_path, monkeypatch, capsys, uart, warns
):
    (tmp_path / "serial0").symlink_to(uart)
    with (tmp_path / uart).open("w+b") as file:
        monkeypatch.setattr("nextbeat_host.pi.hardware.open_port", lambda name: file)
        clock.is_up = lambda: clock.now_ms > 1000
        assert main(["run", "--port", str(tmp_path / "serial0")]) == 0
    assert ("give --port /dev/ttyAMA0" in capsys.readouterr().err) == warns


@pytest.mark.parametrize(
    ("words", "failure", "message"),
    [
        ([], FileNotFoundError(2, "No such file"), "turn I2C on"),
        ([], PermissionError(13, "Permission denied"), "usermod -aG i2c"),
        (["--sensor", "max30102"], None, "no sensor answers at 0x57"),
        (["--rate", "60"], None, "lis3dh samples at 25, 50, 100 Hz"),
        (["--sensor", "adc"], None, "not a sensor for this command"),
        (["--sensor", "camera"], None, "apt install python3-picamera2"),
    ],
)
def test_what_is_missing_is_named_with_its_cure(
    wired, monkeypatch, capsys, words, failure, message
):
    def refuse(self, bus):
        raise failure

    if failure:
        monkeypatch.setattr("smbus2.SMBus.open", refuse)
    monkeypatch.setitem(sys.modules, "picamera2", None)
    assert main(["run", *words]) == 2
    assert message in capsys.readouterr().err


def test_the_systemd_unit_gives_a_command_that_parses():
    unit = configparser.ConfigParser()
    unit.read(Path(__file__).parents[3] / "examples" / "nextbeat.service")
    words = shlex.split(unit["Service"]["ExecStart"])[1:]
    assert build_parser("run").parse_args(words).port == "/dev/serial0"
