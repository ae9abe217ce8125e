"""`monitor` against a scripted board on a pty."""

import contextlib
import json
import sys
import threading
import time

import pytest

from nextbeat.records import WRAP
from nextbeat_host.cli.main import main
from nextbeat_host.errors import BoardLostError
from nextbeat_host.link import commands
from nextbeat_host.live import watch
from nextbeat_host.live.interpreter import Interpreter
from support.wire import Socket, line

HELLO = (1, 0, 3, 8192, 50, 220, 1100, 32, 1, 1)


def beat(sequence, t_ms, count):
    times = [(t_ms + later) % WRAP for later in (0, 100, 500, 450, 550)]
    return line("beat", sequence, *times[:2], count, 500, 12000, *times[2:], 97)


def status(sequence, at_ms, count=0, locked=1):
    return line("status", sequence, at_ms % WRAP, count, 12000, locked, 0, 0, 0)


@pytest.fixture
def socket(tmp_path):
    socket = Socket(tmp_path / "ttyBOARD")
    yield socket
    socket.unplug()


@contextlib.contextmanager
def talking(socket, say, every_s=0.02):
    """Sends `say(0)`, `say(1)`, ... for as long as the block lasts."""
    stop = threading.Event()

    def talk():
        number = 0
        while not stop.wait(every_s):
            socket.send(say(number))
            number += 1

    thread = threading.Thread(target=talk)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def walking(number):
    return beat(3 * number, 500 * number, number) + (
        status(3 * number + 1, 500 * number + 200, number) + line("hello", 3 * number + 2, *HELLO)
    )


def take_until(stream, kind):
    taken = [next(stream)]
    while taken[-1]["type"] != kind:
        taken.append(next(stream))
    return taken


def test_predictions_come_in_the_hosts_clock_across_a_wrap():
    board = Interpreter("port")
    for number in range(20):
        t_ms = WRAP - 5000 + 500 * number
        (record,) = board.feed(beat(number, t_ms, number), 1000 + number / 2 + 0.1)
    assert record["t"] == t_ms / 1000
    assert (record["host_t"], record["host_next"], record["host_high"]) == (1009.5, 1010, 1010.05)


@pytest.mark.parametrize(
    ("after", "lost"),
    [
        (line("start", 0, *HELLO) + status(1, 1000), 0),
        (status(3, 3000), 3),  # its start was missed
        (status(70, 3000), 70),  # and its numbers have overtaken the old ones
    ],
)
def test_a_restart_is_noticed_once(after, lost):
    board = Interpreter("port")
    board.feed(status(50, 90_000, 12), 1000)
    found = board.feed(after, 1010)
    assert [record["type"] for record in found].count("restart") == 1
    assert found[-1]["host_t"] == 1010
    assert (board.summaries()[0]["lost"], board.summaries()[0]["count"]) == (lost, 0)


def test_it_follows_a_board_through_unplugging_and_counts_what_it_missed(socket):
    stream = watch([socket.name], wait_s=5)
    with talking(socket, walking):
        take_until(stream, "hello")
    assert socket.received() in (b"", commands.IDENTIFY)
    socket.unplug()
    last = [r for r in take_until(stream, "disconnected") if r["type"] == "beat"]
    socket.plug_in()
    take_until(stream, "connected")
    socket.send(beat(3000, 500_000, 1000))
    lost, again = take_until(stream, "beat")
    assert 2900 < lost["records"] < 3000
    assert again["count"] == 1000 > max([r["count"] for r in last], default=0)
    stream.close()


def test_a_board_that_stays_away_is_lost_after_a_summary(socket):
    stream = watch([socket.name], wait_s=0.5)
    with talking(socket, walking):
        take_until(stream, "beat")
    socket.unplug()
    assert take_until(stream, "summary")[-1]["received"] > 0
    with pytest.raises(BoardLostError, match="did not come back"):
        next(stream)


def test_a_board_that_crashed_is_quoted(socket):
    stream = watch([socket.name], wait_s=0.5)
    with talking(socket, walking):
        take_until(stream, "beat")
    socket.send(b"Traceback (most recent call last):\r\nOSError: [Errno 5] EIO\r\n>>> ")
    with pytest.raises(BoardLostError, match=r"it said: OSError: \[Errno 5\] EIO"):
        list(stream)


def test_several_boards_are_merged_in_time_order(socket, tmp_path):
    other = Socket(tmp_path / "ttyOTHER")
    began_s = time.monotonic()

    def with_clock_from(zero_ms):
        def say(number):
            # Every other record is sent 60 ms after it was made.
            now_ms = zero_ms + round((time.monotonic() - began_s) * 1000)
            return beat(number, now_ms - 100 - 60 * (number % 2), number)

        return say

    found = []
    with talking(socket, with_clock_from(9000), 0.07), talking(other, with_clock_from(10**7), 0.08):
        for record in watch([socket.name, other.name], until=lambda: len(found) >= 30):
            found.append(record)
    other.unplug()
    beats = [record for record in found if record["type"] == "beat"]
    times = [record["host_at"] for record in beats if "late" not in record]
    assert times == sorted(times)
    assert len(times) > 20
    for name in (socket.name, other.name):
        counts = sorted(record["count"] for record in beats if record["port"] == name)
        assert counts == list(range(counts[0], counts[0] + len(counts)))
    assert [record["type"] for record in found[-2:]] == ["summary", "summary"]


def monitor(socket, *words, say=walking):
    with talking(socket, say):
        return main(["monitor", "--port", socket.name, *words])


def test_jsonl_stops_after_the_beats_asked_for(socket, capsys):
    assert monitor(socket, "--format", "jsonl", "--beats", "3", "--reset-alarm") == 0
    found = [json.loads(text) for text in capsys.readouterr().out.splitlines()]
    assert [record["type"] for record in found].count("beat") == 3
    assert (found[-1]["type"], found[-1]["signal"]) == ("summary", "steps")
    assert socket.received().count(commands.RESET_ALARM) == 1


def test_lost_records_are_reported_on_stderr_and_in_csv(socket, capsys):
    assert monitor(socket, "--format", "csv", "--beats", "3", say=lambda n: beat(5 * n, n, n)) == 0
    printed = capsys.readouterr()
    assert [row.split(",")[0] for row in printed.out.split()] == (
        ["type", "beat", "lost", "beat", "lost", "beat", "summary"]
    )
    assert printed.err.count("4 records lost") == 2


def test_plotter_lines(socket, capsys):
    def say(number):
        return beat(2 * number, number, number) + status(2 * number + 1, number + 200, locked=0)

    assert monitor(socket, "--format", "plotter", "--beats", "3", say=say) == 0
    lines = set(capsys.readouterr().out.splitlines())
    assert lines == {"rate:120.0,confidence:97", "rate:0.0,confidence:0"}


def test_a_terminal_gets_the_live_view(socket, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert monitor(socket, "--beats", "10") == 0
    screen = capsys.readouterr().out.rpartition("\x1b[8A")[2]
    for shown in ("120.0 steps/min", "count ", "next beat", "97%", "120 to 120", "0 lost"):
        assert shown in screen


@pytest.mark.parametrize("beats", [0, 200])
def test_a_stream_on_standard_input_is_read_to_its_end(beats, tmp_path, capsys, monkeypatch):
    (tmp_path / "log").write_bytes(b">>> " + b"".join(map(walking, range(beats))))
    with (tmp_path / "log").open() as log:
        monkeypatch.setattr(sys, "stdin", log)
        assert main(["monitor", "--port", "-", "--format", "jsonl"]) == (0 if beats else 2)
    assert capsys.readouterr().out.count('"type": "beat"') == beats
