"""Any bytes give rows or a clear error, and rows depend only on what came before them."""

import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nextbeat_host.errors import InputError
from nextbeat_host.traces import read_table, source
from support.trace_files import read, table, walk_samples

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")

T, XYZ = walk_samples(12, 25)
WAVE = np.sin(7 * T)
FILES = {
    "steps": table("t,ax,ay,az", T, XYZ),
    "no gravity": table("t,ax,ay,az", T, XYZ - XYZ.mean(axis=0)),
    "wraps and restarts": table("ms,x,y,z", (T % 7 * 1000 + 62000).round() % 65536, XYZ),
    "coarse": table("t,x,y,z", T // 1, XYZ),
    "fast": table("t,x,y,z", *walk_samples(3, 700)),
    "late finger": table("t,ppg", T, np.where(T < 4, 0, 1e7 + WAVE)),
    "late light": table("t,red,green,blue", T, (XYZ + 9) * np.where(T < 4, 0.01, 10)[:, None]),
    "events": table("t", T + 0.01 * WAVE),
    "swapped events": table("t", T[np.r_[:100, 110, 101:110, 100, 111:300]]),
    "packets": table("t,x,y,z", T // 0.4 * 0.4 + T % 0.4 / 400, XYZ),
    "recording": '#nextbeat-recording,1\n#settings,{"signal": "pulse", "channels": 1, '
    '"counts_per_g": 0, "period_ms": [270, 1700], "rate_hz": 25}\n'
    + table("t_ms,a,b,c", (T * 1000).round(), XYZ.round()),
}
TOKENS = [
    *["0", "1", "-2.5", "1,5", "1e308", "1e-320", "1e99", "-1e99", "nan", "inf", "", "9.81", "70"],
    *["t", "ax", "ay", "az", "ppg", "x:1", "12:00:01", "2024-02-30", "0001-01-01", "9/9/99", "µs"],
    *[",", ",", ",", ";", "\t", " ", "\n", "\n", "\r", '"', "#", "(", "\0", "\ufeff"],
]
OPTIONS = st.sampled_from(
    [{}, {}, {"signal": "steps"}, {"signal": "pulse"}, {"signal": "events"}, {"rate_hz": 50}]
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def check_result_or_clear_error(folder, content, options):
    try:
        trace, rows = read(folder, content, **options)
        lines = [trace.understood, *trace.warnings]
        assert rows.dtype == np.int64 and rows.shape[1] == 4 and trace.rate_hz > 0
        assert rows[0, 0] >= 0 and np.all(np.diff(rows[:, 0]) >= 0)
        assert np.abs(rows[:, 1:]).max() < 2**23
    except InputError as error:
        lines = [str(error)]
    try:
        with read_table(folder / "trace") as found:
            for row in found.rows(found.numeric_columns):
                assert np.isfinite(row.numbers).all()
    except InputError as error:
        lines.append(str(error))
    assert all(line.isprintable() and len(line) < 1000 for line in lines)


@given(st.sampled_from([b"", b"\x1f\x8b\x08", b"PK\x03\x04", b"\xff\xfe"]), st.binary(), OPTIONS)
def test_any_bytes(folder, start, content, options):
    check_result_or_clear_error(folder, start + content, options)


@settings(max_examples=200)
@given(st.lists(st.sampled_from(TOKENS), max_size=60), OPTIONS)
def test_any_mixture_of_likely_pieces(folder, tokens, options):
    check_result_or_clear_error(folder, "".join(tokens), options)


@settings(max_examples=200)
@given(
    st.sampled_from(["t", "t,ppg", "t,ax,ay,az", "t,red,green,blue"]),
    st.lists(st.sampled_from([0, 0, 0.02, 0.02, 0.02, 1e-300, -0.02, 3, -3, 1e99]), max_size=40),
    st.lists(st.floats() | st.sampled_from([0, 1, 9.8]), min_size=1, max_size=7),
)
def test_any_numbers_under_a_good_header(folder, header, steps, values):
    columns = np.resize(values, (len(steps), header.count(",")))
    check_result_or_clear_error(folder, table(header, np.cumsum(steps), columns), {})


@settings(max_examples=150)
@given(
    st.sampled_from(sorted(FILES)),
    st.sampled_from(["plain", "gzip", "zip"]),
    st.lists(st.tuples(st.integers(-120, 3000), st.integers(0, 255)), max_size=6),
    OPTIONS,
)
def test_any_damage_to_a_good_file(folder, name, packing, damage, options):
    content = FILES[name].encode()[:3000]
    if packing == "gzip":
        content = gzip.compress(content, mtime=0)
    elif packing == "zip":
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr(zipfile.ZipInfo("a.csv"), content, zipfile.ZIP_DEFLATED)
        content = buffer.getvalue()
    content = bytearray(content)
    for place, byte in damage:
        content[place % len(content)] = byte
    check_result_or_clear_error(folder, bytes(content), options)


@pytest.mark.parametrize("name", FILES)
def test_the_first_part_of_a_trace_gives_the_first_part_of_its_rows(folder, name):
    lines = FILES[name].splitlines(keepends=True)
    trace, whole = read(folder, FILES[name])
    for share in (0.2, 0.35, 0.6, 0.75, 0.99):
        if share * len(lines) > 2.2 * (700 if name == "fast" else 25):
            part, rows = read(folder, "".join(lines[: int(share * len(lines))]))
            assert len(rows) >= share * len(whole) - 5
            np.testing.assert_array_equal(rows, whole[: len(rows)])
            assert part.understood == trace.understood


@pytest.mark.parametrize("name", FILES)
def test_rows_do_not_depend_on_how_the_bytes_arrive(folder, name, monkeypatch):
    whole = read(folder, FILES[name])[1]
    monkeypatch.setattr(source, "_CHUNK_BYTES", 37)
    np.testing.assert_array_equal(read(folder, FILES[name])[1], whole)
