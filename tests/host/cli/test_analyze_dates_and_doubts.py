"""What every method shares (dates, safe inputs), and the warnings of drift and counts."""

import csv
import json
import os
import re
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pytest

from nextbeat_host.cli.main import main

DROP = np.random.default_rng(1).normal(np.repeat([8000, 3000], 60), 300).round()
DAYS = [str(date(2024, 1, 1) + timedelta(day)) for day in range(120)]
RATES = "--slots 20 --tpr 0.9,0.8 --fpr 0.02,0.05"


@pytest.fixture
def analyze(tmp_path, capsys, monkeypatch):
    """Runs a method on named columns; gives standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(command, **columns):
        write("in.csv", **columns)
        method, *options = command.split()
        assert main(["analyze", method, "in.csv", *options]) == 0
        return capsys.readouterr()

    return run


def write(path, **columns):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])


def records(out):
    return [json.loads(line) for line in out.splitlines()]


@pytest.mark.parametrize("method", ["drift", "alarm", "segments"])
def test_every_row_has_its_date_in_every_format(analyze, tmp_path, method):
    columns = {"when": DAYS, "steps": np.where(np.arange(120) == 9, np.nan, DROP)}
    command = f"{method} --skip-missing"
    assert "60 (2024-03-01)" in analyze(f"{command} --plot out.svg", **columns).out
    assert "2024-0" in (tmp_path / "out.svg").read_text()
    lines = analyze(f"{command} --format csv", **columns).out.splitlines()
    found = [*records(analyze(f"{command} --format jsonl", **columns).out), *csv.DictReader(lines)]
    pairs = [
        (DAYS[int(record[row])], record["date" if row == "index" else f"{row}_date"])
        for record in found
        for row in ("index", "since", "detected", "last")
        if record.get(row)
    ]
    assert len(pairs) >= 4
    assert all(expected == given for expected, given in pairs)


@pytest.mark.parametrize(
    ("columns", "shown"),
    [
        ({"Year": range(1871, 1991)}, "60 (1931)"),
        ({"month": [f"{2000 + n // 12}-{n % 12 + 1:02}" for n in range(120)]}, "60 (2005-01)"),
        ({"day": [f"{day[8:]}/{day[5:7]}/2024" for day in DAYS]}, "60 (01/03/2024)"),
        ({"Date": DAYS, "Time": ["08:30"] * 120}, "60 (2024-03-01 08:30)"),
        ({"t": range(120)}, "rows 60 to 119:"),
    ],
)
def test_dates_are_given_as_the_file_writes_them(analyze, columns, shown):
    assert shown in analyze("segments", **columns, flow=DROP).out


@pytest.mark.parametrize(
    "form", ["2024-03-01 08:00:0{}", "2024-03-01 08:00:0{}+02:00", "08:00:0{}"]
)
def test_a_track_keeps_its_dates(analyze, form):
    times = [form.format(second) for second in (0, 2, 1)]
    out, _ = analyze("track --format jsonl", time=times, x=[0, 2, 1], y=[0, 0, 0])
    assert [record["date"] for record in records(out)[:-1]] == sorted(times)


@pytest.mark.parametrize(
    "command",
    [
        "alarm a.svg --plot a.svg",
        "drift a.svg --plot ./a.svg",
        "segments link.csv --plot a.svg",
        "counts other.csv --slots 9 --labelled a.svg --plot hard.png",
        "track other.csv --beacons a.svg --plot a.svg",
    ],
)
def test_a_plot_never_overwrites_an_input(tmp_path, monkeypatch, capsys, command):
    monkeypatch.chdir(tmp_path)
    write("a.svg", value=DROP)
    os.symlink("a.svg", "link.csv")
    os.link("a.svg", "hard.png")
    before = (tmp_path / "a.svg").read_bytes()
    assert main(["analyze", *command.split()]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert (tmp_path / "a.svg").read_bytes() == before


def test_nor_the_file_behind_standard_input(tmp_path):
    path = tmp_path / "a.svg"
    write(path, value=DROP)
    script = "import sys; from nextbeat_host.cli.main import main; sys.exit(main(sys.argv[1:]))"
    with path.open() as file:
        command = [sys.executable, "-c", script, "analyze", "drift", "-", "--plot", path]
        assert subprocess.run(command, stdin=file, check=False).returncode == 2
    assert path.read_text().startswith("value")


def noise(count):
    return np.random.default_rng(2).standard_normal(count)


def test_drift_says_that_a_step_was_too_brief_for_it(analyze):
    out, err = analyze(
        "drift", year=range(1871, 1971), flow=noise(100) - 1.5 * (np.arange(100) >= 28)
    )
    assert "changes: 0" in out
    assert re.search(r"near row 2[789] \((1898|1899|1900)\)", err)
    assert all(words in err for words in ("ADWIN", "analyze segments"))


def test_drift_says_that_its_changes_are_one_trend(analyze):
    _, err = analyze("drift", value=0.1 * np.arange(600) + noise(600))
    assert all(words in err for words in ("gradual", "ADWIN", "analyze segments"))


@pytest.mark.parametrize(
    "values", [noise(500), np.full(50, 0.1), np.arange(500) // 100 * 3 + noise(500), 1e90 * DROP]
)
def test_drift_has_no_doubt_of_steady_values_or_true_stairs(analyze, values):
    assert "ADWIN" not in analyze("drift", value=values).err


def counters(seed=3):
    rng = np.random.default_rng(seed)
    events = rng.poisson(3, 120)
    a, b = (
        rng.binomial(events, tpr) + rng.binomial(20 - events, fpr)
        for tpr, fpr in ((0.9, 0.02), (0.8, 0.05))
    )
    return {"true": events, "a": a, "b": b}


def test_sound_counters_get_their_dates_and_no_warning(analyze):
    out, err = analyze(f"counts {RATES} --format jsonl", when=DAYS, **counters())
    assert (records(out)[-1]["date"], records(out)[-1]["last_date"]) == (DAYS[0], DAYS[-1])
    assert len(err.splitlines()) == 1
    write("labelled.csv", **counters(seed=4))
    assert (
        "information" not in analyze("counts --slots 20 --labelled labelled.csv", **counters()).err
    )


@pytest.mark.parametrize(
    ("options", "b", "words"),
    [
        ("--slots 20 --tpr 0.9,0.16 --fpr 0.02,0.15", counters(9)["b"], "b says nothing"),
        (RATES, [0] * 120, "b carries no information: it reads 0"),
        (RATES, [3] * 120, "b carries no information: it reads 3"),
        (RATES, counters(9)["b"], "one may carry no information"),
        ("--slots 20 --labelled in.csv", counters(9)["b"], "b carries no information that 120"),
    ],
    ids=["rates nearly equal", "dead", "stuck", "of other events", "labelled"],
)
def test_counts_warns_of_a_counter_without_information(analyze, options, b, words):
    assert words in analyze(f"counts {options}", **{**counters(), "b": b}).err


def test_a_series_that_is_newest_first_gets_a_warning(analyze):
    assert "backwards" in analyze("drift", date=DAYS[::-1], steps=DROP).err
    hours = [f"{hour % 24:02}:00:00" for hour in range(120)]
    assert "backwards" not in analyze("drift", time=hours, steps=DROP).err
