import json

import numpy as np
import pytest

from benchmarks.periodic_events import baselines, real, simulated
from benchmarks.periodic_events.front_end import offline_events
from benchmarks.periodic_events.methods import DEVICE, Task, device
from nextbeat_host.cli.main import main
from nextbeat_host.reference.event_generator import generate_events

RUNS = 15


@pytest.mark.parametrize(
    "setting",
    [{}, {"jitter": 0.3}, {"jitter": 0.6}, {"noise": 1}, {"noise": 2.5}, simulated.MISSED[1]],
    ids=str,
)
def test_the_device_is_within_its_bound(setting):
    assert simulated.median_error(DEVICE, RUNS, **setting) <= simulated.bound(setting, RUNS)


def test_the_benchmark_measures_what_the_command_prints(tmp_path, capsys):
    times = generate_events(noise=0.5).times
    path = tmp_path / "events.csv"
    np.savetxt(path, times, header="t", comments="")
    options = "--signal events --period 4:25 --particles 256 --format jsonl"
    assert main(["replay", str(path), *options.split()]) == 0
    summary = json.loads(capsys.readouterr().out.splitlines()[-1])
    assert summary["period"] == device(Task(times, [len(times) - 1], 4, 25)).periods[0]


@pytest.mark.parametrize(
    "method", [baselines.fourier, baselines.autocorrelation, baselines.histogram]
)
def test_each_baseline_finds_a_clock_among_noise(method):
    times = generate_events(7.5, jitter=0.01, noise=0.5).times
    assert method(times, 4, 25) == pytest.approx(7.5, rel=0.02)


def test_the_offline_front_end_finds_the_crests_of_a_drifting_wave():
    t_s = np.arange(0, 20, 1 / 30)
    events = offline_events(t_s, np.sin(2 * np.pi * t_s) + 0.2 * t_s)
    assert events[(events > 2) & (events < 18)] == pytest.approx(np.arange(2.25, 18), abs=0.02)


def test_a_late_but_exact_predictor_has_no_error():
    truth = np.cumsum(np.tile([0.8, 0.9], 30))
    signal = real.Signal(truth, truth, truth, np.empty((0, 3)), (270, 1700))
    estimates = np.column_stack([truth[:-1] + 0.2, np.full(59, 0.85), truth[1:] + 0.2])
    assert real.prediction_errors_ms(signal, estimates) == pytest.approx(0, abs=1e-6)
    assert real.period_errors(signal, estimates) == pytest.approx(0, abs=1e-9)
    assert np.isinf(real.prediction_errors_ms(signal, estimates[:0])).all()
