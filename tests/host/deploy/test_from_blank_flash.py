"""What a new user does, command by command, on the emulated Pico with real recordings."""

import contextlib
import doctest
import json
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import serial

from nextbeat import Pedometer, PulseMonitor
from nextbeat_host.emulator import emulated_port, firmware_image
from nextbeat_host.traces import simulated
from support.picos import NEXTBEAT, mpremote, new_pico
from support.runtimes import skipping_without

ROOT = Path(__file__).parents[3]


def nextbeat(*words):
    result = subprocess.run([*NEXTBEAT, *words], capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stderr
    return result


@contextlib.contextmanager
def emulate(sensor, trace):
    with skipping_without("pico"):
        firmware_image()
    command = [*NEXTBEAT, "emulate", "--sensor", sensor, "--trace", trace, "--speed", "3"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("sensor", "recording", "options"),
    [
        ("mpu6050", "steps/oxopt_dario_samsung_hard_armband_1", ["--sensor", "MPU-6050"]),
        ("max30102", "pulse/welltory_01", []),
    ],
)
@pytest.mark.slow
def test_emulate_deploy_reset_monitor(shared_data, sensor, recording, options):
    with emulate(sensor, shared_data / f"{recording}.csv.gz") as port:
        assert "self-test passed" in nextbeat("deploy", "--port", port, *options).stderr
        mpremote(port, "reset")
        monitor = ["monitor", "--port", port, "--format", "jsonl", "--wait", "300"]
        lines = nextbeat(*monitor, "--beats", "24").stdout.splitlines()
        with serial.Serial(port, timeout=60) as console:
            console.write(b"\x03")
            assert console.read_until(b">>> ").endswith(b">>> ")
            console.write(b"len(bytearray(4321))\r")  # the heap is no longer locked
            assert b"\n4321\r" in console.read_until(b">>> ")
            console.write(b"from nextbeat import PeriodTracker; PeriodTracker((8, 99)).count\r")
            assert b"\n0\r" in console.read_until(b">>> ")
    records = [json.loads(line) for line in lines]
    beats = [record for record in records if record["type"] == "beat"]
    assert len(beats) == 24 and beats[-1]["count"] - beats[0]["count"] in (23, 24, 25)
    assert not any(record.get("sensor_faults") or record["type"] == "gap" for record in records)

    # The recording began a moment after the reset. Each beat must then be a true one, within
    # the labels' own jitter: 40 to 60 ms for the steps.
    true_s = np.loadtxt(shared_data / f"{recording}.truth.csv.gz", skiprows=1, ndmin=2)[:, 0]
    found_s = np.array([beat["t"] for beat in beats])
    errors_s = [
        np.abs((found_s - delay_s)[:, None] - true_s).min(axis=1) for delay_s in np.r_[0:2:0.01]
    ]
    assert np.median(min(errors_s, key=np.mean)) < 0.05
    assert min(errors_s, key=np.mean).max() < 0.2
    period_s = np.median(np.diff(true_s[true_s < found_s[-1]]))
    assert np.diff(found_s[4:]).mean() == pytest.approx(period_s, rel=0.04)


@pytest.mark.slow
def test_both_sensors_are_found_and_give_a_pulse_through_a_simulated_run(tmp_path):
    rows = simulated.run_rows(120, cadence_spm=160, bpm=(125, 125), rest_s=0)[0]
    np.savetxt(tmp_path / "run.csv", rows, "%.3f", ",", header="t,ax,ay,az,ppg", comments="")
    with emulate("mpu6050,max30102", tmp_path / "run.csv") as port:
        assert "mpu6050 and max30102" in nextbeat("deploy", "--port", port).stdout
        monitor = ["monitor", "--port", port, "--format", "jsonl", "--wait", "300"]
        lines = nextbeat(*monitor, "--beats", "90").stdout.splitlines()
    last = {(record["type"], record.get("signal")): record for record in map(json.loads, lines)}
    assert last["beat", "steps"]["rate"] == pytest.approx(160, abs=5)
    assert last["rate", "pulse"]["rate"] == pytest.approx(125, abs=6)
    assert last["rate", "pulse"]["sure"]
    assert [last["status", signal]["sensor_faults"] for signal in ("steps", "pulse")] == [0, 0]


@pytest.mark.slow
def test_mip_installs_the_local_package_which_then_counts_and_passes_its_self_test():
    pico = check_mip_install(ROOT / "package.json")
    check_docstring_examples(pico)
    script = "from nextbeat_device import selftest\nselftest.check()"
    assert pico.execute(script, 120) == "nextbeat's self-test passed\n"


def check_docstring_examples(pico):
    script, expected = "from nextbeat import Pedometer, PulseMonitor\n", ""
    for pipeline in (Pedometer, PulseMonitor):
        for example in doctest.DocTestParser().get_examples(pipeline.__doc__):
            script += f"print(({example.source.strip()}))\n" if example.want else example.source
            expected += example.want
    assert expected.count("\n") >= 2
    assert pico.execute(script, 120) == expected


def test_mip_installs_some_files_of_each_folder(tmp_path):
    package = json.loads((ROOT / "package.json").read_text())
    wanted = ("__init__.py", "_viper.py", "frame.py", "find.py")
    package["urls"] = [entry for entry in package["urls"] if entry[0].endswith(wanted)]
    (tmp_path / "package.json").write_text(json.dumps(package))
    for folder in ("edge", "device"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    check_mip_install(tmp_path / "package.json")


def check_mip_install(package):
    pico = new_pico()
    with emulated_port(pico, speed=2) as port:
        mpremote(port, "mip", "install", package)
    listing = json.loads(package.read_text())["urls"]
    script = f"""
import os
from nextbeat.frame import GREY, frame_means
means = __import__("array").array("i", [0, 0, 0])
frame_means(bytes([10, 11]), GREY, means)
print(means[0], *[os.stat("/lib/" + path)[6] for path in {[path for path, _ in listing]}])
"""
    sizes = [(ROOT / source).stat().st_size for _, source in listing]
    assert list(map(int, pico.execute(script).split())) == [2688, *sizes]
    return pico
