import ast
import csv
import doctest
import json
import re
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import nextbeat_host as nb
from nextbeat_host.cli.main import main
from nextbeat_host.errors import InputError
from nextbeat_host.one_call import calls
from nextbeat_host.one_call.terms import in_python_terms
from nextbeat_host.traces import names, simulated

ROWS, STEPS_S, BEATS_S = simulated.run_rows(50, rates_hz=(25, 25), rest_s=20)
ROWS = ROWS.round(3)
T, XYZ, LIGHT = ROWS[:, 0], ROWS[:, 1:4], ROWS[:, 4]


@pytest.fixture
def path(tmp_path):
    np.savetxt(tmp_path / "run.csv", ROWS, "%.3f", ",", header="t,ax,ay,az,ppg", comments="")
    return tmp_path / "run.csv"


def test_the_docstrings_examples():
    assert doctest.testmod(calls) == (0, 4)


@pytest.mark.parametrize("signal", ["steps", "pulse"])
def test_arrays_and_a_path_give_the_records_of_replay(path, capsys, signal):
    assert main(["replay", str(path), "--signal", signal, "--format", "jsonl", "--events"]) == 0
    *printed, summary = map(json.loads, capsys.readouterr().out.splitlines())
    call, values = getattr(nb, signal), XYZ if signal == "steps" else LIGHT
    more = {} if signal == "steps" else {"acceleration": XYZ.tolist()}
    for result in (
        call(path),
        call(values, t=[datetime(2026, 1, 1) + timedelta(seconds=s) for s in T], **more),
        call(values, t=T, **more),
        call(values.T.tolist(), 25, **more),
        call(values, t=T * 1000, units="ms", **more),
        call(
            values,
            t=np.datetime64("2026-01-01") + np.arange(len(T)) * np.timedelta64(40, "ms"),
            **more,
        ),
    ):
        assert result.records[:-1] == printed
        assert (result.count, result.rate) == (summary["count"], summary["rate"])


def test_steps_and_their_predictions_are_near_the_truth():
    walk = nb.steps(XYZ, rate_hz=25)
    assert (walk.count, walk.rate) == pytest.approx((len(STEPS_S), 160), abs=3)
    assert np.median(np.abs(walk.times[:, None] - STEPS_S).min(axis=1)) < 0.06
    assert np.mean((walk.low[:-1] <= walk.times[1:]) & (walk.times[1:] <= walk.high[:-1])) > 0.8
    assert np.nanmean(walk.intervals) == pytest.approx(60 / 160, rel=0.02)
    assert re.fullmatch(r"<\d+ steps in 50 s, 1\d\d steps/min>", repr(walk))
    assert walk.score(STEPS_S)["f1"] > 0.95


def test_acceleration_at_a_rate_of_its_own_keeps_the_pulse_right():
    rows, _, beats_s = simulated.run_rows(70, rates_hz=(32, 64), rest_s=10)
    heart = nb.pulse(rows[:, 4], 64, acceleration=rows[::2, 1:4], acceleration_hz=32)
    assert heart.score(beats_s)["right"] > 0.7 > nb.pulse(rows[:, 4], 64).score(beats_s)["right"]
    assert heart.rate == pytest.approx(np.nanmedian(heart.rates))
    assert np.isnan(heart.rates[0]) and len(heart.rates) == len(heart.rate_times) > 30
    assert heart.smoothed.any() and np.isnan(heart.intervals[heart.smoothed]).all()


def test_pandas_columns():
    pd = pytest.importorskip("pandas")
    table = pd.DataFrame(ROWS, columns=["t", "x", "y", "z", "ppg"]).convert_dtypes()
    dates = pd.Timestamp("2026-01-01", tz="Europe/Paris") + pd.to_timedelta(T, "s").round("ms")
    expected = nb.steps(XYZ, t=T).records
    for t in (table["t"], dates, pd.Series(dates)):
        assert nb.steps(table[["x", "y", "z"]], t=t).records == expected
    table.loc[7, "ppg"] = pd.NA
    with pytest.warns(UserWarning, match="row 7"):
        assert nb.pulse(table["ppg"][:500], 25).rate == pytest.approx(75, abs=3)


def test_nothing_found_warns_and_says_why():
    with pytest.warns(UserWarning, match="constant") as caught:
        heart = nb.pulse([7] * 500, 25)
    assert "--" not in str(caught[0].message) and caught[0].filename == __file__
    assert (heart.rate, len(heart.times)) == (None, 0)
    assert repr(heart) == "<0 beats in 20 s, no reading: flat>"


@pytest.mark.parametrize("top", [255, 4095, 65520, 65535, 262136, 262143, 16777215])
def test_light_at_a_converters_full_scale_is_saturated(top):
    with pytest.warns(UserWarning, match="constant"):
        assert [nb.pulse([v] * 150, 25).reason for v in (top, top - 2)] == ["saturated", "flat"]


def test_missing_light_is_not_laid_to_the_acceleration():
    light = np.where(np.arange(200) == 70, np.nan, LIGHT[:200])
    with pytest.warns(UserWarning):
        heart = nb.pulse(light, 25, acceleration=XYZ[:200])
    assert heart.warnings == ["light: skipped 1 row: row 70 (not finite)"]


def test_files_are_written_but_never_over_the_input(path, tmp_path):
    heart = nb.pulse(path)
    heart.write_report(tmp_path / "run.html", truth=BEATS_S)
    assert "true rate" in (tmp_path / "run.html").read_text("utf-8")
    heart.write_beats(tmp_path / "beats.csv")
    rows = csv.DictReader((tmp_path / "beats.csv").read_text().splitlines())
    assert [float(row["t"]) for row in rows] == heart.times.tolist()
    (tmp_path / "link.html").symlink_to(path)
    for write in (heart.write_report, heart.write_beats):
        with pytest.raises(InputError, match="is an input"):
            write(tmp_path / "link.html")


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: nb.steps(XYZ), "either t, .* or rate_hz"),
        (lambda: nb.steps(XYZ, 25, t=T), "either t, .* or rate_hz"),
        (lambda: nb.steps(XYZ, T), "times as t"),
        (lambda: nb.steps(XYZ, -1), "^rate_hz is samples a second"),
        (lambda: nb.steps(XYZ, "25"), "^rate_hz must be one number"),
        (lambda: nb.steps(XYZ, t=T[1:]), "^t must have a time for each"),
        (lambda: nb.steps(XYZ, t=T * 1000), "give `units` or rate_hz"),
        (lambda: nb.steps(LIGHT, 25), "^acceleration must have 3 columns"),
        (lambda: nb.steps(ROWS[:, :4], 25), "looks like times"),
        (lambda: nb.steps([[1, 2, 3], [1]], 25), "^acceleration must be numbers"),
        (lambda: nb.steps(XYZ, 25, units="feet"), "^`units` does not know 'feet'"),
        (lambda: nb.steps(XYZ, 25, period=0.5), "^period must be"),
        (lambda: nb.steps(XYZ, 25, period=(2, 1)), r"^period=\(LOW, HIGH\) needs"),
        (lambda: nb.steps(XYZ, 25, particles=1), "^particles must be from"),
        (lambda: nb.steps(XYZ, 25, seed=0.5), "^seed must be a whole number"),
        (lambda: nb.pulse([], 25), "^light must have a row"),
        (lambda: nb.pulse(None, 25), "^light must"),
        (lambda: nb.pulse(LIGHT * 1j, 25), "^light must be numbers"),
        (lambda: nb.pulse(LIGHT, 25, acceleration=XYZ[::2]), "give acceleration_hz"),
        (lambda: nb.pulse(LIGHT, 25, acceleration=XYZ * np.nan), "acceleration: it has no usable"),
        (lambda: nb.pulse("a.csv", acceleration=XYZ), "^acceleration goes with arrays"),
    ],
)
def test_errors_name_the_argument(call, complaint):
    with pytest.raises(InputError, match=complaint) as caught:
        call()
    assert "--" not in str(caught.value)


def test_no_message_of_the_readers_keeps_a_flag():
    texts = [
        node.value
        for file in Path(names.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    flagged = [text for text in texts if re.search(r"--[a-z]", text)]
    left = {flag for text in flagged for flag in re.findall(r"--[a-z]+", in_python_terms(text))}
    assert len(flagged) > 30
    assert left <= {"--force"}  # the writer's
    said = "a--rate.csv: its '--rate' isn't a time: give --units ms or --rate"
    assert (
        in_python_terms(said)
        == """a--rate.csv: its '--rate' isn't a time: give units="ms" or rate_hz"""
    )


def test_the_import_and_the_help_load_nothing_heavy():
    code = "import sys, nextbeat_host.cli.main as m; m.build_parser(None); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "nextbeat_host" in loaded.split() and "numpy" not in loaded.split()
