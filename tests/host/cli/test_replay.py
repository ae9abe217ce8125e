import csv
import gzip
import io
import json
import multiprocessing
import os

import numpy as np
import pytest

from nextbeat_host.cli import _progress
from nextbeat_host.cli.main import main
from nextbeat_host.replay import files, replay
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import open_trace, simulated
from support.runtimes import board, skipping_without

BEAT_FIELDS = ["type", "t", "at", "count", "period", "rate", "next", "low", "high", "confidence"]
START_S = 1000


def walk_text(duration_s=20, cadence_spm=110, still_from_s=None):
    trace, _ = simulated.walk(duration_s, cadence_spm)
    rows = np.concatenate(list(trace.blocks())).astype(float)
    if still_from_s:
        rows[rows[:, 0] > still_from_s * 1000, 1:] = 0
    rows[:, 0] = START_S + rows[:, 0] / 1000
    rows[:, 1:] *= 9.80665 / trace.counts_per_g
    return "t,ax,ay,az\n" + "".join("{:.3f},{:.3f},{:.3f},{:.3f}\n".format(*row) for row in rows)


@pytest.fixture
def write(tmp_path):
    def write(name, contents):
        path = tmp_path / name
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return str(path)

    return write


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main(["replay", *words, "--format", "jsonl"]) == status
        printed = capsys.readouterr()
        return [json.loads(line) for line in printed.out.splitlines()], printed.err.splitlines()

    return run


def of_type(kind, found):
    return [record for record in found if record["type"] == kind]


def test_records_keep_the_contract(run, write):
    found, remarks = run(write("walk.csv", walk_text()))
    beats, true_s = of_type("beat", found), simulated.walk(20)[1] + START_S
    assert all(set(beat) == {"signal", *BEAT_FIELDS} for beat in beats)
    assert all(beat["t"] <= beat["at"] for beat in beats)
    assert all(beat["t"] < beat["low"] <= beat["next"] <= beat["high"] for beat in beats[10:])
    assert [beat["count"] for beat in beats] == list(range(1, len(beats) + 1))
    assert np.median([np.abs(true_s - beat["t"]).min() for beat in beats]) < 0.2
    assert beats[-1]["rate"] == pytest.approx(110, rel=0.03)
    summary = found[-1]
    assert (summary["type"], summary["signal"], summary["count"]) == (
        "summary",
        "steps",
        len(beats),
    )
    assert summary["count"] == pytest.approx(len(true_s), abs=3)
    assert summary["period"] == pytest.approx(60 / 110, rel=0.04)
    assert not of_type("event", found)
    assert len(remarks) == 1


def test_the_first_part_of_a_trace_gives_the_first_part_of_its_records(run, write):
    text = walk_text(40)
    whole, _ = run(write("whole.csv", text), "--events")
    part, _ = run(write("part.csv", "".join(text.splitlines(True)[:1234])), "--events")
    assert of_type("event", part)
    assert part[:-1] == [record for record in whole if record["at"] <= part[-1]["at"]]


@pytest.mark.parametrize("period", [3e-6, 1.0, 86400.0])
def test_events_of_any_scale_keep_their_unit(run, write, period):
    times = period * (np.arange(60) + np.random.default_rng(1).normal(0, 0.02, 60))
    path = write("events.csv", "t\n" + "\n".join(map(str, times)))
    found, _ = run(path, "--period", f"{0.4 * period}:{2.5 * period}")
    last = of_type("beat", found)[-1]
    assert found[-1]["period"] == pytest.approx(period, rel=0.03)
    assert last["rate"] == pytest.approx(60 / period, rel=0.03)
    assert last["t"] == pytest.approx(times[-1], abs=period / 500)


@pytest.mark.parametrize("cores", [1, 2])
def test_many_traces_come_in_order_and_a_bad_one_loses_no_other(run, write, monkeypatch, cores):
    monkeypatch.setattr(files, "_cores", lambda: cores)
    good = [write(f"{n}.csv", walk_text(seconds)) for n, seconds in enumerate((60, 10, 20))]
    alone = [record for path in good for record in run(path)[0]]
    found, remarks = run(good[0], write("empty.csv", ""), good[1], "gone.csv", good[2], status=2)
    assert found == alone
    assert [("empty.csv" in line, "gone.csv" in line) for line in remarks[1::2]] == [
        (True, False),
        (False, True),
    ]


@pytest.mark.skipif(multiprocessing.get_all_start_methods()[0] != "fork", reason="needs fork")
def test_a_worker_that_crashes_costs_one_trace(run, write, monkeypatch):
    monkeypatch.setattr(files, "_cores", lambda: 2)
    monkeypatch.setattr(
        files, "open_trace", lambda path, _: os._exit(9) if path == "fatal" else open_trace(path)
    )
    found, remarks = run("fatal", write("walk.csv", walk_text()), status=2)
    assert found[-1]["count"] > 30
    assert "fatal: its process ended with status 9" in remarks[0]


def test_a_file_that_breaks_off_still_ends_with_a_summary(run, write):
    text = walk_text(600) + "x" * 100_000
    found, remarks = run(write("broken.csv.gz", gzip.compress(text.encode())), status=2)
    assert found[-1]["count"] == len(of_type("beat", found)) > 0
    assert found[-1]["error"] in remarks[-1]


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--on", "pyhton"], "no runtime 'pyhton': choose from python"),
        (["--particles", "1000000"], "--particles must be from"),
        (["--seed", "-1"], "--seed must be from"),
        (["--period", "0.001:0.002"], "period"),
        (["--period", "100:900"], "period"),
    ],
)
def test_a_bad_option_is_one_line(run, write, words, complaint):
    found, remarks = run(write("walk.csv", walk_text(5)), *words, status=2)
    assert not found
    assert complaint in remarks[-1]


@pytest.mark.parametrize("runtime", ["python", "reference"])
def test_the_alarm_is_raised_only_when_asked_for(run, write, runtime):
    path = write("dies.csv", walk_text(30, still_from_s=20))
    assert not of_type("alarm", run(path, "--on", runtime)[0])
    (alarm,) = of_type("alarm", run(path, "--on", runtime, "--alarm")[0])
    assert alarm["cause"] == "dead"
    assert START_S + 20 < alarm["t"] < START_S + 27


def test_micropython_gives_the_same_output_for_many_traces(run, write):
    with board("micropython"):
        paths = [write(f"{spm}.csv", walk_text(12, spm)) for spm in (90, 150)]
        assert run(*paths, "--on", "micropython") == run(*paths)


def test_csv_and_table(write, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write("=walk.csv", walk_text())
    assert main(["replay", "=walk.csv", "--format", "csv"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert {row["trace"] for row in rows} == {"'=walk.csv"}
    assert main(["replay", "=walk.csv"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 1 + len(rows)
    assert lines[-1].startswith(f"=walk.csv: {rows[-1]['count']} steps")


def test_a_report_is_written_and_named(run, write, tmp_path):
    page = tmp_path / "walk.html"
    found, remarks = run(write("walk.csv", walk_text()), "--report", str(page))
    assert not of_type("event", found)
    assert "walk.csv" in page.read_text()
    assert str(page) in remarks[-1]


def test_long_work_shows_progress(run, write, monkeypatch):
    monkeypatch.setattr(_progress, "_LOG_EVERY_S", 0)
    assert "walk.csv: 10 s replayed" in "\n".join(run(write("walk.csv", walk_text()))[1])


@pytest.mark.parametrize("name", ["python", "reference", "micropython"])
def test_records_stream_out_as_samples_go_in(name):
    done_s = []
    with skipping_without(name), open_runtime(name) as runtime:
        for record in replay(simulated.walk(600)[0], runtime, progress=done_s.append):
            if record["at"] > 30:
                break
    assert done_s[-1] < 60
