"""One walk and one pulse in the layouts of other people's devices, and the files to refuse."""

import io
import json
import re
import tomllib
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from nextbeat_host.errors import InputError
from nextbeat_host.traces.names import KNOWN
from support.trace_files import G, expected_rows, read, table, walk_samples

T, XYZ = walk_samples()
N = np.arange(len(T))
MS = np.rint(T * 1000)
IN_G = XYZ / G
GRAVITY = np.tile(IN_G.mean(axis=0), (len(T), 1))
TURNING = np.round(np.cos(np.outer(T, [5, 7, 9])) / 3, 3)
FIELD = np.round(TURNING + np.array([20, -5, 41]), 2)
PPG = np.rint(90_000 + 400 * np.sin(7 * T))
OTHER = np.rint(3000 + 900 * np.sin(31 * T))
ONES = np.ones(len(T))


def dates(form, cut=None):
    return [(datetime(2024, 3, 9, 10) + timedelta(seconds=t)).strftime(form)[:cut] for t in T]


def same(text):
    return [text] * len(T)


def xyz(form):
    return ",".join(form.format(axis) for axis in "xyz")


def by_turns(*texts):
    return "".join(sum(zip(*(text.splitlines(True) for text in texts), strict=True), ()))


def printed(form, *columns):
    return "".join(form.format(*row.split(",")) + "\n" for row in table("", *columns).split())


STAMPS = dates("%H:%M:%S.%f", -3)
ACTIGRAPH = (
    "--- Data File Created By ActiGraph GT3X+ date format M/d/yyyy at 50 Hz  Filter Normal ---\n"
    "Start Time 10:00:00\nEpoch Period (hh:mm:ss) 00:00:00\n-------\n"
)
WALKS = {
    "ActiGraph": ACTIGRAPH + table(xyz("Accelerometer {}"), IN_G),
    "ActiGraph without names": ACTIGRAPH + table("", IN_G),
    "ActiGraph's numbered axes": ACTIGRAPH + table("Axis1,Axis2,Axis3", IN_G[:, [1, 0, 2]]),
    "Android, linear and gravity": table(
        f"time,{xyz('linear_{}')},{xyz('gravity_{}')}", MS, XYZ - GRAVITY * G, GRAVITY * G
    ),
    "Apple watch": table(
        f"time,{xyz('rotationRate{}')},{xyz('gravity{}')},{xyz('acceleration{}')}",
        *(T, TURNING, GRAVITY, IN_G - GRAVITY),
    ),
    "Axivity": table("", dates("%Y-%m-%d %H:%M:%S.%f", -3), IN_G),
    "BioSPPy": "# Sampling Rate (Hz):= 50.00\n# Units:= g\n# Labels:= X,Y,Z\n" + table("", IN_G),
    "GENEActiv": "Device Type,GENEActiv\nMeasurement Frequency,50.0 Hz\n\nUnits,g\n\nUnits,lux\n"
    + table("", dates("%Y-%m-%d %H:%M:%S:%f", -3), IN_G, N % 3, 0 * N, 25 + N % 2),
    "HHAR": table(
        "Index,Arrival_Time,Creation_Time,x,y,z,User",
        *(N, 1.4e12 + MS + N % 3 * 7, 4e13 + MS * 1e6, XYZ, same("a")),
    ),
    "MetaWear": table(
        f"epoch (ms),time (-08:00),elapsed (s),{xyz('{}-axis (g)')}",
        *(1.7e12 + MS, dates("%Y-%m-%dT%H.%M.%S.%f", -3), T, IN_G),
    ),
    "MotionSense": "# fs = 50\n"
    + table(
        f",attitude.yaw,{xyz('gravity.{}')},{xyz('userAcceleration.{}')}",
        *(N, T / 10, GRAVITY, IN_G - GRAVITY),
    ),
    "ROS": table(
        f"%time,{xyz('angular_velocity.{}')},{xyz('linear_acceleration.{}')}", T, TURNING, XYZ
    ),
    "SensorLog": table(
        f"loggingTime(txt),locationTimestamp(s),{xyz('accelerometerAcceleration{}(G)')},"
        f"{xyz('motionUserAcceleration{}(G)')},{xyz('motionQuaternion{}(R)')}",
        *(dates("%Y-%m-%d %H:%M:%S.%f +0100"), T // 1, IN_G, TURNING, TURNING),
    ),
    "Shimmer": table(
        f"S_Timestamp_CAL,{xyz('S_Accel_LN_{}_CAL')},{xyz('S_Accel_WR_{}_CAL')},S_GSR_CAL\n"
        f"ms,{xyz('m/(s^2)')},{xyz('m/(s^2)')},kOhms",
        *(MS, XYZ / 2, XYZ, ONES),
    ),
    "Shimmer's four rows": table(
        f"S,S,S,S\nTimestamp,{xyz('Wide Range Accelerometer {}')}\nCAL,CAL,CAL,CAL\n"
        f"mSecs,{xyz('m/(sec^2)')}",
        *(MS, XYZ),
    ),
    "WISDM": table("", 33 * ONES, same("Walking"), 4.9e13 + MS * 1e6, XYZ).replace("\n", ";\n"),
    "Xsens": "// Update Rate: 50.0Hz\n"
    + table(
        f"PacketCounter,SampleTimeFine,{xyz('Acc_{}')},{xyz('FreeAcc_{}')}",
        *((N + 65_500) % 65_536, N * 200, XYZ, TURNING),
    ),
    "Xsens without times": "// Update Rate: 50.0Hz\n"
    + table(f"PacketCounter,SampleTimeFine,{xyz('Acc_{}')}", N, same(""), XYZ),
    "a rate in a title": "Walk 3 (50 Hz)\n" + table("x,y,z", XYZ),
    "a rate beside a filter's": "Low-pass filter: 20 Hz\nSample rate,50\n" + table("x,y,z", XYZ),
    "a rate and rounded times": "# 50 Hz\n" + table("time,x,y,z", same("1.7E+12"), XYZ),
    "an interval": "Sampling interval: 20 ms\n" + table("x,y,z", XYZ),
    "a place for a name": table(f"t,{xyz('wrist_{}')}", T, IN_G),
    "numbered axes": table("t,acc_0,acc_1,acc_2", T, XYZ),
    "a month's name": table("date,x,y,z", dates("%d %b %Y %H:%M:%S.%f"), XYZ),
    "a ledger's negatives": re.sub(r"-([\d.]+)", r"(\1)", table("t,x,y,z", T, XYZ)),
    "MobiAct": "#timestamp(ns),x,y,z(g)\n#Age: 32\n" + table("", MS * 1e6, IN_G),
    "a label before the names": table(";Headers, time,Ax,Ay,Az", T, XYZ),
    "a column for the rate": table("x,y,z,fs", XYZ, 50 * ONES),
    "minutes": table("time (min),x,y,z", T / 60, XYZ),
    "pandas' durations": table(",x,y,z", dates("0 days 00:%M:%S.%f"), XYZ),
    "bare, nine axes": table("", MS, TURNING, XYZ, FIELD),
    "bare, with a temperature": table("", N, MS, XYZ, 25 + N % 2 / 10),
    "bare, with a subject": table("", 7 * ONES, MS, XYZ),
    "bare counts": table("", MS, np.rint(TURNING * 9 + 150), np.rint(IN_G * 16384)),
    "PhysioNet's units": table(
        f"time,{xyz('gyro_{}')},{xyz('accel_{}')}\nseconds,{xyz('degs^-1')},{xyz('ms^-2')}",
        *(T, TURNING, XYZ),
    ),
    "the same names twice": table("time,x,y,z,x,y,z", T, TURNING, XYZ),
    "the monitor's stamps": printed("{} -> {},{},{},{},{},{}", STAMPS, XYZ, TURNING),
    "a stamped boot message": "09:59:59.990 -> Found it, starting\n"
    + printed("{} -> {},{},{}", STAMPS, XYZ),
    "a stamped header": "09:59:59.990 -> gx,gy,gz,ax,ay,az\n"
    + printed("{} -> {},{},{},{},{},{}", STAMPS, TURNING, XYZ),
    "under a sentence": "Keep the pulse sensor on, please\n" + table("", MS, XYZ),
    "labels between bars": printed("{} | AcX = {} | AcY = {} | AcZ = {} | Tmp = 24", MS, XYZ),
    "a label for three": printed("t: {} gyro: {}, {}, {} accel: {}, {}, {}", MS, TURNING, XYZ),
    "a sensor before x, y and z": printed(
        "{} Gyro: X:{}, Y:{}, Z:{} Accel: X:{}, Y:{}, Z:{}", MS, TURNING, XYZ
    ),
    "a flag at each step": table("t,x,y,z,step", T, XYZ, N % 14 == 0),
}
PULSES = {
    "BioSPPy": "# Sampling Rate (Hz):= 50.00\n# Labels:= PPG\n" + table("", PPG),
    "Empatica": "1709978400.00\n50.000000\n" + table("", PPG),
    "Empatica with a date": "2024-03-09 10:00:00\n50.0\n" + table("", PPG),
    "EmotiBit": table(
        "LocalTimestamp,EmotiBitTimestamp,PacketNumber,TypeTag,PG",
        *(1.7e9 + T, MS, N // 3, same("PG"), PPG),
    ),
    "HeartPy": table("timer,hr", MS, PPG),
    "Maxim": table("timestamp,LEDC1,LEDC2", MS, PPG, OTHER),
    "Muse": table("TimeStamp,PPG_Ambient,PPG_Red,PPG_IR", T, OTHER, OTHER, PPG),
    "NeuroKit": table("Time,ECG_Raw,PPG_Rate,PPG_Peaks,PPG_Raw", T, OTHER, 70 * ONES, N % 2, PPG),
    "OpenSignals": '# OpenSignals Text File Format\n# {"00:07": {"sensor": ["ECG", "BVP"], '
    '"sync interval": 2, "sampling rate": 50}}\n# EndOfHeader\n'
    + table("", N % 16, 0 * N, OTHER, PPG),
    "PhysioNet": table(
        "'Elapsed time','II','PLETH'\n'hh:mm:ss.mmm','mV','NU'", dates("'%M:%S.%f'"), OTHER, PPG
    ),
    "PhysioNet by samples": table("'sample interval','PLETH'\n'0.02 sec','mV'", N, PPG),
    "Polar": table(
        "sensor timestamp [ns],channel 0,channel 1,channel 2,ambient",
        *(MS * 1e6, PPG + OTHER, PPG - OTHER, PPG, OTHER),
    ),
    "an oximeter": table("time,pulse,spo2,wave,pleth", T, 70 + T // 2, 98 * ONES, OTHER, PPG),
    "a sketch": table("millis,redValue,irValue,beatAvg", MS, OTHER, PPG, 70 * ONES),
    "a unit under one name": "Rate: 50 Hz\nPPG\nmV\n" + table("", PPG),
    "a waveform beside its rate": table("time,bpm,signal", T, 70 * ONES, PPG),
}
SPELLINGS = {
    "as written": lambda text: text,
    "UTF-16": lambda text: text.encode("utf-16"),
    "tabs": lambda text: text.replace(",", "\t"),
    "upper case": str.upper,
    "empty rows": lambda text: text.replace("\n", "\r\n\r\n"),
    "under a title": lambda text: "Exported for the study\n\n" + text,
}


@pytest.mark.parametrize("device", WALKS)
def test_each_device_gives_the_walk(tmp_path, device):
    for spelling, spell in SPELLINGS.items():
        trace, rows = read(tmp_path, spell(WALKS[device]))
        assert (trace.signal, trace.warnings) == ("steps", []), spelling
        np.testing.assert_allclose(rows, expected_rows(T, XYZ), atol=1, rtol=0, err_msg=spelling)


@pytest.mark.parametrize("device", PULSES)
def test_each_device_gives_the_pulse(tmp_path, device):
    for spelling, spell in SPELLINGS.items():
        trace, rows = read(tmp_path, spell(PULSES[device]))
        assert (trace.signal, trace.channels, trace.skipped_rows) == ("pulse", 1, 0), spelling
        np.testing.assert_array_equal(rows[:, 0], MS, err_msg=spelling)
        assert np.corrcoef(rows[:, 1], PPG)[0, 1] > 0.9999, spelling


def test_an_empatica_zip_gives_either_signal(tmp_path):
    t, walk = walk_samples(rate_hz=32)
    counts = np.rint(walk / G * 64)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("ACC.csv", "1.7e9, 1.7e9, 1.7e9\n32, 32, 32\n" + table("", counts))
        archive.writestr("BVP.csv", PULSES["Empatica"])
        archive.writestr("EDA.csv", "1709978400.00\n4.0\n" + table("", T))
    rows = read(tmp_path, buffer.getvalue())[1]
    np.testing.assert_allclose(rows, expected_rows(t, counts / 64 * G), atol=1)
    assert read(tmp_path, buffer.getvalue(), signal="pulse")[0].rate_hz == 50


def test_names_settle_the_unit_where_there_is_no_gravity(tmp_path):
    motion = XYZ - XYZ.mean(axis=0)
    expected = read(tmp_path, table(f"t,{xyz('{} (m/s^2)')}", T, motion))[1]
    trace, rows = read(tmp_path, table(f"t,{xyz('userAcceleration.{}')}", T, motion / G))
    np.testing.assert_allclose(rows, expected, atol=1)
    assert trace.warnings == []
    biased = table(f"t,{xyz('linear_acc_{}')}", T, motion / 9 + 0.6)
    assert "in m/s^2, without gravity" in read(tmp_path, biased)[0].understood


ANALOGUE = table("millis,x,y,z", MS, np.rint(512 + IN_G * 102))
LIGHTS = np.column_stack([PPG, PPG + 9000, PPG / 10])
EDF = "0".ljust(168) + "09.03.2410.00.00512".ljust(344)
LOGGED = "".join(f"accX:{x},accY:{y},accZ:{z}\n" for x, y, z in XYZ)
STREAM = (Path(__file__).parents[2] / "samples" / "protocol_v1.txt").read_text()
REFUSED = {
    "analogue": (ANALOGUE, {}, "mid-scale"),
    "analogue, with a unit": (ANALOGUE, {"units": "102/g"}, "mid-scale"),
    "analogue, in volts": (table("t,x,y,z", T, 2.5 + IN_G * 0.3), {}, "mid-scale"),
    "lost signs": (table("t,x,y,z", T, np.rint(IN_G * 16384) % 65536), {}, "read as unsigned"),
    "rate, interval and pulse": (
        table("", MS, 70 + T // 1, 850 - T // 1, np.rint(PPG - 89_500)),
        {},
        "readings beside a waveform",
    ),
    "samples with a suffix": (printed("{},{}V", T, PPG), {}, "plain decimal numbers"),
    "a gyroscope's log": (printed("{} Gyro X:{} Y:{} Z:{}", MS, TURNING), {}, "gyroscope's turn"),
    "a row counter": (table("Sample,x,y,z", N, XYZ), {}, "row counter: .* --rate"),
    "pandas' index": (table(",x,y,z", N, XYZ), {}, "row counter"),
    "a drift is no time": (table("yaw,x,y,z", T / 10, XYZ), {}, "is a time"),
    "two stated rates": ("acc 50 Hz\ngyro 100 Hz\n" + table("x,y,z", XYZ), {}, "--rate"),
    "a filter's corner": ("# 40 Hz low-pass\n" + table("x,y,z", XYZ), {}, "--rate"),
    "a slow log": (table("time,x,y,z", N * 500, XYZ), {}, "2 samples a second are too few"),
    "a log of dates": (table("time,x,y,z", 1.7e9 + N * 5, XYZ), {}, "0.2 samples a second"),
    "a log in ms": (table("time,x,y,z", 1.7e12 + N * 6e4, XYZ[N * 7 % 300]), {}, "too few"),
    "epochs": (ACTIGRAPH.replace("00:00:00", "00:01:00") + table("", XYZ), {}, "activity counts"),
    "three lights": (table("", MS, LIGHTS), {}, "--signal pulse"),
    "two lights": (table("", MS, LIGHTS[:, :2]), {}, "--signal pulse"),
    "lights as axes": (table("t,x,y,z", T, LIGHTS), {}, "more like light"),
    "a bare gyroscope": (table("", MS, TURNING), {}, "no gravity"),
    "one axis": (table("", MS, np.linalg.norm(XYZ, axis=1)), {}, "rests near 9.8"),
    "an unnamed compass": (table("t,x,y,z", T, FIELD), {}, "more like a compass"),
    "a bare compass": (table("", MS, FIELD), {}, "no gravity"),
    "a subject for an axis": (table("", MS, 33 * ONES, TURNING[:, :2]), {}, "no gravity"),
    "a gyroscope": (table(f"t,{xyz('gyro_{}')}", T, XYZ), {"signal": "steps"}, "gyroscope"),
    "a compass": (table(f"t,{xyz('{} (µT)')}", T, FIELD), {}, "magnetic field"),
    "gravity": (table(f"t,{xyz('gravity_{}')}", T, GRAVITY), {}, "gravity without the motion"),
    "an ECG": ("# Sampling Rate (Hz):= 50\n# Labels:= ECG\n" + table("", PPG), {}, "an ECG"),
    "intervals": (table("time,RR (ms)", T, 800 + N % 7), {}, "intervals between beats"),
    "held rates": (table("time,pulse", T, 70 + T // 2), {}, "heart rates"),
    "two sensors": (table("", MS, XYZ, IN_G), {}, "--columns 1,2,3,4 or --columns 1,5,6,7"),
    "windows": (table("", np.sin(np.outer(T, N[:128]))), {}, "one sample a line"),
    "sensors by name": (
        "t,sensor,x,y,z\n"
        + by_turns(table("", T, same("ACC"), XYZ), table("", T, same("GYRO"), TURNING)),
        {},
        "interleaved",
    ),
    "sensors by number": (
        "t,type,x,y,z\n" + by_turns(table("", T, ONES, XYZ), table("", T, 4 * ONES, TURNING)),
        {},
        "interleaved",
    ),
    "sensors by label": (
        by_turns(LOGGED, "".join(f"gyrX:{x},gyrY:{y},gyrZ:{z}\n" for x, y, z in TURNING)),
        {"rate_hz": 50},
        "interleaved",
    ),
    "packets": (
        by_turns(table("", MS, same("PI"), LIGHTS), table("", MS, same("AX"), IN_G[:, :2])),
        {},
        "interleaved packets",
    ),
    "JSON": (json.dumps({"values": np.tile(XYZ, (20, 1)).tolist()}), {}, "JSON"),
    "indented JSON": (json.dumps(PPG.tolist(), indent=1).encode("utf-16"), {"rate_hz": 50}, "JSON"),
    "EDF": (EDF.encode() + PPG.tobytes(), {}, "EDF"),
    "NumPy": (b"\x93NUMPY\x01\x00" + PPG.tobytes(), {}, "NumPy"),
    "any binary": (np.random.default_rng(1).bytes(5000), {}, "binary, not text"),
    "a board's stream": ("MPY: soft reboot\n" + STREAM, {}, "nextbeat monitor --port - < FILE"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_would_be_misread_is_refused_with_its_cause(tmp_path, case):
    content, options, cause = REFUSED[case]
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, **options)


def test_the_cure_of_an_ambiguous_file_works(tmp_path):
    diagonal = np.rint(577 + TURNING * 90)
    assert read(tmp_path, table("t,x,y,z", T, diagonal), units="mg")[0].signal == "steps"
    for columns in (2, 3):
        trace, rows = read(tmp_path, table("", MS, LIGHTS[:, :columns]), signal="pulse")
        assert trace.channels == 1 and np.corrcoef(rows[:, 1], PPG)[0, 1] > 0.9999
    assert read(tmp_path, table("t,hr", T, PPG / 900), columns=("t", "hr"))[0].signal == "pulse"
    assert read(tmp_path, table("", N, PPG), units="ms")[0].rate_hz == 500


def test_printed_bytes_are_read(tmp_path):
    trace, rows = read(tmp_path, printed(r"{},b'{}\r\n'", T, PPG))
    assert trace.signal == "pulse" and np.corrcoef(rows[:, 1], PPG)[0, 1] > 0.9999


def test_bare_counts_that_all_rest_above_zero_are_no_light(tmp_path):
    tilted = (IN_G + np.array([0.25, 0, 0])) * 0.95
    rows = read(tmp_path, table("", MS, np.rint(tilted * 16384), np.rint(TURNING * 900)))[1]
    np.testing.assert_allclose(rows, expected_rows(T, tilted * G), atol=1, rtol=0)


def test_a_fast_waveform_shows_its_microseconds(tmp_path):
    t, walk = walk_samples(4, 1000)
    assert "time in us" in read(tmp_path, table("time,x,y,z", t * 1e6, walk))[0].understood


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (table("t,ppg", T, ONES), "constant"),
        (table("t,ax,ay,az", T[:90], XYZ[:90]), "lasts 1.8 s, too short"),
        (table("t,ax,ay,az", T * 7, XYZ), "7.1 samples a second are too slow"),
        (table("t,ax,ay,az", T, IN_G * (T > 2)[:, None]), "averages 0.068 g"),
        (table("t,x,y,z", T, np.column_stack([np.sin(T), np.cos(T), 0 * T])), "like gravity alone"),
        (table("t,value", T, 70 + T // 1), "too seldom for a pulse"),
        ("# 100 Hz\n" + table("t (s),ppg", T, PPG), "states 100 Hz, .* give 50 Hz"),
        (table("t,x,y,z", T, np.rint(8192 + IN_G * 1024)), "zero is at mid-scale"),
    ],
    ids=range(8),
)
def test_a_file_that_can_give_no_beats_says_why(tmp_path, content, why):
    assert re.search(why, "\n".join(read(tmp_path, content)[0].warnings))


def test_the_manuals_example_adds_a_device(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "firmware_notes" / "files.md").read_text()
    monkeypatch.setitem(
        KNOWN, "devices", tomllib.loads(manual.split("```toml")[1].split("```")[0])["devices"]
    )
    trace, rows = read(tmp_path, "ACME Band v2, ODR=50\n" + table("", N, IN_G * 2048))
    assert "Acme Band" in trace.understood
    np.testing.assert_allclose(rows, expected_rows(T, XYZ), atol=1, rtol=0)
