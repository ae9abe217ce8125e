import doctest
import json

import numpy as np
import pytest

from nextbeat_host.analysis.drift import changes, follow_drift
from nextbeat_host.cli.main import main
from nextbeat_host.errors import InputError

STEPS = np.random.default_rng(1).normal(np.repeat([0, 4, -1], 200))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-200, 0), (1e307, 0), (-1e-3, 1e6)])
def test_changes_are_found_where_they_began_at_any_scale(scale, offset):
    drift = follow_drift(scale * STEPS + offset)
    assert [change.index for change in drift.changes] == pytest.approx([200, 400], abs=1)
    assert all(0 <= change.detected - change.index < 20 for change in drift.changes)
    assert (drift.changes[0].after - offset) / scale == pytest.approx(4, abs=0.2)
    assert (drift.estimates[-1] - offset) / scale == pytest.approx(-1, abs=0.3)


def test_a_small_step_is_found_beside_a_huge_one_and_a_wild_value():
    values = np.concatenate([STEPS, STEPS[:200] + 1e4])
    values[100] = 1e9
    found = [change.index for change in follow_drift(values).changes]
    assert found == pytest.approx([200, 400, 600], abs=1)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(size=3000),
        lambda rng: rng.standard_t(2, 3000),
        lambda rng: rng.random(3000) < 0.008,
        lambda rng: rng.poisson(0.5, 3000),
        lambda rng: np.zeros(50),
        lambda rng: np.full(50, 1e300),
    ],
)
def test_a_steady_series_has_no_change(draw):
    assert follow_drift(draw(np.random.default_rng(2))).changes == []


def test_a_stated_range_gives_the_slower_published_cut():
    own, published = follow_drift(STEPS), follow_drift(STEPS, value_range=(-10, 10))
    assert own.changes[0].index == published.changes[0].index
    assert own.changes[0].detected < published.changes[0].detected


@pytest.mark.parametrize(
    ("values", "message"), [([1, 2], "20 values or more"), ([1] * 30 + [np.nan], "value 30")]
)
def test_an_unusable_series_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        follow_drift(values)


def test_the_documented_example():
    result = doctest.testmod(changes)
    assert result.attempted and not result.failed


@pytest.fixture
def series_file(tmp_path):
    path = tmp_path / "series.csv"
    path.write_text("value\n" + "".join(f"{value}\n" for value in STEPS))
    return str(path)


def test_the_command_prints_changes_estimates_and_a_summary(series_file, capsys):
    assert main(["analyze", "drift", series_file, "--format", "jsonl", "--estimates"]) == 0
    *records, summary = map(json.loads, capsys.readouterr().out.splitlines())
    assert [r["index"] for r in records if r["type"] == "change"] == pytest.approx(
        [200, 400], abs=1
    )
    assert [r["index"] for r in records if r["type"] == "estimate"] == list(range(600))
    assert summary["estimate"] == pytest.approx(-1, abs=0.3)


def test_the_command_speaks_to_people_and_draws(series_file, tmp_path, capsys):
    assert main(["analyze", "drift", series_file, "--plot", str(tmp_path / "drift.png")]) == 0
    assert capsys.readouterr().out.count("change at row") == 2
    assert (tmp_path / "drift.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("option", [["--range", "5"], ["--range", "5:1"], ["--delta", "2"]])
def test_a_bad_option_is_named(series_file, option, capsys):
    assert main(["analyze", "drift", series_file, *option]) == 2
    assert option[0][2:] in capsys.readouterr().err.splitlines()[-1]
