"""A port that is missing, busy or forbidden, or has no MicroPython, is named with its cure."""

import errno
import os
import threading
import time
import types

import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.errors import UnavailableError
from nextbeat_host.link import RawRepl, StreamPort, find_port, open_port, ports
from support.wire import Socket


@pytest.fixture
def socket(tmp_path):
    socket = Socket(tmp_path / "ttyBOARD")
    yield socket
    socket.unplug()


@pytest.fixture(params=["monitor", "record", "replay"])
def refusal(request, tmp_path, capsys):
    """Runs a command on a port, and gives its one line of complaint."""
    trace = tmp_path / "events.csv"
    trace.write_text("t\n" + "\n".join(map(str, range(20))))
    words = {
        "monitor": ["monitor", "--port"],
        "record": ["record", str(tmp_path / "new.csv"), "--port"],
        "replay": ["replay", str(trace), "--on"],
    }[request.param]

    def run(port):
        assert main([*words, str(port)]) == 2
        printed = capsys.readouterr()
        assert not printed.out
        assert not (tmp_path / "new.csv").exists()
        (complaint,) = printed.err.splitlines()
        return complaint

    return run


def plug_in(monkeypatch, **vendors):
    found = [types.SimpleNamespace(device=name, vid=vid) for name, vid in vendors.items()]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: found)


def test_a_missing_port(refusal, tmp_path, monkeypatch):
    plug_in(monkeypatch)
    assert "does not exist: plug the board in" in refusal(tmp_path / "ttyGONE")
    plug_in(monkeypatch, ttyACM1=0x2E8A)
    assert "does not exist: choose from ttyACM1" in refusal(tmp_path / "ttyGONE")


def test_a_busy_port(refusal, socket):
    with open_port(socket.name):
        assert "is busy: close the program" in refusal(socket.name)


def test_a_forbidden_port(refusal, socket, monkeypatch):
    usual_open = os.open

    def forbid(path, *rest, **more):  # chmod would not stop root
        if path == socket.name:
            raise PermissionError(errno.EACCES, "Permission denied")
        return usual_open(path, *rest, **more)

    monkeypatch.setattr(os, "open", forbid)
    assert "no permission to open" in (complaint := refusal(socket.name))
    assert "usermod -aG" in complaint


def test_a_file_is_no_port_and_is_not_written_to(refusal, tmp_path):
    (tmp_path / "notes").write_text("mine")
    assert "not a serial port" in refusal(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_restart_waits_for_a_board_that_is_slow_to_start(socket):
    with open_port(socket.name) as port:
        socket.send(b"MPY: soft reboot\r\n")
        first_line = threading.Timer(0.5, socket.send, [b"started\n"])
        began_s = time.monotonic()
        first_line.start()
        RawRepl(port, timeout_s=0.1).restart(await_line=True)
        waited_s = time.monotonic() - began_s
        first_line.join()
    assert waited_s >= 0.5


def test_a_board_without_micropython(socket):
    with open_port(socket.name) as port:
        socket.send(b"Hello from a sketch\r\n")
        with (
            pytest.raises(UnavailableError, match=r"no MicroPython.*micropython\.org/download"),
            RawRepl(port, timeout_s=0.3),
        ):
            pass


@pytest.mark.parametrize("command", [["monitor"], ["record", "new.csv"]])
def test_a_silent_board_is_not_written_to(socket, command, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert main([*command, "--port", socket.name, "--wait", "0.3"]) == 2
    assert "run nextbeat deploy (it needs MicroPython" in capsys.readouterr().err
    assert socket.received() == b""


@pytest.mark.parametrize("command", [["monitor"], ["record", "new.csv"]])
def test_a_long_silence_gets_one_sign_of_a_listener(socket, command, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for module in ("connection", "recording"):
        monkeypatch.setattr(f"nextbeat_host.live.{module}.QUIET_S", 0)
    assert main([*command, "--port", socket.name, "--wait", "1"]) == 2
    assert socket.received() == b"\0"


def test_the_one_board_is_found_among_other_ports(monkeypatch):
    plug_in(monkeypatch, ttyS0=None, modem=0x1199, pico=0x2E8A)
    assert find_port() == "pico"
    plug_in(monkeypatch, ttyS0=None)
    with pytest.raises(UnavailableError, match="no board found"):
        find_port()
    plug_in(monkeypatch, pico=0x2E8A, esp=0x10C4)
    with pytest.raises(UnavailableError, match=r"\(esp, pico\): choose one with --port"):
        find_port()


def test_a_stream_port_gives_up_on_a_full_pipe():
    reader, writer = os.pipe()
    port = StreamPort(writer)
    written = [port.write(bytearray(b"x" * 128), 64) for _ in range(20_000)]
    assert written[0]
    assert not written[-1]
    assert len(os.read(reader, 1 << 21)) == 64 * sum(written)
    os.close(reader)
    os.close(writer)
