import argparse
import json
import subprocess
import sys

import numpy as np
import pytest

from nextbeat_host.cli.analyze.series import read_series
from nextbeat_host.cli.main import main
from nextbeat_host.errors import InputError

RATES = "--slots 20 --tpr 0.5,0.9 --fpr 0.2,0.15"


@pytest.fixture
def analyze(tmp_path, capsys, monkeypatch):
    """Runs a method on a text; gives the status, the records and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(method, text, options=""):
        (tmp_path / "in.csv").write_text(text)
        status = main(["analyze", method, "in.csv", "--format", "jsonl", *options.split()])
        out, err = capsys.readouterr()
        return status, [json.loads(line) for line in out.splitlines()], err

    return run


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def counted(intervals, seed):
    rng = np.random.default_rng(seed)
    events = rng.poisson(3, intervals)
    first = rng.binomial(events, 0.5) + rng.binomial(20 - events, 0.2)
    second = rng.binomial(events, 0.9) + rng.binomial(20 - events, 0.15)
    return np.column_stack([np.arange(intervals), first, second, events])


COUNTS = csv("t,s1,s2", counted(200, seed=1)[:, :3])


@pytest.mark.parametrize("name", ["histogram", "gamma", "switching --threshold 0.003"])
def test_counts_gives_the_true_rate_beside_the_naive_one(analyze, name):
    status, records, err = analyze("counts", COUNTS, f"{RATES} --filter {name}")
    summary = records[-1]
    assert (status, summary["type"], summary["intervals"]) == (0, "summary", 200)
    assert 2.4 < summary["low"] < 3 < summary["high"] < 3.6
    assert summary["naive"] > 4.8
    assert len(err.splitlines()) == 1


def test_counts_fits_its_counters_from_a_labelled_file(analyze, tmp_path):
    (tmp_path / "labelled.csv").write_text(csv("t,s1,s2,true", counted(2000, seed=2)))
    _, (first, second, summary), _ = analyze("counts", COUNTS, "--slots 20 --labelled labelled.csv")
    assert (first["tpr"], second["fpr"]) == pytest.approx((0.5, 0.15), abs=0.04)
    assert summary["low"] < 3 < summary["high"]


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (COUNTS, "--slots 20 --tpr 0.4,0.2 --fpr 0.4,0.2", "the prior alone"),
        (COUNTS, "--slots 20 --tpr 0.25,0.9 --fpr 0.25,0.15", "s1 says nothing"),
        (COUNTS, "--slots 20 --tpr 0.5,0.9 --fpr 0.4,0.15", "s1 reads"),
        ("a\n1\n2\n", "--slots 20 --tpr 0.9 --fpr 0", "leans on the prior"),
        ("a\n" + "4\n5\n" * 9, "--slots 5 --tpr 0.9 --fpr 0", "use more slots"),
        ("a\n1\nnan\n2\n", "--slots 9 --tpr 0.9 --fpr 0 --skip-missing", "skipped 1 row"),
    ],
    ids=lambda value: "" if "\n" in value else None,
)
def test_counts_says_why_a_result_is_doubtful(analyze, text, options, doubt):
    status, _, err = analyze("counts", text, options)
    assert status == 0
    assert doubt in err


@pytest.mark.parametrize(
    ("method", "text", "options", "complaint"),
    [
        ("counts", "a,b\n1,2\n3,\n4,5\n", RATES, "missing in 1 of 3 rows, first at line 3"),
        ("counts", "a,b\n1,2\n-3,1\n", RATES, "row 1 (from 0): a count cannot be negative"),
        ("counts", "a,b\n1,21\n", RATES, "does not fit in 20 slots"),
        ("counts", "a,b\n", RATES, "no rows"),
        ("counts", "a\n1\n", RATES, "--tpr has 2 rates"),
        ("counts", "a\n1\n", "--slots 9 --tpr 1.2 --fpr 0", "from 0 to 1"),
        ("counts", "a\n1\n", "--slots 9 --tpr nan --fpr 0", "from 0 to 1"),
        ("counts", "a\n1\n", "--slots 9 --tpr 0.9", "both --tpr and --fpr"),
        ("counts", "a\n1\n", "--slots 0 --tpr 1 --fpr 0", "from 1 to 2000"),
        ("counts", "a\n1\n", "--slots 9 --tpr 1 --fpr 0 --level 95", "between 0 and 1"),
        ("track", "t,a,b\n0,1,2\n", "", "x,y or lat,lon"),
        ("track", "n,x,y\n0,1,2\n", "", "no times"),
        ("track", "t,lat,lon\n0,95,2\n", "", "line 2: latitude 95"),
        ("track", "t,x,y,beacon,rssi\n0,1,2,a,70\n", "", "dBm"),
        ("track", "t,x,y\n0,1,2\n", "--noise -1", "noise must be"),
        ("track", "t,x,y\n0,1,2\n", "--slack 5 --max-slack 1", "slack must be"),
        ("track", "t,x,y\n0,1,2\n", "--plot nowhere/map.png", "make the folder"),
        ("track", "t,x,y\n0,1,2\n", "--plot in.csv", ".png"),
    ],
)
def test_bad_input_gets_one_line(analyze, method, text, options, complaint):
    status, records, err = analyze(method, text, options)
    assert (status, records, len(err.splitlines())) == (2, [], 1)
    assert complaint in err


def test_track_reorders_and_counts_what_it_left_out(analyze):
    times = [1, 0, *range(2, 60), 7.5, 61, 60]
    status, (*positions, summary), err = analyze(
        "track", csv("t,x,y", [(t, 1.3 * t, 5) for t in times]) + "62,,5\n"
    )
    assert [p["t"] for p in positions] == list(range(62))
    assert (positions[-1]["x"], positions[-1]["y"]) == pytest.approx((79.3, 5), abs=0.01)
    assert (status, summary["late"], summary["reordered"], summary["skipped"]) == (0, 1, 2, 1)
    assert "too late" in err


def test_track_reads_ids_degrees_and_milliseconds(analyze):
    rows = [(name, 1000 * t, 52 + t / 1e5, lon) for t in range(30) for name, lon in ["a4", "b5"]]
    _, (*_, a, b, summary), _ = analyze("track", csv("ID,time_ms,Latitude,Longitude", rows))
    assert (a["id"], b["id"], b["t"], summary["tracks"]) == ("a", "b", 29, 2)
    assert (b["lat"], b["lon"]) == pytest.approx((52.00029, 5), abs=1e-6)
    assert (b["vx"], b["vy"]) == pytest.approx((0, 1.112), abs=0.01)


def test_track_places_pings_by_a_list_of_beacons(analyze, tmp_path):
    (tmp_path / "beacons.csv").write_text("beacon,x,y\ndoor,0,0\ndesk,10,0\n")
    pings = "t,beacon,distance\n0.2,door,1\n0.4,desk,2\n0.5,stranger,1\n"
    _, (position, _), err = analyze("track", pings, "--beacons beacons.csv")
    assert (position["t"], position["x"], position["y"]) == pytest.approx((0.3, 2, 0))
    assert "not listed" in err


def test_track_keeps_the_positions_before_a_bad_row(analyze):
    status, positions, _ = analyze("track", "t,lat,lon\n0,50,2\n1,50,2\n2,500,2\n")
    assert (status, [p["t"] for p in positions]) == (2, [0, 1])


def test_track_answers_a_pipe_that_is_still_open_and_needs_no_extra():
    program = (
        "import sys; sys.modules.update(scipy=None, matplotlib=None, ruptures=None);"
        "import signal; getattr(signal, 'alarm', int)(120);"
        "from nextbeat_host.cli.main import main;"
        "sys.exit(main('analyze track - --format jsonl'.split()))"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        process.stdin.write(csv("t,x,y", [(t, t, 0) for t in range(8)]))
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["t"] == 0
        process.stdin.close()
        assert json.loads(process.stdout.readlines()[-1])["positions"] == 8
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("method", "text", "options"),
    [("counts", COUNTS, RATES), ("track", "t,id,lat,lon\n0,$\\x$,50,2\n1,$\\x$,50,2\n", "")],
    ids=["counts", "track"],
)
def test_a_plot_is_written(analyze, tmp_path, method, text, options):
    assert analyze(method, text, f"{options} --plot out.png")[0] == 0
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def series_of(tmp_path, text, column=None, skip_missing=False):
    (tmp_path / "series.csv").write_text(text)
    options = {"column": column, "skip_missing": skip_missing}
    return read_series(argparse.Namespace(file=str(tmp_path / "series.csv"), **options), minimum=2)


@pytest.mark.parametrize(
    "text", ["a,Value\n0,5\n1,7\n", "date,steps\n2024-01-01,5\n2024-01-02,7\n", "5\n7\n"]
)
def test_a_series_is_the_column_value_or_the_only_one(tmp_path, text):
    assert series_of(tmp_path, text).values.tolist() == [5, 7]


def test_a_series_keeps_the_numbers_of_its_rows(tmp_path):
    series = series_of(tmp_path, "a,b\n1,5\n2,\n3,7\n", column="b", skip_missing=True)
    assert (series.values.tolist(), series.rows.tolist()) == ([5, 7], [0, 2])


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("value\n1\n", "too short"), ("a,b\n1,2\n", "--column"), ("value\n1\nNaN\n2\n", "missing")],
)
def test_an_unusable_series_is_refused(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        series_of(tmp_path, text)
