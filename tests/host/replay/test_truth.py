import csv
import json
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.errors import InputError
from nextbeat_host.replay.scoring import score
from nextbeat_host.replay.truth import Truth, read_truth
from nextbeat_host.traces import simulated

ROOT = Path(__file__).parents[3]
SHARED = ROOT.parent / "shared"
PULSE = simulated.pulse(5)[0]
SUMMARY = {"signal": "pulse", "at": 110.0}


def test_rates_are_scored_when_their_window_has_passed():
    def reading(at):
        rate, sure = (62, True) if at < 60 else (90, True) if at < 70 else (70, False)
        return {"type": "rate", "signal": "pulse", "at": at, "rate": rate, "sure": sure}

    truth = Truth("strap", np.arange(105.0) + 1.5, np.full(105, 60.0))
    found = score([reading(at) for at in range(1, 110)], SUMMARY, PULSE, truth)
    figures = [found[name] for name in ("shown", "right", "wrong", "error", "guess_error")]
    assert figures == pytest.approx([0.6, 0.5, 1 / 6, 400 / 60, 8], rel=1e-3)
    assert found["f1"] is found["count"] is None


@pytest.mark.parametrize(("signal", "unit"), [("pulse", 1), ("events", 1e-3)])
def test_beats_are_matched_after_one_lag(signal, unit):
    true = np.cumsum(np.random.default_rng(1).uniform(0.8, 1.2, 100))
    beats = [
        {"t": t + 0.3, "at": t + 0.4, "next": after + 0.32} for t, after in pairwise(true[:81])
    ]
    records = [
        {"type": "beat", "signal": signal} | {name: unit * t for name, t in beat.items()}
        for beat in beats
    ]
    summary = {"signal": signal, "at": 110 * unit}
    found = score(records, summary, replace(PULSE, signal=signal), Truth("ecg", true * unit))
    assert (found["count"], found["f1"]) == (100, pytest.approx(160 / 180, abs=1e-3))
    times = [found[name] / unit for name in ("lag", "beat_error", "next_error")]
    assert times == pytest.approx([0.3, 0, 0.02], abs=0.005)


def test_the_lag_is_not_a_whole_beat_out_where_slower_beats_tell():
    true = np.cumsum([0.8] * 15 + [0.4] * 200)
    found = true + np.where(np.arange(len(true)) < 15, 0.07, -0.05)
    found[-1] = found[-2] + 0.3
    beats = [{"type": "beat", "signal": "pulse", "t": t, "at": t, "next": t} for t in found]
    figures = score([beat | {"rate": 75} for beat in beats], SUMMARY, PULSE, Truth("ecg", true))
    assert (figures["lag"], figures["f1"]) == (-0.05, 1)


def lines(header, form):
    return "\n".join([header, *(form(n) for n in range(1, 50))]) + "\n"


@pytest.mark.parametrize(
    ("text", "origin_s", "start_s"),
    [
        (lines("t", lambda n: f"{n * 0.8}"), 0, 0),
        (lines("0", lambda n: f"{n * 800}"), 0, 0),
        (lines("time_ms,foot", lambda n: f"{n * 800},left"), 0, 0),
        (lines("t", lambda n: f"{500 + n * 0.8}"), 500, 500),
        (lines("t,bpm", lambda n: f"{n},{75 * (n != 9)}"), 1.7e9, 1.7e9),
        (lines("Date;HR [bpm];HRV", lambda n: f"1970-01-02T00:00:{n:02}Z;75;3"), 0, 86400),
        (lines("RR (ms)", lambda n: "800"), 500, 500),
        (lines("t,interval,rate", lambda n: f"{n * 0.8},0.8,99"), 0, 0),
    ],
)
def test_a_truth_of_75_a_minute_in_each_form(tmp_path, text, origin_s, start_s):
    (tmp_path / "truth.csv").write_text(text)
    trace = replace(PULSE, origin_s=origin_s, start_s=start_s)
    times_s, bpm = read_truth(tmp_path / "truth.csv").on_clock_of(trace, origin_s + 60).rates()
    assert len(bpm) > 15 and bpm == pytest.approx(75)
    assert 0 <= times_s[0] - origin_s < 4


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (lines("t,ppg", lambda n: f"{n / 50},{9000 + n}"), "no rates a minute"),
        (lines("t", lambda n: f"{n / 50}"), "are no beats"),
        (lines("t,ax,ay,az", lambda n: f"{n},1,2,3"), "is a rate"),
        (lines("t", lambda n: f"{0.8 + n % 3 / 10}"), "do not advance"),
        (lines("t", lambda n: f"{900 + n}"), "one clock"),
        ("t\n1\n", "fewer than two"),
    ],
)
def test_what_is_no_truth_of_this_recording_is_refused(tmp_path, text, complaint):
    (tmp_path / "truth.csv").write_text(text)
    with pytest.raises(InputError, match=rf"^truth\.csv: .*{complaint}"):
        read_truth(tmp_path / "truth.csv").on_clock_of(PULSE, 60)


def test_the_truth_of_both_is_the_pulses_unless_it_names_steps(tmp_path, capsys):
    rows, steps_s, _ = simulated.run_rows(30, rest_s=0, rates_hz=(25, 25))
    np.savetxt(tmp_path / "run.csv", rows, "%.3f", ",", header="t,ax,ay,az,ppg", comments="")
    words = ["replay", str(tmp_path / "run.csv"), "--truth", str(tmp_path / "true.csv")]
    for header, scored in (("t", [False, True]), ("step", [True, False])):
        np.savetxt(tmp_path / "true.csv", steps_s, header=header, comments="")
        assert main([*words, "--format", "csv"]) == 0
        summaries = list(csv.DictReader(capsys.readouterr().out.splitlines()))[-2:]
        assert [bool(summary["truth.f1"]) for summary in summaries] == scored
    assert float(summaries[0]["truth.f1"]) > 0.95


@pytest.mark.skipif(not SHARED.is_dir(), reason="the independent scorer is in ../shared")
def test_the_figures_are_those_of_the_independent_scorer(tmp_path, capsys):
    name, folder = "mixed_1600", SHARED / "data" / "motion"
    header, *rows = (folder / "index.csv").read_text().splitlines()
    row = next(row for row in rows if row.startswith(name))
    (tmp_path / "index.csv").write_text(f"{header}\n{row}\n{row}\n")
    (tmp_path / "targets.csv").write_text("group,metric,at_least,at_most\n")
    for file in folder.glob(f"{name}.*"):
        (tmp_path / file.name).symlink_to(file)
    command = f"--command='{sys.executable}' -m nextbeat_host replay"
    scorer = [sys.executable, SHARED / "score_rate.py", "motion", f"--data={tmp_path}", command]
    said = subprocess.run(scorer, capture_output=True, text=True, check=True).stdout.split()
    theirs = {word.split("=")[0]: float(word.split("=")[1]) for word in said if "=" in word}

    def ours(kind):
        truth = f"--truth={folder / name}.{kind}.csv.gz"
        assert main(["replay", f"{folder / name}.csv.gz", truth, "--format=jsonl"]) == 0
        return json.loads(capsys.readouterr().out.splitlines()[-1])["truth"]

    of_rates, of_beats = ours("rate"), ours("truth")
    for share in ("shown", "right", "wrong"):
        assert 100 * of_rates[share] == pytest.approx(theirs[share], abs=0.02)
    assert of_rates["guess_error"] == pytest.approx(theirs["error"], abs=0.01)
    assert of_beats["f1"] == pytest.approx(theirs["f1"], abs=0.01)
    assert 1000 * of_beats["next_error"] == pytest.approx(theirs["next_ms"], abs=3)
