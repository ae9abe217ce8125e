"""What `monitor` shows of a pulse: beside the steps, alone, and from the last release."""

import csv
import json
import re
import sys
import time

import pytest

from nextbeat_host.cli._dashboard import Panel
from nextbeat_host.cli.main import main
from nextbeat_host.live import watch
from nextbeat_host.live.interpreter import Interpreter
from nextbeat_host.traces import simulated
from support.wire import Clock, MemoryPort, Socket, line, played_loop, running_board

RUN = simulated.run(200, cadence_spm=160, bpm=(125, 125), rest_s=0)[0]
FINGER = simulated.pulse(40, 72, channels=1)[0]


@pytest.fixture
def clock(monkeypatch):
    return Clock().drive_loops(monkeypatch)


def stream(trace, clock, seconds, light_stops_at_s=None):
    running = played_loop(trace, clock, MemoryPort())
    while clock.now_ms < 1000 * seconds:
        clock.sleep_ms(120)
        if light_stops_at_s and clock.now_ms > 1000 * light_stops_at_s:
            running.lanes[-1].sensor.read = lambda rows: 0
        running.step()
    return bytes(running.link.port.written)


def screen(data):
    panel = Panel()
    for record in Interpreter("port").feed(data, 1000):
        panel.take(record)
    lines = panel.lines("port", 1000, "_.-=^")
    assert max(map(len, lines)) < 80
    return {text[2:14].strip(): text[14:] for text in lines[1:]}


@pytest.fixture
def monitor(tmp_path, monkeypatch, capsys):
    def monitor(data, format):
        (tmp_path / "log").write_bytes(data)
        with (tmp_path / "log").open() as log:
            monkeypatch.setattr(sys, "stdin", log)
            assert main(["monitor", "--port", "-", "--format", format]) == 0
        return capsys.readouterr()

    return monitor


def numbers(text):
    return [float(number) for number in re.findall(r"[\d.]+", text)]


def test_cadence_count_and_pulse_stand_side_by_side(clock):
    shown = screen(stream(RUN, clock, 30))
    assert shown[""].split() == ["steps", "pulse"]
    assert re.fullmatch(r"\S+ steps/min +\S+ bpm", shown["rate"])
    assert numbers(shown["rate"]) == pytest.approx([160, 125], abs=6)
    assert numbers(shown["count"])[0] == pytest.approx(80, abs=3)
    assert "no pulse" not in shown


@pytest.mark.parametrize("trace", [RUN, FINGER], ids=["both", "pulse"])
@pytest.mark.parametrize(("seconds", "why"), [(2, "starting"), (33, "no samples")])
def test_it_says_why_there_is_no_pulse_and_shows_none(clock, trace, seconds, why):
    shown = screen(stream(trace, clock, seconds, light_stops_at_s=30))
    assert why in shown["no pulse"]
    assert "bpm" not in shown["rate"]
    assert ("steps/min" in shown["rate"]) == (trace is RUN and seconds > 30)


def test_each_format_carries_both(clock, monitor):
    data = stream(RUN, clock, 33, light_stops_at_s=30)
    found = [json.loads(text) for text in monitor(data, "jsonl").out.splitlines()]
    assert {record["signal"] for record in found} == {"steps", "pulse"}
    assert [(r["type"], r["signal"]) for r in found[-2:]] == [
        ("summary", "steps"),
        ("summary", "pulse"),
    ]
    lines = monitor(data, "plotter").out.split()
    assert all(re.fullmatch(r"cadence:[\d.]+,pulse:[\d.]+", text) for text in lines)
    assert numbers(lines[-25]) == pytest.approx([160, 125], abs=6)
    assert numbers(lines[-1]) == [pytest.approx(160, abs=5), 0]
    table = monitor(data, "table")
    assert re.search(r"^pulse .* no rate: no samples$", table.out, re.MULTILINE)
    assert "stdin: pulse: the sensor gives no samples" in table.err
    rows = csv.DictReader(monitor(data, "csv").out.splitlines())
    assert [row["reason"] for row in rows if row["type"] == "rate"][-1] == "no samples"


def test_a_lone_pulse_is_plotted_only_while_it_is_sure(clock, monitor):
    lines = monitor(stream(FINGER, clock, 33, light_stops_at_s=30), "plotter").out.split()
    assert lines[0] == lines[-1] == "rate:0.0,confidence:0"
    assert numbers(lines[-12])[0] == pytest.approx(72, abs=4)


def test_a_board_of_the_last_release_has_its_rate_taken_from_its_status():
    seconds = [(1000, 0), (2000, 0), (3000, 0), (4000, 1), (5000, 1), (5000, 0)]
    data = [line("start", 0, 1, 1, 1, 0, 50, 270, 1700, 32, 1, 0)]
    data += [
        line("status", number, at_ms, 3, 7200 * locked, locked, 0, 0, 0)
        for number, (at_ms, locked) in enumerate(seconds, 1)
    ]
    found = Interpreter("port").feed(b"".join(data), 1000)
    assert [(r["rate"], r["sure"], r["reason"]) for r in found if r["type"] == "rate"] == [
        (None, False, "no rhythm"),
        (72, True, None),
        (72, True, None),
        (None, False, "no samples"),
    ]
    assert screen(b"".join(data[:-1]))["rate"] == "72.0 bpm"


@pytest.mark.parametrize("trace", [RUN, simulated.walk(200)[0]], ids=["both", "steps"])
def test_records_name_their_signal_from_the_moment_of_attaching(clock, tmp_path, trace):
    socket, found = Socket(tmp_path / "ttyBOARD"), []
    with running_board(socket, trace, clock) as running:
        while running.pipeline.count < 10:
            time.sleep(0.01)
        for record in watch([socket.name], until=lambda: len(found) > 30):
            found.append(record)
    socket.unplug()
    named = {record["signal"] for record in found if record["type"] != "lost"}
    assert named == ({"steps", "pulse"} if trace is RUN else {"steps"})
    assert {record["signal"] for record in found if record["type"] == "hello"} == named
