import csv
import json

import numpy as np
import pytest

from nextbeat.records import REASONS
from nextbeat_host.cli.main import main
from nextbeat_host.replay import replay
from nextbeat_host.replay.answer import Answer
from nextbeat_host.replay.beats import Bouts
from nextbeat_host.replay.wording import answer_text, reason_text
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import simulated, trace_from_arrays

T_S = np.arange(1000) / 25
NOISE = np.random.default_rng(1).normal(size=(1000, 3))
GRAVITY = np.array([0, 0, 9.81])


def summary_of(trace):
    with open_runtime("python") as runtime:
        return list(replay(trace, runtime, events=False))[-1]


def test_a_pulses_answer_is_that_of_its_sure_readings():
    sure = np.random.default_rng(1).integers(6000, 9000, 38) / 100
    readings = [(1, None, "starting"), *((2 + n, rate, None) for n, rate in enumerate(sure))]
    readings += [(t, 200, "weak") for t in range(40, 50)] + [(70, 200, "moving")]
    answer = Answer("pulse", 100, 2)
    for t, rate, why in readings:
        answer.update({"type": "rate", "at": 100 + t, "rate": rate, "sure": not why, "reason": why})
    found = answer.finish({"at": 172})
    rates = [found[name] for name in ("rate_low", "rate", "rate_high")]
    assert rates == pytest.approx(np.percentile(sure, [5, 50, 95]), abs=1e-3)
    assert (found["duration"], found["reason"]) == (72, "gap")  # 17 s of it, and 13 of weak
    assert found["sure_share"] == pytest.approx(38 / 72, abs=1e-4)


def test_a_walk_after_a_wait():
    summary = summary_of(simulated.walk(80, 100, still_s=20, pace_change=(65, 130))[0])
    rates = [summary[name] for name in ("rate_low", "rate", "rate_high")]
    assert rates == pytest.approx([100, 100, 130], rel=0.04)
    assert summary["sure_share"] == pytest.approx(0.75, abs=0.03)
    assert (round(summary["duration"]), summary["reason"]) == (80, "still")
    assert " steps in 1 min 20 s, typically 10" in answer_text(summary)


def test_events_keep_their_unit_and_a_whole_reading_needs_no_reason():
    summary = summary_of(trace_from_arrays("days", "events", 7 * np.arange(40)))
    assert (summary["duration"], summary["reason"]) == (pytest.approx(273, abs=0.1), None)
    assert summary["rate"] == pytest.approx(60 / 7, rel=0.01)
    assert " over 273, typically one every " in answer_text(summary)


@pytest.mark.parametrize(
    ("signal", "t_s", "values", "reason"),
    [
        ("steps", T_S, GRAVITY + 0.02 * NOISE, "still"),
        ("steps", T_S[:40], GRAVITY * (1 + 0.3 * np.sin(12 * T_S[:40, None])), "too short"),
        ("pulse", T_S, np.full(1000, 500), "flat"),
        ("pulse", T_S[:20], NOISE[:20, 0], "starting"),
        ("events", [1, 2, 3.5], None, "too short"),
        ("events", np.cumsum(np.random.default_rng(3).exponential(size=30)), None, "no rhythm"),
    ],
)
def test_a_count_of_0_says_why(signal, t_s, values, reason):
    summary = summary_of(trace_from_arrays("none", signal, t_s, values))
    assert (summary["count"], summary["rate"], summary["reason"]) == (0, None, reason)
    assert f'no reading, "{reason}": ' in answer_text(summary)


def test_each_of_the_pulses_reasons_is_explained():
    assert [reason for reason in REASONS[1:] if ": " not in reason_text(reason)] == []


def test_an_interval_needs_two_sharp_beats_with_nothing_between():
    def beat(t, count, smoothed=False):
        return {"type": "beat", "t": t, "count": count, "period": 1, "smoothed": smoothed}

    lost, gap = {"type": "lock", "locked": False}, {"type": "gap", "t": 9.9, "length": 0.5}
    expected = [
        *[(beat(1, 1), None), (beat(2.1, 2), 1.1), (beat(4, 4), None)],  # one missed
        *[(beat(5, 5, True), None), (beat(6, 6), None), (beat(7, 7), 1)],
        *[(lost, None), (beat(8, 8), None)],
        *[(gap, None), (beat(9, 9), 1), (beat(10, 10), None)],  # confirmed after the gap
        (beat(20, 11), None),
    ]
    bouts = Bouts()
    assert [bouts.interval(record) for record, _ in expected] == [s for _, s in expected]


@pytest.mark.parametrize("command", ["replay", "compare"])
def test_the_beats_file_has_the_true_intervals(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    trace, true_s = simulated.pulse(40, 66, 50, 1, variability=0.05)
    rows = np.concatenate(list(trace.blocks()))[:, :2] / [1000, 1]
    np.savetxt("=a.csv", rows, "%.3f", ",", header="t,ppg", comments="")
    for _ in range(2):  # its own file is replaced
        assert main([command, "=a.csv", "=a.csv", "--beats-csv", "b.csv", "--format", "jsonl"]) == 0
    count = json.loads(capsys.readouterr().out.splitlines()[-1])["count"]
    beats = list(csv.DictReader((tmp_path / "b.csv").read_text().splitlines()))
    assert len(beats) == 2 * count and {beat["trace"] for beat in beats} == {"'=a.csv"}
    assert beats[0]["interval"] == beats[count]["interval"] == ""
    t_s, intervals_s = np.array([(b["t"], b["interval"]) for b in beats if b["interval"]], float).T
    true_intervals_s = np.diff(true_s)[np.abs(true_s[1:, None] - t_s).argmin(axis=0)]
    assert len(t_s) > 1.8 * len(true_s)
    assert np.percentile(np.abs(intervals_s - true_intervals_s), 90) < 0.015
