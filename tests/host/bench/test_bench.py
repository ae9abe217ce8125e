import json
import math

import numpy as np
import pytest

from nextbeat import PeriodTracker, records
from nextbeat._events import Looks
from nextbeat.defaults import STEP_PERIOD_MS, StepHabits
from nextbeat_device import protocol
from nextbeat_device.bench import float_filter, loop_timer, sensing
from nextbeat_device.bench.stand_ins import StagedSensor
from nextbeat_device.loop import Loop
from nextbeat_device.plotter import NullPort
from nextbeat_device.wearable_loop import WearableLoop
from nextbeat_host.bench import memory, signals
from nextbeat_host.bench.subject import open_subject
from nextbeat_host.bench.suite import Suite, Workload
from nextbeat_host.cli.main import main
from nextbeat_host.link import Decoder
from nextbeat_host.reference.event_generator import generate_events
from nextbeat_host.reference.paper_filter import PaperFilter
from support.runtimes import skipping_without

CONTRACT = {"event_us", "sample_us", "steps_cpu_pct", "pulse_cpu_pct", "float_speedup"}
CONTRACT |= {"update_cpu_pct", "both_cpu_pct"}
CONTRACT_MEMORY = {"state_bytes", "heap_bytes", "allocated_bytes", "both_heap_bytes"}
BRIEF = Workload(steady_s=1.2, compared_events=2, float_events=2, repeats=1)


@pytest.fixture(scope="module")
def micropython():
    with skipping_without("micropython"), open_subject("micropython") as subject:
        yield subject


def test_the_command_gives_times_but_no_memory_on_cpython(capsys):
    assert main(["bench", "--format", "jsonl"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["type"], summary["emulated"]) == ("summary", False)
    assert all(summary[name] > 0 for name in CONTRACT)
    assert all(summary[name] is None for name in CONTRACT_MEMORY)


@pytest.mark.parametrize(("name", "complaint"), [("reference", "--on pico"), ("esp", "no runtime")])
def test_a_runtime_that_cannot_be_measured_is_refused(capsys, name, complaint):
    assert main(["bench", "--on", name]) == 2
    assert complaint in capsys.readouterr().err


def test_micropython_gives_every_figure():
    with skipping_without("micropython"), open_subject("micropython") as subject:
        suite = Suite(subject, workload=BRIEF)
        figures = suite.measure()
    assert figures.keys() >= CONTRACT | CONTRACT_MEMORY
    assert (figures["allocated_bytes"], figures["both_allocated_bytes"]) == (0, 0)
    assert suite.too_big == []
    assert figures["heap_bytes"] < figures["both_heap_bytes"] < 2 * figures["heap_bytes"]
    assert 2000 < figures["state_bytes"] < figures["heap_bytes"] / 2


def test_ulab_is_compared_with_bytecode_and_owns_up_to_its_garbage():
    with skipping_without("ulab"), open_subject("ulab") as subject:
        figures = Suite(subject, workload=Workload(1.2, 10, 2, 5)).measure()
    assert 0 < figures["event_allocated_bytes"] < figures["event_256_allocated_bytes"]
    assert figures["allocated_bytes"] > 0
    assert "bytecode_speedup" in figures


def test_the_measure_of_state_agrees_with_a_known_size(micropython):
    assert memory.state_bytes(micropython, "bytearray(4000)") == pytest.approx(4000, abs=96)


def test_the_count_of_allocations_sees_one_float_a_burst(micropython):
    walk = signals.walk(0, poll_ms=120)
    piece = next(walk.pieces())
    micropython.execute(
        "from binascii import a2b_base64\n"
        "from nextbeat import Pedometer\n"
        "from nextbeat_device.bench.loop_timer import LoopTimer\n"
        "from nextbeat_device.bench.stand_ins import StagedSensor\n"
        "from nextbeat_device.plotter import Loop, NullPort\n"
        "class Careless(StagedSensor):\n"
        "    def read(self, rows):\n"
        "        return int(self.count * 1.0) if self.count else 0\n"
        f"timer = LoopTimer(Loop({walk.sensors.replace('StagedSensor', 'Careless')}, NullPort()))"
    )
    assert micropython.value(f"timer.allocated({piece.arguments})") >= 8 * len(piece.counts)


def test_the_timed_loop_does_all_that_a_deployed_one_does(monkeypatch):
    lines = bytearray()
    monkeypatch.setattr(NullPort, "write", lambda _, line, length: not lines.extend(line[:length]))
    walk = signals.walk(12, poll_ms=120)
    timer = loop_timer.LoopTimer(
        Loop(StagedSensor("steps", 3, walk.trace.counts_per_g, 50), NullPort())
    )
    pieces = list(walk.pieces())
    for piece in pieces:
        assert piece.counts == [6] * 10
        timer.time(piece.rows.astype("<i4").tobytes(), piece.counts)
    kinds = [message.record[0] for message in Decoder().feed(bytes(lines))]
    duration_s = sum(piece.duration_ms for piece in pieces) / 1000
    assert sum(piece.duration_ms for piece in pieces if piece.is_steady) == 12_000 + 1200
    assert kinds.count(protocol.STATUS) == int(duration_s)
    assert kinds.count(records.BEAT) == pytest.approx(duration_s * 110 / 60, abs=2)


def test_the_timed_run_has_steps_beats_and_a_pulse(monkeypatch):
    lines = bytearray()
    monkeypatch.setattr(NullPort, "write", lambda _, line, length: not lines.extend(line[:length]))
    run = signals.run(12, poll_ms=120)
    motion = StagedSensor("steps", 3, run.trace.counts_per_g, 50)
    loop = WearableLoop(motion, StagedSensor("pulse", 1, 0, 50), NullPort())
    timer = loop_timer.LoopTimer(loop)
    for piece in run.pieces():
        assert piece.counts == [6, 6] * 10
        assert len(timer.time(piece.rows.astype("<i4").tobytes(), piece.counts)) == 10
    kinds = [message.record[0] for message in Decoder().feed(bytes(lines))]
    assert kinds.count(records.BEAT) == pytest.approx(25.2 * 160 / 60, abs=3)
    assert kinds.count(records.SECOND + records.BEAT) > 25
    assert loop.pulse.pipeline.reading_cpm == pytest.approx(14_800, abs=1000)


def test_the_hardest_events_make_one_update_credit_a_full_ring():
    tracker, credited = PeriodTracker(STEP_PERIOD_MS, _habits=StepHabits), []
    for t_ms, *looks in signals.hardest_events((0, 1000, 400, 50)):
        before = tracker.count
        tracker.update(t_ms, Looks(*looks))
        credited.append(tracker.count - before)
    assert max(credited) >= 32


def test_the_driver_is_timed_on_a_steady_stream():
    _, covered_ms = sensing.time_driver(50)
    assert covered_ms == 50 * 120


def test_the_yardstick_tracks_as_well_as_the_published_filter():
    ours, published = [], []
    for seed in range(12):
        times_s = generate_events(0.6, beats=40, jitter=0.1, noise=0.5, seed=seed).times
        plain, reference = float_filter.FloatFilter(0.6, 256, seed), PaperFilter(0.6, 256, seed)
        reference.update(0.0)
        for t_s in times_s[1:] - times_s[0]:
            plain.update(round(1000 * t_s))
            reference.update(t_s)
        ours.append(abs(math.log(plain.period / 0.6)))
        published.append(abs(math.log(reference.period / 0.6)))
    assert np.median(ours) == pytest.approx(np.median(published), abs=0.02)
    assert np.median(ours) < 0.05


@pytest.mark.parametrize("x", [-3, -0.4, 0, 0.7, 2.5])
def test_the_spare_erfc_is_close(x):
    assert float_filter._rational_erfc(x) == pytest.approx(math.erfc(x), abs=3e-5)


@pytest.mark.slow
def test_the_emulated_pico_meets_the_targets():
    """Its clock counts cycles, so these times do not depend on this machine."""
    with skipping_without("pico"), open_subject("pico") as subject:
        figures = Suite(subject).measure()
        assert memory.state_bytes(subject, "__import__('nextbeat').Pedometer()") <= 6144
    assert 100 < figures["event_us"] <= 2500 and figures["float_speedup"] >= 100
    assert 0.1 < figures["steps_cpu_pct"] <= 1.0
    assert 0.1 < figures["update_cpu_pct"] <= 1.3
    assert 0.1 < figures["pulse_cpu_pct"] <= 1.2
    assert figures["allocated_bytes"] == figures["both_allocated_bytes"] == 0
    assert figures["both_longest_us"] <= 25_000
    assert figures["both_cpu_pct"] <= 3.5  # over its aim of 2.5 (see speed.md): this guards growth
