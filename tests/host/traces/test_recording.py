from pathlib import Path

import numpy as np
import pytest

from nextbeat.records import WRAP
from nextbeat_host.errors import InputError
from nextbeat_host.settings import Settings
from nextbeat_host.traces import ReadOptions, RecordingWriter, open_trace, recorded_records
from support.trace_files import read, rows_of

SAMPLE = Path(__file__).parents[2] / "samples" / "recording_v1.csv"
SETTINGS = Settings("steps", 3, 8192, (220, 1100), particles=48, seed=7)


def test_rows_come_back_exactly_while_the_file_is_still_open(tmp_path):
    rng = np.random.default_rng(1)
    ticks = np.cumsum(np.append(0, rng.integers(0, 40, 499)))
    values = rng.integers(-(2**23) + 1, 2**23, (500, 3))
    with RecordingWriter(tmp_path / "r.csv", SETTINGS, rate_hz=50) as out:
        out.write_rows(np.column_stack([(ticks + WRAP - 3000) % WRAP, values]))
        out.write_record((3, 1200, 0))
        trace = open_trace(tmp_path / "r.csv")
        np.testing.assert_array_equal(rows_of(trace), np.column_stack([ticks, values]))
    assert (trace.settings, trace.counts_per_g, trace.warnings) == (SETTINGS, 8192, [])
    assert trace.origin_s == (WRAP - 3000) / 1000
    assert list(recorded_records(tmp_path / "r.csv")) == [(3, 1200, 0)]


def test_an_existing_file_is_kept_unless_asked(tmp_path):
    (tmp_path / "r.csv").write_text("precious")
    with pytest.raises(InputError, match="exists"):
        RecordingWriter(tmp_path / "r.csv", SETTINGS, rate_hz=50)
    assert (tmp_path / "r.csv").read_text() == "precious"
    RecordingWriter(tmp_path / "r.csv", SETTINGS, rate_hz=50, overwrite=True).close()
    with pytest.raises(InputError, match="no samples"):
        open_trace(tmp_path / "r.csv")


def test_the_stored_sample_of_version_1_opens():
    trace = open_trace(SAMPLE)
    assert (trace.settings, trace.origin_s) == (SETTINGS, 1.2)
    assert rows_of(trace).tolist() == [[0, 12, -40, 8190], [20, 15, -38, 8260], [900, 9, -41, 8101]]
    assert list(recorded_records(SAMPLE)) == [(5, 2100, 880)]


def test_a_cut_last_line_is_left_out_even_if_it_looks_whole(tmp_path):
    trace, rows = read(tmp_path, SAMPLE.read_text() + "2120,9,-41,81")
    assert (len(rows), trace.skipped_rows) == (3, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("recording,1", "recording,3", "upgrade nextbeat"),
        ('"seed"', '"sed"', "settings on line 2"),
        ("8192", '"many"', "settings on line 2"),
        ('"channels": 3', '"channels": 9', "settings on line 2"),
    ],
)
def test_a_newer_or_damaged_heading_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SAMPLE.read_text().replace(old, new))


def test_the_stored_sample_of_two_sensors_opens_in_the_order_it_was_fed():
    path = SAMPLE.with_name("recording_v2.csv")
    trace = open_trace(path)
    assert trace.settings == Settings("both", 1, 8192, (270, 1700), particles=48, seed=7)
    assert (trace.signal, trace.has_both, trace.origin_s) == ("both", True, 536870.89)
    ticks_and_sensors = [[10, 0], [30, 0], [0, 1], [40, 1], [950, 0], [942, 1]]
    assert rows_of(trace)[:, [0, 4]].tolist() == ticks_and_sensors
    assert list(recorded_records(path)) == [(5, 536871840, 920), (21, 536871832, 902)]
    steps, pulse = (open_trace(path, ReadOptions(signal=name)) for name in ("steps", "pulse"))
    assert (rows_of(steps)[:, 1].tolist(), steps.channels, steps.period_ticks) == (
        [12, 15, 9],
        3,
        None,
    )
    assert (rows_of(pulse)[:, 1].tolist(), pulse.has_both) == ([110004, 110031, 110020], True)
