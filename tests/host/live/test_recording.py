"""`record` against the real loop on a pty."""

import json

import numpy as np
import pytest

from nextbeat import records
from nextbeat.records import WRAP
from nextbeat_host.cli.main import main
from nextbeat_host.errors import BoardLostError
from nextbeat_host.link import StreamPort
from nextbeat_host.live import record
from nextbeat_host.replay import describe
from nextbeat_host.traces import open_trace, recorded_records, simulated
from support.runtimes import board
from support.wire import Clock, Socket, running_board

WALK = simulated.walk(900)[0]

# Runs on MicroPython, some tens of times faster than life.
BOUNCING = """
import nextbeat_device.loop
class Bouncing:
    signal, channels, counts_per_g, rate_hz, poll_ms, faults = "steps", 3, 4096, 50, 1, 0
    def __init__(self):
        self.t_ms = 123_456
    def read(self, rows):
        rows[0] = self.t_ms = self.t_ms + 19 + self.t_ms % 3
        rows[1] = -4096 - 8 * abs(self.t_ms % 540 - 270)
        rows[2] = self.t_ms * 77 % 201 - 100
        return 1
sensor = Bouncing()
nextbeat_device.loop.ticks_ms = lambda: sensor.t_ms
nextbeat_device.loop.Loop(sensor).run()
"""


@pytest.fixture
def socket(tmp_path):
    socket = Socket(tmp_path / "ttyBOARD")
    yield socket
    socket.unplug()


@pytest.fixture
def clock(monkeypatch):
    return Clock(WRAP - 15_000).drive_loops(monkeypatch)


class BoardsOwnClock:
    origin_s, seconds_per_tick = 0.0, 0.001

    def __init__(self, trace):
        self.name, self.signal = trace.name, trace.signal


@pytest.mark.parametrize(
    "trace",
    [WALK, simulated.pulse(900, channels=1)[0], simulated.run(300, light_hz=25, rest_s=0)[0]],
    ids=lambda t: t.signal,
)
def test_a_replay_gives_the_boards_own_records_again(socket, clock, tmp_path, capsys, trace):
    path = str(tmp_path / "recording.csv")
    with running_board(socket, trace, clock, particles=24, seed=9, alarm=True) as running:
        assert main(["record", path, "--port", socket.name, "--seconds", "25"]) == 0
    assert not running.link.events
    assert "samples" in capsys.readouterr().out
    assert_replays_exactly(path, capsys)


def test_so_it_does_from_micropython(tmp_path, capsys):
    path = str(tmp_path / "recording.csv")
    with board("micropython") as runtime:
        runtime.load("nextbeat.pedometer", script=BOUNCING)
        runtime.repl.start(BOUNCING)
        runtime.repl.port.close()
        assert main(["record", path, "--port", runtime.repl.port.port, "--seconds", "25"]) == 0
    capsys.readouterr()
    assert_replays_exactly(path, capsys)


def assert_replays_exactly(path, capsys):
    assert main(["replay", path, "--format", "jsonl", "--events"]) == 0
    replayed = [json.loads(text) for text in capsys.readouterr().out.splitlines()]
    source = BoardsOwnClock(open_trace(path))
    stored = [describe(made, source) for made in recorded_records(path)]
    # The host adds its answer to a summary.
    assert [{name: r[name] for name in s} for r, s in zip(replayed, stored, strict=True)] == stored
    assert replayed[-1]["count"] > 20


def test_an_existing_file_is_kept_and_the_board_left_alone(socket, tmp_path, capsys):
    path = tmp_path / "mine.csv"
    path.write_text("mine")
    assert main(["record", str(path), "--port", socket.name]) == 2
    assert "--force" in capsys.readouterr().err
    assert (path.read_text(), socket.received()) == ("mine", b"")


def test_the_file_is_whole_at_every_moment_and_outlives_a_restart(socket, clock, tmp_path):
    path = tmp_path / "recording.csv"
    seen = []

    with running_board(socket, WALK, clock) as running:

        def until(so_far):
            if so_far.samples > 300 and not seen:
                seen.append((so_far.samples, len(np.concatenate(list(open_trace(path).blocks())))))
                running.link._sequence = 0
            return False

        with pytest.raises(BoardLostError, match="restarted"):
            record(path, socket.name, until=until)
    assert seen[0][0] == seen[0][1]
    assert records.SUMMARY not in [made[0] for made in recorded_records(path)]


def test_lost_lines_are_owned_up_to(socket, clock, tmp_path, capsys):
    class Lossy(StreamPort):
        rows = 0

        def write(self, line, length):
            self.rows += line.startswith(b"$rows")
            return (line.startswith(b"$rows") and self.rows in (5, 9)) or super().write(
                line, length
            )

    with running_board(socket, WALK, clock, Lossy(socket.board_end, socket.board_end)):
        assert main(["record", str(tmp_path / "a.csv"), "--port", socket.name, "--beats", "9"]) == 0
    assert "2 lines were lost" in capsys.readouterr().err
