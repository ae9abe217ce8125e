"""Accuracy on the real recordings, judged by the scorer that comes with them."""

import gzip

import numpy as np
import pytest

from benchmarks.accuracy.confidence import judged_beats, wrong_by_band
from benchmarks.accuracy.scorer import RATE_SETS, score
from benchmarks.accuracy.variations import VARIATIONS, vary
from benchmarks.recordings import recordings
from nextbeat_host.traces import open_trace
from support.pipelines import beats, count, of_type, run

pytestmark = pytest.mark.usefixtures("shared_data")


@pytest.mark.parametrize("data", ["steps", "pulse", pytest.param("daily", marks=pytest.mark.slow)])
def test_no_target_is_missed(data):
    assert score(data).verdict.startswith("0 of ")


@pytest.mark.slow
@pytest.mark.parametrize("data", RATE_SETS)
def test_no_target_for_the_shown_rate_is_missed(data):
    assert score(data).verdict.startswith("0 of ")


@pytest.mark.parametrize(
    ("data", "name", "least_right"),
    [
        ("motion", "dalia_s6_stairs", 0.9),
        ("motion", "mixed_1604", 0.8),
        ("motion", "wrist_s3_run", 0),  # no pulse is visible
        ("rhythm", "perform_af_001", 0.6),
        ("rhythm", "perform_non_af_005", 0.95),
        ("camera", "butppg2_140043", 0.5),
    ],
)
def test_what_is_shown_is_the_ecgs_rate(data, name, least_right, tmp_path):
    (recording,) = recordings(data, name=name)
    readings = of_type("rate", run(open_trace(str(recording.opening(120, tmp_path)))))[10:]
    at_s, rates = np.reshape([(r["at"], r["rate"]) for r in readings if r["sure"]], (-1, 2)).T
    truth = np.loadtxt(recording.path.with_name(f"{name}.rate.csv.gz"), delimiter=",", skiprows=1)
    errors = abs(rates - np.interp(at_s - 4, *truth.T))
    assert np.sum(errors <= 5) >= least_right * len(readings)
    assert np.sum(errors > 10) <= (0.1 if least_right else 0.15) * len(readings)


@pytest.mark.parametrize("variation", VARIATIONS["steps"])
@pytest.mark.parametrize("name", ["oxval_user1_frontpocket", "pebble_walk_200_pbl_25657_9"])
def test_steps_from_another_sensor(name, variation, tmp_path):
    (recording,) = recordings("steps", name=name)
    trace = open_trace(str(vary(recording.path, "steps", variation, tmp_path)))
    assert count(trace) == pytest.approx(int(recording.facts["true_steps"]), rel=0.04)


@pytest.mark.parametrize("variation", VARIATIONS["pulse"])
@pytest.mark.parametrize("name", ["welltory_02", "welltory_16", "welltory_21"])
def test_pulse_from_another_sensor(name, variation, tmp_path):
    (recording,) = recordings("pulse", name=name)
    found = beats(open_trace(str(vary(recording.path, "pulse", variation, tmp_path))))
    truth = recording.true_beats()
    assert len(found) > 0.85 * len(truth)
    true_bpm = 60 / np.median(np.diff(truth))
    assert np.median([beat["rate"] for beat in found]) == pytest.approx(true_bpm, abs=2)


@pytest.mark.parametrize("chosen", [("pulse", "welltory"), ("steps", "oxford-validation")])
def test_confident_beats_are_wrong_less_often(chosen):
    signal, dataset = chosen
    (_, low), (_, middle), (_, high) = wrong_by_band(
        judged_beats(recordings(signal, dataset=dataset))
    )
    assert low > middle > high
    assert low > 3 * high


@pytest.mark.parametrize("name", ["steps/pebble_walk_100.csv.gz", "pulse/welltory_04.csv.gz"])
def test_no_record_depends_on_later_samples(name, shared_data, tmp_path):
    trace = open_trace(str(shared_data / name))
    opening = tmp_path / "opening.csv"
    lines = gzip.decompress((shared_data / name).read_bytes()).splitlines(keepends=True)
    opening.write_bytes(b"".join(lines[:800]))
    early = run(open_trace(str(opening)))[:-1]
    assert len(early) > 50
    assert early == [record for record in run(trace) if record["at"] <= early[-1]["at"]]
