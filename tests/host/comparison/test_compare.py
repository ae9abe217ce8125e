import json
import tracemalloc
from pathlib import Path

import pytest

from benchmarks.recordings import recordings
from nextbeat import _belief, _canceller, _forecast, _particles, _pipeline, _section, _spectrum
from nextbeat.pulse_monitor import PulseMonitor
from nextbeat_host.cli.main import main
from nextbeat_host.comparison import compare, differences, spool
from nextbeat_host.reference.event_generator import generate_events
from nextbeat_host.replay import settings_for
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import ReadOptions, open_trace, simulated, trace_from_arrays
from support.pipelines import G, samples
from support.runtimes import skipping_without

WALK = simulated.walk(60, pace_change=(30, 130))[0]
PULSE = simulated.pulse(60)[0]
RUN = simulated.run(50, bpm=(110, 140), rest_s=10, rate_hz=25)[0]
EVENTS = trace_from_arrays(
    "events",
    "events",
    generate_events(beats=80, noise=0.5).times,
    None,
    ReadOptions(period=(4, 25)),
)


def compared(trace, runtime="python", **settings):
    with skipping_without(runtime), open_runtime(runtime) as opened:
        return compare(trace, opened, settings_for(trace, **settings))


def failed_stages(comparison):
    return [stage.name for stage in comparison.stages if not stage.passed]


@pytest.mark.parametrize("runtime", ["python", "ulab"])
@pytest.mark.parametrize("trace", [WALK, PULSE, EVENTS], ids=lambda trace: trace.signal)
def test_the_device_agrees_with_the_reference(trace, runtime):
    comparison = compared(trace, runtime)
    assert failed_stages(comparison) == []
    assert min(stage.items for stage in comparison.stages) > 50


@pytest.mark.usefixtures("shared_data")
def test_real_recordings_agree():
    chosen = (
        recordings("steps", activity="walk")[::9] + recordings("pulse", dataset="welltory")[::2]
    )
    passed = [compared(open_trace(str(recording.path))).passed for recording in chosen]
    assert sum(passed) >= 0.95 * len(passed)


def test_the_ulab_tracker_agrees_on_real_recordings(shared_data):
    for name in ("steps/pebble_walk_100.csv.gz", "pulse/welltory_02.csv.gz"):
        assert failed_stages(compared(open_trace(str(shared_data / name)), "ulab")) == []


@pytest.mark.parametrize(
    ("module", "constant", "damaged", "stage"),
    [
        (_section, "_BUTTERWORTH_Q10", 724, "events"),
        (_particles, "_LOG_32_Q5", -111, "beats"),
        (_pipeline, "_CENTIMINUTE_MS", 6_300_000, "rate"),
    ],
)
def test_a_damaged_kernel_fails_at_its_stage(monkeypatch, module, constant, damaged, stage):
    monkeypatch.setattr(module, constant, damaged)
    assert failed_stages(compared(WALK))[:1] == [stage]


def test_a_run_agrees():
    assert compared(RUN).passed
    assert compared(open_trace(str(Path(__file__).parents[3] / "examples" / "run.csv"))).passed


@pytest.mark.parametrize(
    ("module", "constant", "damaged"),
    [(_canceller, "_STEP_Q20", 31_000), (_belief, "_DRIFT_Q8", 24)],
)
def test_in_motion_a_damaged_kernel_shows_in_the_events(monkeypatch, module, constant, damaged):
    monkeypatch.setattr(module, constant, damaged)
    failed = [(stage.signal, stage.name) for stage in compared(RUN).stages if not stage.passed]
    assert failed[:1] == [("pulse", "events")]


def test_a_spectrum_that_is_one_bin_off_fails_at_the_reading(monkeypatch):
    sound = _spectrum.Spectrum.transform

    def shifted(self):
        sound(self)
        self.light[1:] = self.light[:-1]

    monkeypatch.setattr(_spectrum.Spectrum, "transform", shifted)
    assert failed_stages(compared(PULSE)) == ["reading"]


def test_a_biased_belief_fails_at_the_reading(monkeypatch):
    sound = _belief._weigh
    monkeypatch.setattr(_belief, "_weigh", lambda *state: sound(*state) * 26 // 25)
    assert failed_stages(compared(PULSE)) == ["reading"]


def test_a_rate_that_is_never_sure_fails_at_that_stage(monkeypatch):
    monkeypatch.setattr(PulseMonitor, "_find_reason", lambda *_: "weak")
    assert failed_stages(compared(PULSE)) == ["sure"]


def test_a_biased_period_fails_at_the_period(monkeypatch):
    sound = _particles._estimate
    monkeypatch.setattr(_particles, "_estimate", lambda *state: sound(*state) * 33 // 32)
    assert failed_stages(compared(WALK))[0] == "period"


def test_the_command_exits_1_and_says_where_they_part(monkeypatch, tmp_path, capsys):
    t_s, axes = samples(WALK)
    lines = (f"{t},{x},{y},{z}\n" for t, (x, y, z) in zip(t_s, axes * G / 4096, strict=True))
    path = tmp_path / "walk.csv"
    path.write_text("t,ax,ay,az\n" + "".join(lines))
    assert main(["compare", str(path)]) == 0
    assert "PASS" in capsys.readouterr().out

    sound, calls = _forecast.Forecast._predict, []

    def late_from_the_50th_beat(self, *intervals):
        sound(self, *intervals)
        calls.append(None)
        self.interval += self.interval // 5 * (len(calls) >= 50)

    monkeypatch.setattr(_forecast.Forecast, "_predict", late_from_the_50th_beat)
    assert main(["compare", str(path), "--format", "jsonl"]) == 1
    summary = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert (summary["passed"], summary["stage"]) == (False, "prediction")
    assert summary["parted_at"] == pytest.approx(50 * 60 / 110, abs=1)


def test_alarms_are_compared():
    t_s, axes = samples(WALK)
    axes[t_s > 30] = 0
    dead = trace_from_arrays("dead", "steps", t_s, axes * G / 4096)
    alarms = compared(dead, alarm=True).stages[-1]
    assert (alarms.name, alarms.items, alarms.passed) == ("alarms", 1, True)


def test_an_unreadable_trace_exits_2(tmp_path, capsys):
    assert main(["compare", str(tmp_path / "missing.csv")]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_each_of_two_signals_has_its_own_stages():
    stages = compared(simulated.run(40, rest_s=30, artefact=0)[0]).stages
    beats = {stage.signal: stage.items for stage in stages if stage.name == "beats"}
    assert beats == {"steps": pytest.approx(26, abs=6), "pulse": pytest.approx(50, abs=10)}


def test_records_on_disk_give_the_same_result_and_take_no_memory(monkeypatch):
    monkeypatch.setattr(spool, "_PAGE_RECORDS", 16)
    in_memory = compared(WALK)
    with open_runtime("python") as runtime:
        on_disk = compare(WALK, runtime, on_disk=True)
    assert on_disk.stages == in_memory.stages
    assert list(on_disk.device_records) == in_memory.device_records
    assert on_disk.reference_records[-1] == in_memory.reference_records[-1]

    tracemalloc.start()
    beats = spool.Spool({"type": "beat", "t": n, "count": n} for n in range(1, 10_001))
    assert sum(difference.pct == 0 for difference in differences.beats(beats, beats, 1e-3)) == 1e4
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 200_000  # as a list they take over 2 MB
