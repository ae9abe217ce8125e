import json

import numpy as np
import pytest

from nextbeat_host.analysis.segments.classic import SEARCHES
from nextbeat_host.cli.main import main
from nextbeat_host.traces import simulated

DROP = np.random.default_rng(1).normal(np.repeat([8000, 3000], 60), 300).round()


@pytest.fixture
def analyze(tmp_path, capsys, monkeypatch):
    """Runs a method on a table; gives the status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(method, values, options="", header="value"):
        np.savetxt("in.csv", values, "%.10g", ",", header=header, comments="")
        return main(["analyze", method, "in.csv", *options.split()]), *capsys.readouterr()

    return run


def records(out, kind):
    return [record for record in map(json.loads, out.splitlines()) if record["type"] == kind]


@pytest.mark.parametrize(
    ("row", "cell", "status", "words"),
    [
        (10, '""', 2, "--skip-missing"),
        (0, "about 1.5", 2, "--skip-missing"),
        (10, "", 0, "a blank line among the values"),
    ],
)
def test_a_hole_in_a_single_column_never_shifts_the_rows_in_silence(
    tmp_path, capsys, row, cell, status, words
):
    lines = [*map(str, DROP[:row]), cell, *map(str, DROP[row:])]
    (tmp_path / "in.csv").write_text("\n".join(["value", *lines, "", ""]))
    assert main(["analyze", "segments", str(tmp_path / "in.csv")]) == status
    assert capsys.readouterr().err.count(words) == 1


def test_alarm_records_keep_the_rows_of_the_file(analyze):
    values = np.insert(DROP, 10, np.nan)
    status, out, _ = analyze("alarm", values, "--format jsonl --skip-missing")
    [alarm], [summary] = records(out, "alarm"), records(out, "summary")
    assert (status, alarm["index"], alarm["since"], alarm["cause"]) == (0, 63, 61, "jump")
    assert summary["level"] == pytest.approx(3000, abs=300)


@pytest.mark.parametrize(
    "options", ["", "--changes 1", *(f"--search {name} --filter hampel" for name in SEARCHES)]
)
def test_a_change_is_the_first_row_of_its_segment(analyze, options):
    _, out, _ = analyze("segments", DROP, "--format jsonl " + options)
    assert [change["index"] for change in records(out, "change")] == [60]
    assert [(each["index"], each["last"]) for each in records(out, "segment")] == [
        (0, 59),
        (60, 119),
    ]


@pytest.mark.parametrize(
    ("method", "words"), [("alarm", "alarm at row 62: jumped"), ("segments", "rows 60 to 119")]
)
def test_summary_and_plot(analyze, tmp_path, method, words):
    status, out, _ = analyze(method, DROP, "--plot out.svg", header="steps")
    assert (status, words in out) == (0, True)
    assert "in.csv" in (tmp_path / "out.svg").read_text()


def test_several_columns_need_a_choice(analyze):
    table = np.column_stack([np.arange(120), DROP])
    status, _, err = analyze("segments", table, header="a,b")
    assert (status, "--column" in err) == (2, True)
    assert "rows 60 to 119" in analyze("segments", table, "--column b", header="a,b")[1]


def test_a_series_of_zeros_is_told_without_a_level(analyze):
    _, out, _ = analyze("alarm", np.zeros(40))
    assert out.splitlines()[0] == "alarm at row 19: zero since row 0"


def test_a_recording_is_cut_by_its_cadence(analyze, tmp_path):
    trace, _ = simulated.walk(60, 100, pace_change=(30, 130))
    rows = np.concatenate(list(trace.blocks())) * [0.001, *[9.81 / trace.counts_per_g] * 3]
    _, out, _ = analyze("segments", rows, "--format jsonl --plot out.png", header="t,ax,ay,az")
    [change] = records(out, "change")
    assert [change["t"], change["before"], change["after"]] == pytest.approx([30, 100, 130], abs=3)
    assert (tmp_path / "out.png").stat().st_size > 5000


def test_steps_and_heartbeats_are_never_cut_as_one_rhythm(analyze):
    rows = simulated.run_rows(12, rest_s=0, rates_hz=(25, 25))[0]
    status, _, err = analyze("segments", rows, "", header="t,ax,ay,az,ppg")
    assert status == 2 and "--signal steps or --signal pulse" in err
    out = analyze("segments", rows, "--signal steps --format jsonl", header="t,ax,ay,az,ppg")[1]
    assert [each["rate"] for each in records(out, "segment")] == [pytest.approx(160, abs=4)]


@pytest.mark.parametrize(
    ("method", "values", "options", "words"),
    [
        ("alarm", [1, 2, 3], "", "too short"),
        ("segments", [1, 2, 3], "", "too short"),
        ("alarm", [*DROP, np.nan], "", "--skip-missing"),
        ("segments", [*DROP, np.nan], "", "--skip-missing"),
        ("alarm", -DROP, "--as-published", "negative"),
        ("alarm", DROP, "--losses 1,2", "three numbers"),
        ("alarm", DROP, "--history 500", "too short"),
        ("segments", DROP, "--loss absolute", "add --search"),
        ("segments", DROP, "--min-size 0", "at least 1"),
        ("segments", DROP, "--penalty nan", "penalty must be"),
    ],
)
def test_bad_input_gets_one_clear_line(analyze, method, values, options, words):
    status, out, err = analyze(method, values, options)
    assert (status, out) == (2, "")
    assert words in err.splitlines()[-1]
