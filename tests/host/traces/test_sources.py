"""Archives, pipes, video, and the limits."""

import gzip
import io
import os
import sys
import tracemalloc
import zipfile
from fractions import Fraction

import numpy as np
import pytest

from nextbeat_host.errors import InputError, UnavailableError
from nextbeat_host.traces import open_trace, read_table
from support.trace_files import expected_rows, read, rows_of, table, walk_samples

T, XYZ = walk_samples()
PLAIN = table("t,ax,ay,az", T, XYZ).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def phyphox(quantity, unit, values):
    return table(
        ",".join(['"Time (s)"', *(f'"{quantity} {a} ({unit})"' for a in "xyz")]), T, values
    )


PACKED = {
    "plain": PLAIN,
    "gzip": gzip.compress(PLAIN),
    "phyphox": zipped({"meta/time.csv": "a,b\n1,2\n", "Raw Data.csv": PLAIN}),
    "phyphox, several sensors": zipped(
        {
            "a.csv": phyphox("Gyroscope", "rad/s", XYZ * 2),
            "b.csv": phyphox("Acceleration", "m/s^2", XYZ),
            "c.csv": phyphox("Magnetic field", "µT", XYZ * 3),
        }
    ),
    "Sensor Logger": zipped(
        {
            "Annotation.csv": "",
            "Accelerometer.csv": table("time,x,y,z", T, XYZ - XYZ.mean(axis=0)),
            "Gravity.csv": table("time,x,y,z", T, XYZ * 0 + [0, 0, 9.8]),
            "TotalAcceleration.csv": table("time,x,y,z", T, XYZ),
        }
    ),
}


@pytest.mark.parametrize("kind", PACKED)
@pytest.mark.parametrize("piped", [False, True])
def test_archives_and_standard_input_can_be_read_twice(tmp_path, monkeypatch, kind, piped):
    (tmp_path / "file").write_bytes(PACKED[kind])
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(PACKED[kind])))
    trace = open_trace("-" if piped else tmp_path / "file")
    for _ in range(2):
        np.testing.assert_array_equal(rows_of(trace), expected_rows(T, XYZ))


def test_a_cut_gzip_gives_what_it_holds(tmp_path):
    trace, rows = read(tmp_path, PACKED["gzip"][:-300])
    assert 100 < len(rows) < len(T)
    np.testing.assert_array_equal(rows[:-1], expected_rows(T, XYZ)[: len(rows) - 1])
    assert "the archive is cut short" in trace.warnings[0]


REFUSED = {
    "longer than 65536": lambda: gzip.compress(b"0" * 20_000_000, 1),
    "over 200 times": lambda: zipped({"a.csv": PLAIN + b"\n" * 20_000_000}),
    "unpacks to": lambda: gzip.compress(PLAIN + (b"6,1,2,9" + b" " * 60_000 + b"\n") * 300),
    "no usable row": lambda: PLAIN + b"\n" * 300_000,
    "first 2.00 lines hold no table": lambda: b"words\n" * 100_000,
    "longest gap is 48 hours": lambda: PLAIN + b"200000,1,2,9\n200000.02,1,2,9\n",
    "damaged": lambda: PACKED["gzip"][:-8] + bytes(8),
    "spreadsheet": lambda: zipped({"xl/workbook.xml": ""}),
    "0 CSV files": lambda: zipped({"a.png": ""}),
    "2 of the tables": lambda: zipped({"a.csv": PLAIN, "b.csv": PLAIN}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_past_a_limit_the_file_is_refused(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, REFUSED[message]())


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match=r"^nope\.csv: there is no such file"):
        open_trace(tmp_path / "nope.csv")
    with pytest.raises(InputError, match=r"folder|Permission"):
        open_trace(tmp_path)


def test_memory_does_not_grow_with_the_trace(tmp_path):
    peaks = []
    for seconds in (600, 6000):  # the shorter already fills the reader's buffers
        (tmp_path / "long").write_text(table("t,ax,ay,az", *walk_samples(seconds)))
        tracemalloc.start()
        assert sum(map(len, open_trace(tmp_path / "long").blocks())) == seconds * 50
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_table_gives_numbers_texts_and_places(tmp_path):
    text = 'Tracks\nID;T;X (m)\n"a;1";0;1,5\nb;1;\n\n007;2;-3\n'
    (tmp_path / "table").write_text(text, encoding="utf-16")
    with read_table(tmp_path / "table") as found:
        assert (found.columns, found.has("id"), found.has("y")) == (
            ("ID", "T", "X (m)"),
            True,
            False,
        )
        rows = list(found.rows(["x", "t"], ["id"]))
        assert rows == [(0, 3, (1.5, 0), ("a;1",)), (2, 6, (-3, 2), ("007",))]
        assert found.skipped_rows == 1
        with pytest.raises(InputError, match="table: there is no column 'y'"):
            next(found.rows(["y"]))


def test_a_missing_first_value_is_not_taken_for_the_header(tmp_path):
    (tmp_path / "table").write_text("value\nn/a\n#DIV/0!\n3\n4\n")
    with read_table(tmp_path / "table") as found:
        assert [(row.position, *row.numbers) for row in found.rows(["value"])] == [(2, 3), (3, 4)]


@pytest.mark.skipif(os.name != "posix", reason="needs a pipe that does not block")
def test_a_pipe_is_served_row_by_row(monkeypatch):
    out, into = os.pipe()
    os.set_blocking(out, False)  # a read that would wait ends the stream, and so fails the test
    with open(out) as stdin, open(into, "wb", buffering=0) as pipe:
        monkeypatch.setattr(sys, "stdin", stdin)
        pipe.write(b"t,x\n0,0\n")
        with read_table("-") as found:
            rows = found.rows(["t", "x"])
            for n in range(4):
                assert next(rows).numbers == (n, 2 * n)
                pipe.write(b"%d,%d\n" % (n + 1, 2 * n + 2))


def test_a_video_gives_its_colours_at_its_real_frame_times(tmp_path):
    av = pytest.importorskip("av")
    rng = np.random.default_rng(1)
    times_ms = np.cumsum(rng.choice([33, 34, 50], 120))
    red = 200 + 4 * np.sin(2 * np.pi * 1.2 * times_ms / 1000)
    with av.open(tmp_path / "finger.mp4", "w") as video:
        stream = video.add_stream("libx264", rate=30, options={"crf": "10", "preset": "veryfast"})
        stream.width, stream.height, stream.codec_context.time_base = 480, 64, Fraction(1, 1000)
        for t_ms, level in zip(times_ms, red, strict=True):
            pixels = np.array([level, 60, 20]) + rng.normal(0, 2, (64, 480, 1))
            frame = av.VideoFrame.from_ndarray(pixels.round().astype(np.uint8), format="rgb24")
            frame.pts, frame.time_base = int(t_ms), Fraction(1, 1000)
            video.mux(stream.encode(frame))
        video.mux(stream.encode())
    trace = open_trace(tmp_path / "finger.mp4")
    rows = rows_of(trace)
    assert (trace.signal, trace.channels) == ("pulse", 3)
    np.testing.assert_array_equal(rows[:, 0], times_ms - times_ms[0])
    np.testing.assert_allclose(rows[:, 1:].mean(axis=0) / 256, [200, 60, 20], atol=3)
    assert np.corrcoef(rows[:, 1], red)[0, 1] > 0.95
    with pytest.raises(InputError, match="cannot be decoded"):
        read(tmp_path, (tmp_path / "finger.mp4").read_bytes()[:2000])


def test_a_video_without_its_extra_names_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(UnavailableError, match=r"\[video\]"):
        read(tmp_path, b"\0\0\0\x18ftypmp42")
