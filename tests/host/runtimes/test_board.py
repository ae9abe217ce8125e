"""Replay over a serial port: damage on the way, and a board with files of its own."""

import os
import random
import subprocess
import tty

import numpy as np
import pytest

from nextbeat_host.emulator import Pico, emulated_port
from nextbeat_host.errors import BoardLostError
from nextbeat_host.link import BoardError, ports
from nextbeat_host.replay import settings_for
from nextbeat_host.runtimes import exchange, open_runtime
from nextbeat_host.runtimes.process import serving_micropython
from nextbeat_host.runtimes.wasm import serving_wasm
from nextbeat_host.traces import simulated
from support.runtimes import board, skipping_without

WALK = simulated.walk(30)[0]
SETTINGS = settings_for(WALK)

USERS_MAIN = b"""
import os, time
while True:
    print("mine", os.listdir("/"), os.listdir("/lib/nextbeat"), os.statvfs("/")[3], "end")
    time.sleep(0.2)
"""


@pytest.fixture(scope="module")
def expected():
    with open_runtime("python") as python:
        return list(python.run(SETTINGS, WALK.blocks()))


@pytest.fixture
def micropython():
    with board("micropython") as opened:
        yield opened


def spoil_frames(monkeypatch, spoil):
    write = ports.write
    monkeypatch.setattr(exchange, "RESEND_AFTER_S", 0.05)
    monkeypatch.setattr(
        ports, "write", lambda port, data: write(port, spoil(data) if data[0] == 0x12 else data)
    )


def test_damaged_frames_are_sent_again(micropython, expected, monkeypatch):
    rng, spoiled = random.Random(3), []

    def spoil(frame):
        place = rng.choice([0, 1, 2, 3, 4, rng.randrange(len(frame))])
        flipped = frame[:place] + bytes([frame[place] ^ 0x20]) + frame[place + 1 :]
        way = rng.choice(
            [flipped, frame[:place] + frame[place + 3 :], b"", frame * 2, *[frame] * 4]
        )
        spoiled.append(way != frame)
        return way

    spoil_frames(monkeypatch, spoil)
    assert list(micropython.run(SETTINGS, WALK.blocks())) == expected
    assert sum(spoiled) > 20


def test_a_link_that_damages_every_frame_is_given_up(micropython, monkeypatch):
    spoil_frames(monkeypatch, lambda frame: frame[:-1] + b"?")
    with pytest.raises(BoardLostError, match="keep arriving damaged"):
        list(micropython.run(SETTINGS, WALK.blocks()))


def test_a_lost_record_fails_the_replay(micropython, monkeypatch):
    read_some = ports.read_some
    monkeypatch.setattr(
        ports, "read_some", lambda port: read_some(port).replace(b"$lock", b"$luck")
    )
    with pytest.raises(BoardLostError, match="records were lost"):
        list(micropython.run(SETTINGS, WALK.blocks()))


def test_a_replay_left_half_done_does_not_spoil_the_next(micropython, expected):
    half_done = micropython.run(SETTINGS, WALK.blocks())
    assert [next(half_done) for _ in range(10)] == expected[:10]
    assert list(micropython.run(SETTINGS, WALK.blocks())) == expected


def test_an_exception_on_the_board_is_one_line(micropython):
    with pytest.raises(BoardError, match=r"^the board raised KeyError: 7$"):
        micropython.execute("{}[7]")
    assert micropython.execute("print(6 * 7)") == "42\n"


def test_a_micropython_that_dies_is_a_lost_board(micropython):
    with pytest.raises(BoardLostError, match="lost the board"):
        micropython.execute("raise SystemExit")


@pytest.mark.slow
def test_a_board_keeps_its_files_and_runs_its_own_program_again():
    with skipping_without("pico"):
        pico = Pico()
    pico.copy({"main.py": USERS_MAIN, "lib/nextbeat/__init__.py": b"an older copy"}, "/")
    pico.reset()
    pico.run_until(b"mine", 5)
    before = pico.run_until(b"end", 5)
    rows = np.concatenate(list(WALK.blocks()))[:300]
    with open_runtime("python") as python:
        expected = list(python.run(SETTINGS, [rows]))

    with emulated_port(pico, speed=4) as port, open_runtime(port) as runtime:
        assert list(runtime.run(SETTINGS, [rows])) == expected
    pico.output.clear()
    pico.run_until(b"mine", 5)
    assert pico.run_until(b"end", 5) == before


def test_ctrl_c_gives_back_a_repl_that_can_allocate():
    with board("pico") as pico:
        for sampling in ("Loop(Idle()).run()", "replay('steps', 3, 4096)"):
            pico.repl.start(
                "from nextbeat_device.feed import Loop, replay\n"
                "class Idle:\n"
                " signal, channels, counts_per_g, rate_hz = 'steps', 3, 4096, 50\n"
                " poll_ms = faults = 0\n"
                " def read(self, rows): return 0\n" + sampling
            )
            pico.repl.await_prompt(b"$")
            pico.repl.write(b"\x03")
            with pytest.raises(BoardError, match="KeyboardInterrupt"):
                pico.repl.finish()
            assert pico.execute("print([1.5 * 2])") == "[3.0]\n"


@pytest.mark.parametrize("name", ["micropython", "ulab"])
def test_a_process_ends_when_its_host_is_gone(name):
    with skipping_without(name):
        command = serving_wasm() if name == "ulab" else serving_micropython()
    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    with subprocess.Popen(command, stdin=board_end, stdout=board_end, stderr=board_end) as process:
        try:
            os.close(board_end)
            os.write(host_end, b"\x01")
            assert os.read(host_end, 3) == b"raw"
            os.close(host_end)
            process.wait(30)
        finally:
            process.kill()
