"""Deploy on the emulated Pico. The library is put there beforehand, so that little is copied."""

import json
import re
import types

import pytest
import serial

from nextbeat_host.cli.main import main
from nextbeat_host.deploy import checks, deployment, files
from nextbeat_host.deploy.deployment import modules_for
from nextbeat_host.emulator import chips, emulated_port
from nextbeat_host.emulator.sensing import attach_sensor
from nextbeat_host.emulator.wiring import wire_i2c
from nextbeat_host.firmware import PICO, build, compiler, import_closure
from nextbeat_host.link import ports
from support.i2c_bench import swing
from support.picos import new_pico

OWN_MAIN = b"print('mine')\n"
RELEASED_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
import nextbeat_setup

loop = nextbeat_setup.load()
nextbeat_setup.unload()
del nextbeat_setup
loop.run()
"""
RELEASED_LIBRARY_MAIN = b"""\
# Written by nextbeat deploy. Ctrl-C stops it; delete this file to stop it starting at boot.
from nextbeat_device.boot import load

loop = load()
del load
loop.run()
"""
RELEASED_SETTINGS = {
    "version": 1,
    "sensor": "lis3dh",
    "pins": {"bus": 1, "sda": 6, "scl": 7},
    "driver": {"rate_hz": 25},
    "poll_ms": 200,
    "loop": {"particles": 16, "period_ms": [300, 900]},
}
CHECK_ANSWERS = checks.check_answers


def deploy(pico, capsys, *words):
    with emulated_port(pico, speed=2) as port:
        status = main(["deploy", "--port", port, *words])
    return status, capsys.readouterr().err


def prepared_pico(sensor):
    pico = new_pico()
    pico.copy(build(PICO, deployment.modules_for(sensor)))
    return pico


def root_files(pico):
    script = "import os\nprint({n: open(n, 'rb').read() for n in os.listdir() if '.' in n})"
    return eval(pico.execute(script))


@pytest.fixture(autouse=True)
def without_the_core(monkeypatch):
    """It is most of what is copied and loaded, and the tests from blank flash cover it."""
    monkeypatch.setattr(checks, "check_answers", lambda *_: None)
    monkeypatch.setattr(deployment, "_PIPELINES", {"steps": "nextbeat", "pulse": "nextbeat"})


@pytest.mark.slow
def test_a_users_main_is_never_lost(capsys, monkeypatch):
    monkeypatch.setattr(deployment, "modules_for", lambda *_, **__: ["nextbeat_device"])
    monkeypatch.setattr(checks, "check_sensor", lambda *_: 50)
    pico = new_pico()
    edited = files.LIBRARY_MAIN + b"# mine now\n"
    pico.copy({"main.py": edited, "main.py.1.bak": OWN_MAIN}, "/")
    before = root_files(pico)

    status, said = deploy(pico, capsys, "--sensor", "adc")
    assert status == 2 and "--force" in said and "--keep-main" in said
    assert root_files(pico) == before

    assert deploy(pico, capsys, "--sensor", "adc", "--keep-main")[0] == 0
    assert root_files(pico).items() > before.items()

    status, said = deploy(pico, capsys, "--sensor", "adc", "--force", "--plotter")
    assert status == 0 and "main.py.2.bak" in said
    after = root_files(pico)
    assert after["main.py"] == files.PLOTTER_MAIN
    assert (after["main.py.1.bak"], after["main.py.2.bak"]) == (OWN_MAIN, edited)


@pytest.mark.slow
def test_an_interrupted_deploy_starts_nothing_and_can_be_run_again(capsys, monkeypatch):
    monkeypatch.setattr(checks, "check_sensor", lambda *_: 50)
    pico = prepared_pico("lis3dh")
    attach_sensor(pico, "lis3dh", None)
    pico.copy({"main.py": files.LIBRARY_MAIN, "lib/nextbeat/defaults.py": b"left by mip"}, "/")
    pico.copy(
        dict.fromkeys(["nextbeat/_viper.mpy", "nextbeat_device/boot.mpy"], b"M\x06 cut short")
    )
    with monkeypatch.context() as patch:

        def interrupt(repl, path, contents):
            repl.run(f"file = open({path!r}, 'wb')")
            repl.write(b"file.write(a2b_base64(b'TQ")
            raise KeyboardInterrupt

        patch.setattr(files, "_copy_file", interrupt)
        assert deploy(pico, capsys)[0] == 130
    assert "main.py" not in root_files(pico)

    status, said = deploy(pico, capsys)
    assert status == 0 and "found lis3dh at 0x18" in said and "copying 2 of" in said
    assert root_files(pico)["main.py"] == files.LIBRARY_MAIN


def released_pico(main_py, *modules):
    """As version 0.1.0 left it, with stand-ins for its compiled files."""
    pico = prepared_pico("lis3dh")
    pico.copy(build(PICO, modules))
    stale = ("nextbeat_linked.mpy", "nextbeat_setup.mpy", "nextbeat_device/sensors/mpu6050.mpy")
    pico.copy(dict.fromkeys(stale, b"M\x06 of 0.1.0"))
    pico.copy({"main.py": main_py, "nextbeat.json": json.dumps(RELEASED_SETTINGS).encode()}, "/")
    wire_i2c(pico, chips.Lis3dh(swing), bus=1)
    return pico


def lib_names(pico):
    return eval(pico.execute("import os\nprint(sorted(os.listdir('lib')))"))


def test_a_plain_deploy_upgrades_a_released_board_and_keeps_its_settings(capsys):
    assert RELEASED_LIBRARY_MAIN in files.MAINS
    pico = released_pico(RELEASED_MAIN)
    status, said = deploy(pico, capsys)
    assert status == 0 and "lis3dh delivers 25 samples" in said
    after = root_files(pico)
    assert json.loads(after.pop("nextbeat.json")) == RELEASED_SETTINGS
    assert after == {"main.py": files.LIBRARY_MAIN}
    assert lib_names(pico) == ["nextbeat", "nextbeat_device"]
    pico.execute("from nextbeat_device.sensors.mpu6050 import MPU6050")  # renewed, though unused


@pytest.mark.slow
def test_a_users_main_that_started_the_linked_program_still_runs(capsys, monkeypatch):
    monkeypatch.setattr(checks, "check_sensor", lambda *_: 25)
    own_main = b"#" * 2000 + RELEASED_MAIN
    pico = released_pico(own_main, *import_closure("nextbeat.pedometer"))
    assert deploy(pico, capsys, "--keep-main")[0] == 0
    pico.reset()
    pico.run_until(b"$start 0 1 0 3 8000 25 300 900 16 ", 5)
    assert root_files(pico)["main.py"] == own_main
    assert lib_names(pico) == ["nextbeat", "nextbeat_device", "nextbeat_setup.py"]


def test_miscompiled_viper_is_reported_and_replaced_by_bytecode(capsys, monkeypatch):
    compile_source = compiler.compile_source

    def miscompile(source, name, target, *rest):
        damaged = source.replace("value << 8", "value << 7") if target.arch else source
        return compile_source(damaged, name, target, *rest)

    monkeypatch.setattr(compiler, "compile_source", miscompile)
    monkeypatch.setattr(checks, "check_answers", lambda repl, parts: CHECK_ANSWERS(repl, parts[1:]))
    monkeypatch.setattr(checks, "check_sensor", lambda *_: 50)
    pico = prepared_pico("lis3dh")
    attach_sensor(pico, "lis3dh", None)
    status, said = deploy(pico, capsys)
    assert status == 0 and "main.py" in root_files(pico)
    assert re.search("failed in lis3dh.* falling back to bytecode.*self-test passed", said, re.S)


def test_a_board_with_an_esp8266s_heap_is_refused_before_anything_is_copied(capsys):
    pico = new_pico()
    pico.copy({"boot.py": b"import gc\nballast = bytearray(gc.mem_free() - 36_000)"}, "/")
    status, said = deploy(pico, capsys, "--sensor", "analog")
    assert status == 2 and re.search(r"has 3\d kB of free heap, and nextbeat needs", said)
    assert pico.execute("import os\nprint(os.listdir())") == "['boot.py']\n"


def test_on_windows_it_never_resets_an_esp32(capsys, monkeypatch):
    """An ESP32 is held in reset while RTS is raised and DTR is not."""
    states, usual_close = [], serial.Serial.close

    def note(port):
        states.append((port.dtr, port.rts))

    def close_as_windows_does(port):
        if port.is_open:
            states.extend([(False, port.rts), "closed"])
        usual_close(port)

    monkeypatch.setattr(ports, "sys", types.SimpleNamespace(platform="win32"))
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", note)
    monkeypatch.setattr(serial.Serial, "_update_rts_state", note)
    monkeypatch.setattr(serial.Serial, "close", close_as_windows_does)
    monkeypatch.setattr(deployment, "modules_for", lambda *_, **__: ["nextbeat_device"])
    monkeypatch.setattr(checks, "check_sensor", lambda *_: 50)
    status, said = deploy(new_pico(), capsys, "--sensor", "analog", "--keep-main")
    assert status == 0 and "copying 1 of 1" in said
    assert states.count("closed") == 1 and (True, True) in states and (False, True) not in states


@pytest.mark.slow
def test_an_analogue_sensor_is_opened_and_timed_on_the_board(capsys):
    pico = new_pico(*modules_for("analog"))
    attach_sensor(pico, "analog", None)
    status, said = deploy(pico, capsys, "--sensor", "analog", "--rate", "25", "--keep-main")
    assert status == 0 and "analog delivers 25 samples a second" in said


@pytest.mark.slow
def test_a_sensor_at_the_wrong_rate_is_refused(capsys):
    pico = prepared_pico("max30102")
    wire_i2c(pico, chips.Max30102(swing, speed=13 / 50))
    status, said = deploy(pico, capsys)
    assert status == 2 and "was set to 50 Hz and delivers" in said
    assert "main.py" not in root_files(pico)


@pytest.mark.slow
def test_a_missing_or_other_sensor_is_named_before_anything_is_copied(capsys):
    pico = new_pico()
    status, said = deploy(pico, capsys)
    assert status == 2 and "no sensor answers at 0x18" in said and "SDA 4, SCL 5" in said
    chip = chips.Lsm6dsox(swing)
    wire_i2c(pico, chip)
    assert "give --sensor lsm6ds" in deploy(pico, capsys, "--sensor", "lis3dh")[1]
    assert "cannot open I2C" in deploy(pico, capsys, "--sda", "GP40", "--scl", "41")[1]
    chip.chip_id = 0x70
    assert "has id 0x70, but lsm6ds expects 0x69, 0x6a, 0x6c" in deploy(pico, capsys)[1]
    assert pico.execute("import os\nprint(os.listdir())") == "[]\n"


@pytest.mark.slow
def test_a_board_keeps_looking_for_a_named_sensor(capsys):
    pico = prepared_pico("lsm6ds")
    status, said = deploy(pico, capsys, "--sensor", "LSM6DS3")
    assert status == 2 and "is installed and waits for its sensor" in said
    for _ in range(2):
        pico.run_until(b"nextbeat: no sensor answers at 0x6a, 0x6b", 5)
