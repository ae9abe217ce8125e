"""Deploy on the emulated Pico. The library is put there beforehand, so that little is copied."""

import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.deploy import checks, deployment, files
from nextbeat_host.deploy.deployment import modules_for
from nextbeat_host.emulator import chips, emulated_port
from nextbeat_host.emulator.sensing import attach_sensor
from nextbeat_host.emulator.wiring import wire_i2c
from nextbeat_host.firmware import PICO, build
from support.i2c_bench import swing
from support.picos import new_pico

OWN_MAIN = b"print('mine')\n"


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


def test_a_users_main_is_never_lost(capsys, monkeypatch):
    monkeypatch.setattr(deployment, "modules_for", lambda *_: ["nextbeat_device"])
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


def test_an_interrupted_deploy_starts_nothing_and_can_be_run_again(capsys, monkeypatch):
    monkeypatch.setattr(checks, "check_sensor", lambda *_: 50)
    pico = prepared_pico("lis3dh")
    attach_sensor(pico, "lis3dh", None)
    pico.copy({"main.py": files.LIBRARY_MAIN, "lib/nextbeat/defaults.py": b"left by mip"}, "/")
    pico.copy(
        dict.fromkeys(["nextbeat/_viper.mpy", "nextbeat_device/boot.mpy"], b"M\x06 cut short")
    )
    with monkeypatch.context() as patch:

        def interrupt(board, path, contents):
            board.exec(f"file = open({path!r}, 'wb')")
            board.serial.write(b"file.write(decode(b'TQ")
            raise KeyboardInterrupt

        patch.setattr(files, "_copy_file", interrupt)
        assert deploy(pico, capsys)[0] == 130
    assert "main.py" not in root_files(pico)

    status, said = deploy(pico, capsys)
    assert status == 0 and "found lis3dh at 0x18" in said and "copying 2 of" in said
    assert root_files(pico)["main.py"] == files.LIBRARY_MAIN


def test_an_analogue_sensor_is_opened_and_timed_on_the_board(capsys):
    pico = new_pico(*modules_for("analog"))
    attach_sensor(pico, "analog", None)
    status, said = deploy(pico, capsys, "--sensor", "analog", "--rate", "25", "--keep-main")
    assert status == 0 and "analog delivers 25 samples a second" in said


def test_a_sensor_at_the_wrong_rate_is_refused(capsys):
    pico = prepared_pico("max30102")
    wire_i2c(pico, chips.Max30102(swing, speed=13 / 50))
    status, said = deploy(pico, capsys)
    assert status == 2 and "was set to 50 Hz and delivers" in said
    assert "main.py" not in root_files(pico)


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


def test_a_board_keeps_looking_for_a_named_sensor(capsys):
    pico = prepared_pico("lsm6ds")
    status, said = deploy(pico, capsys, "--sensor", "LSM6DS3")
    assert status == 2 and "is installed and waits for its sensor" in said
    for _ in range(2):
        pico.run_until(b"nextbeat: no sensor answers at 0x6a, 0x6b", 5)
