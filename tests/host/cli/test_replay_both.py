"""`nextbeat replay` of a trace with acceleration and light."""

import csv
import io
import json

import numpy as np
import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.traces import simulated

ROWS, STEPS_S, BEATS_S = simulated.run_rows(36, bpm=(120, 120), rates_hz=(25, 25), rest_s=0)


@pytest.fixture
def printed(tmp_path, capsys):
    def printed(*words, rows=ROWS):
        np.savetxt(tmp_path / "run.csv", rows, "%.3f", ",", header="t,ax,ay,az,ppg", comments="")
        assert main(["replay", str(tmp_path / "run.csv"), *words]) == 0
        return capsys.readouterr().out

    return printed


@pytest.fixture
def replayed(printed):
    def replayed(*words, rows=ROWS):
        return list(map(json.loads, printed("--format", "jsonl", *words, rows=rows).splitlines()))

    return replayed


def of(signal, found):
    return [record for record in found if record["signal"] == signal]


@pytest.mark.parametrize("runtime", ["python", "reference"])
def test_both_signals_come_in_order_and_end_with_a_summary_each(replayed, runtime):
    *found, steps, pulse = replayed("--on", runtime)
    assert [(end["type"], end["signal"]) for end in (steps, pulse)] == [
        ("summary", "steps"),
        ("summary", "pulse"),
    ]
    assert steps["count"] == pytest.approx(len(STEPS_S), abs=4)
    times = [record["at"] for record in found]
    assert times == sorted(times)
    last_rate = [record for record in of("pulse", found) if record["type"] == "rate"][-1]
    assert (last_rate["rate"], last_rate["sure"]) == (pytest.approx(120, abs=5), True)
    beats = [record for record in found if record["type"] == "beat"]
    assert {beat.get("smoothed") for beat in of("steps", beats)} == {None}
    assert {type(beat["smoothed"]) for beat in of("pulse", beats)} == {bool}


@pytest.mark.parametrize("signal", ["steps", "pulse"])
def test_one_signal_is_that_part_of_both(replayed, signal):
    assert replayed("--signal", signal, "--events") == of(signal, replayed("--events"))


def test_the_first_part_gives_the_first_part(replayed):
    whole, part = replayed("--events"), replayed("--events", rows=ROWS[:777])
    assert part[:-2] == whole[: len(part) - 2]
    assert whole[len(part) - 2]["at"] > part[-1]["at"]


@pytest.mark.parametrize("runtime", ["python", "reference"])
@pytest.mark.parametrize(("signal", "columns"), [("steps", slice(1, 4)), ("pulse", slice(4, 5))])
def test_the_alarm_names_the_sensor_that_stuck(replayed, runtime, signal, columns):
    rows = ROWS.copy()
    rows[500:, columns] = rows[500, columns]
    found = replayed("--alarm", "--on", runtime, rows=rows)[:-2]
    alarms = [(record["signal"], record["cause"]) for record in found if record["type"] == "alarm"]
    assert alarms == [(signal, "stuck")]
    assert found == sorted(found, key=lambda record: record["at"])


def test_the_table_shows_a_rate_only_when_it_is_news_and_csv_has_them_all(printed):
    lines = printed().splitlines()
    assert 2 <= sum(" bpm" in line or "no rate" in line for line in lines) <= 8
    assert {line.split()[0] for line in lines[1:-2]} == {"steps", "pulse"}
    rows = list(csv.DictReader(io.StringIO(printed("--format", "csv"))))
    rates = [row for row in rows if row["type"] == "rate"]
    assert len(rates) >= 34
    assert (rates[0]["sure"], rates[0]["reason"]) == ("False", "starting")
