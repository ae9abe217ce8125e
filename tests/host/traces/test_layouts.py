"""Every way of writing one walk gives the same integer rows."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest

from nextbeat_host.errors import InputError
from nextbeat_host.traces import trace_from_arrays
from support.trace_files import G, expected_rows, read, rows_of, table, walk_samples

T, XYZ = walk_samples()
PLAIN = table("t,ax,ay,az", T, XYZ)
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")
SAMPLES = list(zip(T, *XYZ.T, strict=True))
MS = np.rint(T * 1000)
COUNTS = np.rint(XYZ / G * 8192)
ZEROS = np.zeros_like(XYZ)


def dates(form, cut=None):
    start = datetime(2024, 3, 9, 23, 59, 57)
    return [(start + timedelta(seconds=t)).strftime(form)[:cut] for t in T]


def grouped(column):
    return [f"{value:,.0f}" for value in column]


SAME_WALK = {
    "plain": PLAIN,
    "no last line end": PLAIN.strip(),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "utf-8 with a mark": PLAIN.encode("utf-8-sig"),
    "utf-16": PLAIN.encode("utf-16"),
    "utf-16 without a mark": PLAIN.encode("utf-16-be"),
    "utf-32": PLAIN.encode("utf-32"),
    "code page": table("Zeit (µs),x (m/s²),y (m/s²),z (m/s²)", MS * 1e3, XYZ).encode("cp1252"),
    "upper case": PLAIN.upper(),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "  "),
    "padded": PLAIN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted decimal commas": re.sub(r"[^;\n]+", r'"\g<0>"', EUROPEAN).replace(";", ","),
    "minus signs": PLAIN.replace("-", "\N{MINUS SIGN}"),
    "empty rows": PLAIN.replace("\n", "\n,,,\n\n"),
    "trailing separators": PLAIN.replace("\n", ",,\n"),
    "title": "sep=,\nMy walk,,,\nExported,2024-03-09,,\n\n" + PLAIN,
    "long boot log": "".join(f"I ({n}) boot: segment {n % 7} ok\n" for n in range(300)) + PLAIN,
    "numpy's header": "# " + PLAIN,
    "row of units": table("time,x,y,z\nms,g,g,g", MS, XYZ / G),
    "pandas' index": table(",t,ax,ay,az", np.arange(len(T)), T, XYZ),
    "axes in another order": table("az,t,label,ay,ax", XYZ[:, 2], T, ["a"] * len(T), XYZ[:, 1::-1]),
    "gyroscope first": table("millis,gx,gy,gz,accX,accY,accZ", MS, ZEROS, XYZ),
    "unstated g": table("t,ax,ay,az", T, XYZ / G),
    "unstated mg": table("t,ax,ay,az", T, XYZ / G * 1000),
    "unstated ms": table("t,x,y,z", MS + 1_700_000_000_000, XYZ),
    "unstated us": table("t,x,y,z", MS * 1e3, XYZ),
    "Bangle.js": table("Time (ms),X,Y,Z,Total", MS, COUNTS, np.linalg.norm(COUNTS, axis=1)),
    "thousands": table("ms;X;Y;Z", grouped(MS), *map(grouped, COUNTS.T), separator=";"),
    "Physics Toolbox": table("time,ax,ay,az,gFx,gFy,gFz", dates("%H:%M:%S:%f", -3), ZEROS, XYZ / G),
    "Sensor Logger after a spreadsheet": table(
        "time,seconds_elapsed,z,y,x", ["1.7E+18"] * len(T), T, XYZ[:, ::-1]
    ),
    "ISO dates": table("date,x,y,z", dates("%Y-%m-%dT%H:%M:%S.%f+01:00"), XYZ),
    "dates and tabs": table("date\tx\ty\tz", dates("%Y-%m-%d %H:%M:%S.%f"), XYZ, separator="\t"),
    "American dates": table("date,x,y,z", dates("%m/%d/%Y %I:%M:%S.%f %p"), XYZ),
    "German dates": table("Zeit,x,y,z", dates("%d.%m.%Y %H:%M:%S.%f"), XYZ),
    "dates that a spreadsheet cut to tenths": table("time,x,y,z", dates("%M:%S.%f", -5), XYZ),
    "whole seconds": table("time,x,y,z", dates("%Y-%m-%d %H:%M:%S"), XYZ),
    "a spreadsheet's days": table("time,x,y,z", 45360.5 + T / 86400, XYZ),
    "16-bit wrap": table("ticks_ms,x,y,z", (MS + 62_000) % 65536, XYZ),
    "signed wrap": table("micros,x,y,z", (MS * 1e3 - 3e6) % 2**32 - 2**31, XYZ),
    "no header": table("", MS * 1e6 + 3.76e11, np.full(len(T), 3), XYZ),
    "no header, row numbers": table("", np.arange(len(T)), T, XYZ),
    "printed tuples": "".join(f"({t}, {x}, {y}, {z})\n" for t, x, y, z in SAMPLES),
    "plotter labels": "".join(f"t:{t},z:{z},x:{x},y:{y}\n" for t, x, y, z in SAMPLES),
    "Arduino monitor": "".join(
        f"{at} -> X: {x}, Y: {y}, Z: {z} m/s^2\n"
        for at, (_, x, y, z) in zip(dates("%H:%M:%S.%f", -3), SAMPLES, strict=True)
    ),
}


@pytest.mark.parametrize("form", SAME_WALK)
def test_each_form_gives_the_same_rows(tmp_path, form):
    trace, rows = read(tmp_path, SAME_WALK[form])
    assert (trace.signal, trace.counts_per_g, trace.warnings) == ("steps", 4096, [])
    assert trace.rate_hz == pytest.approx(50, rel=1e-3)
    np.testing.assert_allclose(rows, expected_rows(T, XYZ), atol=1, rtol=0)


@pytest.mark.parametrize(
    ("content", "cure", "options"),
    [
        (table("ax,ay,az", XYZ), "--rate", {"rate_hz": 50}),
        (table("", XYZ), "--rate", {"rate_hz": 50}),
        (table("time,x,y,z", ["1.7E+18"] * len(T), XYZ), "--rate", {"rate_hz": 50}),
        (table("t,x,y,z", np.arange(len(T)), XYZ), "--rate", {"rate_hz": 50}),
        (table("date,x,y,z", dates("%m/%d/%Y %H:%M"), XYZ), "--rate", {"rate_hz": 50}),
        (table("t,p,q,r", T, XYZ), "--columns", {"columns": ("T", "p", "3", "r")}),
        (table("t,a1x,a1y,a1z,a2x,a2y,a2z", T, ZEROS, XYZ), "--columns", {"columns": "1567"}),
        (table("Time (s),x,y,z", MS, XYZ), "--units", {"units": "ms"}),
        (table("t,x (g),y (g),z (g)", T, XYZ), "--units", {"units": "m/s²"}),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, content, cure, options):
    with pytest.raises(InputError, match=f"^trace: .*{cure}"):
        read(tmp_path, content)
    np.testing.assert_array_equal(read(tmp_path, content, **options)[1], expected_rows(T, XYZ))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("t,ax,ay,az\n", {}, "no rows of numbers"),
        ("Dear reader,\nthere are 2 things\nto say here.\n", {}, "no rows of numbers"),
        ("# Notes\nWe walked for 20 minutes today\n", {}, "no rows of numbers"),
        ("t,ax,ay,az\n0,0,0,9.8\n", {}, "one row"),
        (table("t,ax,ay,az", T[::-1], XYZ), {}, "oldest first"),
        (table("t,ax,ay,az", T, XYZ[:, :2], [""] * len(T)), {}, "'az' with no numbers"),
        (PLAIN, {"signal": "pulse"}, "are for steps, not pulse"),
        (PLAIN, {"columns": ("t", "nope")}, "no column 'nope'"),
        (PLAIN, {"period": (300, 900)}, "is in seconds"),
        (PLAIN, {"period": (2, 1)}, "LOW < HIGH"),
        (PLAIN, {"units": "furlongs"}, "does not know 'furlongs'"),
        (table("t", T), {"signal": "steps"}, "only times"),
        (table("", T, XYZ + 100), {}, "axes or colours"),
        (table("t,x,y,z", T, 800 * (XYZ - XYZ.mean(axis=0))), {}, "--units mg"),
        (
            table("t,ppg", T * 25, 70 + MS % 3),
            {},
            "2 samples a second are too few for a pulse wave",
        ),
        (table("t,ppg", T * 250, 70 + MS % 3), {}, "could be heart rates"),
        (table("t,bpm", T, 70 + MS % 3), {}, "pulse waveform itself"),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_a_wrong_file_gets_one_line_with_the_cause(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path, content, **options)
    assert "\n" not in str(refusal.value)


def test_damaged_rows_are_skipped_and_counted(tmp_path):
    lines = PLAIN.splitlines()
    damage = {
        20: "MPY: soft reboot",
        40: "0.78,1,nan,9",
        60: "1.18,1,2,9.1.2,1,2,9",
        150: "99912.98,1,2,9",
        250: "0.98,1,2,9",
        300: "5.98,0.3",
    }
    for index, line in damage.items():
        lines[index] = line
    trace, rows = read(tmp_path, "\n".join(lines))
    kept = np.delete(expected_rows(T, XYZ), [index - 1 for index in damage], axis=0)
    np.testing.assert_array_equal(rows, kept)
    assert trace.skipped_rows == 6
    assert trace.warnings[0] == "the last line is cut short: line 301, '5.98,0.3'"
    assert trace.warnings[1].startswith("skipped 6 rows; the first is line 21, 'MPY: soft reboot'")


def test_a_restarted_clock_is_joined_and_reported(tmp_path):
    trace, rows = read(tmp_path, table("t,ax,ay,az", np.where(T < 3, T + 7, T - 3), XYZ))
    np.testing.assert_array_equal(rows, expected_rows(T, XYZ))
    assert (trace.origin_s, trace.warnings) == (7, ["the clock restarts: the parts were joined"])


def test_gaps_and_repeated_times_are_kept_and_time_never_goes_back(tmp_path):
    t = np.where(T < 3, T, T + 3600)
    t[50], t[100] = t[49], t[98]
    trace, rows = read(tmp_path, table("t,ax,ay,az", t, XYZ))
    np.testing.assert_array_equal(rows, expected_rows(np.maximum.accumulate(t), XYZ))
    assert "earlier than the one before" in trace.warnings[0]


@pytest.mark.parametrize(
    ("header", "channels", "column"),
    [
        ("t,blue,green,red", 3, 2),
        ("t,mean_b,mean_g,mean_r", 3, 2),
        ("t,green,red,temp", 3, 1),
        ("t,red,ir,green", 1, 1),
        ("t,red,ir,spo2", 1, 1),
        ("Time,HR,PPG,Temp", 1, 1),
    ],
)
def test_optical_columns_are_found(tmp_path, header, channels, column):
    trace, rows = read(tmp_path, table(header, T, XYZ + 100))
    assert (trace.signal, trace.channels) == ("pulse", channels)
    assert np.corrcoef(rows[:, 1], XYZ[:, column])[0, 1] > 0.9999


def test_arrays_read_as_files_do():
    xyz = XYZ.copy()
    xyz[7] = np.nan
    trace = trace_from_arrays("mine", "steps", T + 5, xyz)
    np.testing.assert_array_equal(rows_of(trace), np.delete(expected_rows(T, XYZ), 7, axis=0))
    assert (trace.origin_s, trace.skipped_rows) == (5, 1)
    with pytest.raises(InputError, match="mine: steps need 3 columns"):
        trace_from_arrays("mine", "steps", T, T)
