import sys

import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.emulator import Pico, ScriptError, emulated_port, firmware_image, image
from nextbeat_host.emulator.sensing import Playback
from nextbeat_host.errors import BoardLostError, InputError, UnavailableError
from nextbeat_host.traces import trace_from_arrays
from support.picos import mpremote, new_pico


@pytest.fixture(scope="module")
def pico():
    return new_pico()


def test_files_survive_a_reset_and_reach_stock_mpremote(pico):
    Pico.copy(pico, {"deep/er/note.txt": b"kept"})  # the product's, not the tests' quick one
    pico.reset()
    with emulated_port(pico) as port:
        assert mpremote(port, "fs", "cat", "/lib/deep/er/note.txt") == "kept"


def test_an_idle_usb_port_takes_no_time_from_the_board(pico):
    script = """
import machine, time
def spin_us():
    began = time.ticks_us()
    for _ in range(1000):
        pass
    return time.ticks_diff(time.ticks_us(), began)
state = machine.disable_irq()
alone = spin_us()
machine.enable_irq(state)
print(spin_us() / alone)
"""
    assert float(pico.execute(script)) == pytest.approx(1, abs=0.03)


def test_the_board_is_usable_after_a_script_fails_or_hangs(pico):
    with pytest.raises(ScriptError, match="MemoryError"):
        pico.execute("import micropython\nmicropython.heap_lock()\nbytearray(99)")
    with pytest.raises(BoardLostError, match="within 2 simulated seconds"):
        pico.execute("import time\ntime.sleep(9)", timeout_s=2)
    assert pico.execute("print(6 * 7)") == "42\n"


def test_windows_is_told_that_it_needs_a_pty(pico, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(UnavailableError, match="POSIX pty"), emulated_port(pico):
        pass


def test_the_users_own_image_is_checked(pico, tmp_path, monkeypatch):
    own = tmp_path / "own.uf2"
    own.write_bytes(firmware_image().read_bytes())
    monkeypatch.setenv("NEXTBEAT_UF2", str(own))
    assert firmware_image() == own
    own.write_text("<html>")
    with pytest.raises(InputError, match="not a UF2 image for the RP2040"):
        firmware_image()
    with pytest.raises(InputError, match="cannot read"):
        firmware_image(tmp_path / "absent.uf2")


def test_a_damaged_cache_is_not_used_and_no_download_names_the_cure(tmp_path, monkeypatch):
    monkeypatch.delenv("NEXTBEAT_UF2", raising=False)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setattr(image, "cache_folder", lambda: tmp_path)
    (tmp_path / "rpi-pico-w-20251209-v1.27.0.uf2").write_bytes(b"half")
    with pytest.raises(UnavailableError, match=r"pip could not download .* set NEXTBEAT_UF2"):
        firmware_image()


def test_playback_starts_when_first_asked_and_repeats():
    t_s = [n / 50 for n in range(501)]
    playback = Playback(trace_from_arrays("ramp", "pulse", t_s, [[100 + t] for t in t_s]))
    playback(70.0)
    assert playback(75.0) == playback(85.0) == pytest.approx([0.5], abs=0.01)
    playback.rewind()
    assert playback(85.0) == pytest.approx([0.2], abs=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--sensor", "bme280"], "not a sensor for this command"),
        (["--sensor", "max30102", "--trace", "walk.csv"], "use --sensor mpu6050"),
        (["--trace", "absent.csv"], "absent.csv"),
        (["--speed", "nan"], "--speed must be"),
    ],
)
def test_emulate_refuses_what_it_cannot_play(pico, words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = (f"{n / 50},0.1,0.2,{9.8 + n % 25 / 10}\n" for n in range(500))
    (tmp_path / "walk.csv").write_text("t,ax,ay,az\n" + "".join(rows))
    assert main(["emulate", *words]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out
