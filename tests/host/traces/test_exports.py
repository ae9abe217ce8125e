"""One real walk as apps and boards write it, through the command line."""

import csv
import json
import re

import numpy as np
import pytest

from nextbeat_host.cli.main import main
from nextbeat_host.traces import ReadOptions, open_trace
from support.trace_files import G, rows_of


@pytest.fixture
def replay(shared_data, capsys):
    def run(name, *options):
        status = main(["replay", str(shared_data / "exports" / name), "--format=jsonl", *options])
        out, err = capsys.readouterr()
        return status, json.loads(out.splitlines()[-1])["count"] if out else None, err

    return run


def test_the_plain_file_has_its_34_steps(replay):
    assert replay("plain.csv")[:2] == (0, pytest.approx(34, abs=2))


@pytest.mark.parametrize(
    ("command", "within", "said"),
    [
        ("phyphox.csv", 1, "in m/s^2"),
        ("phyphox_decimal_comma.csv", 1, "decimal commas"),
        ("phyphox_no_gravity.csv", 3, "without gravity"),
        ("sensor_logger.csv", 1, "seconds_elapsed"),
        ("physics_toolbox.csv", 1, "skipped 1 row"),
        ("raw_counts.csv", 1, "8192/g"),
        ("headerless.csv", 1, "columns 3, 4, 5"),
        ("ticks_wrap.csv", 1, "time in us"),
        ("serial_log.txt", 1, "the last line is cut short: line 2005"),
        ("no_time.csv --rate 100", 1, "time from --rate"),
    ],
)
def test_each_export_gives_the_count_of_the_plain_file(replay, command, within, said):
    status, count, err = replay(*command.split())
    assert (status, count) == (0, pytest.approx(replay("plain.csv")[1], abs=within))
    assert said in err


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("no_time.csv", "--rate"),
        ("rates_not_waveform.csv", "2 samples a second are too few for a pulse waveform"),
    ],
)
def test_an_unusable_export_gets_one_line_and_status_2(replay, name, message):
    status, count, err = replay(name)
    assert (status, count, err.count("\n")) == (2, None, 1)
    assert message in err


@pytest.mark.parametrize(("signal", "gain"), [("steps", 4096 / G), ("pulse", 256)])
def test_real_recordings_are_read_as_numpy_reads_them(shared_data, signal, gain):
    paths = [p for p in (shared_data / signal).glob("*.csv.gz") if len(p.suffixes) == 2]
    assert len(paths) > 10
    for path in sorted(paths)[::3]:
        trace = open_trace(path, ReadOptions(signal=signal))
        expected = np.loadtxt(path, delimiter=",", skiprows=1) * [1000, gain, gain, gain]
        assert np.abs(rows_of(trace) - expected).max() < 0.51, path.name
        assert trace.warnings == [], path.name


def test_each_file_from_the_field_gives_its_expected_result(shared_data, capsys):
    with (shared_data / "field" / "expected.csv").open() as listing:
        cases = list(csv.DictReader(listing))
    assert len(cases) >= 29
    for case in cases:
        path = shared_data / "field" / case["file"]
        status = main(["replay", str(path), "--format=jsonl", *case["options"].split()])
        out, err = capsys.readouterr()
        if case["expect"] == "refuse":
            cause = err.replace(case["file"], "")
            assert status == 2 and re.search(case["low"], cause, re.IGNORECASE), err
            continue
        assert status == 0, err
        records = [json.loads(line) for line in out.splitlines()]
        rates = [record["rate"] for record in records if record["type"] == "beat"]
        result = records[-1]["count"] if case["expect"] == "steps" else np.median(rates)
        assert float(case["low"]) <= result <= float(case["high"]), err
