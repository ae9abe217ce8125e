"""Figures 5 to 7, on simulated events, and missed events."""

import time
from collections.abc import Mapping
from functools import cache

import numpy as np

from benchmarks.periodic_events.methods import (
    FILTERS,
    METHODS,
    PUBLISHED,
    Floats,
    Task,
)
from benchmarks.results import markdown_table, output_path
from nextbeat_host.analysis.plotting import figure
from nextbeat_host.reference.event_generator import generate_events, period_error

PERIOD = 10.0
RUNS = 32
MISSED_BOUND = 0.02

Setting = Mapping[str, float]

# Figure 6's three panels. Each varies one thing from jitter 0.1, noise 0.05 and period 10.
SWEEPS = {
    "jitter": (0.05, 0.1, 0.2, 0.3, 0.45, 0.6),
    "noise": (0, 0.5, 1, 1.5, 2, 2.5),
    "period": (0.1, 1, 100, 1000),
}
MISSED: list[Setting] = [
    {"missed": 0.15},
    {"missed": 0.15, "jitter": 0.05, "noise": 0.5},
    {"missed": 0.3, "jitter": 0.05, "noise": 0.5},
]


@cache
def median_error(
    method: str,
    runs: int = RUNS,
    particles: int = 256,
    period: float = PERIOD,
    jitter: float = 0.1,
    noise: float = 0.05,
    missed: float = 0.0,
) -> float:
    """The median error after 40 beats. Every method sees the same streams."""
    errors = []
    for seed in range(runs):
        times = generate_events(period, jitter=jitter, noise=noise, missed=missed, seed=seed).times
        task = Task(times, [len(times) - 1], 0.4 * period, 2.5 * period, particles, seed + runs)
        errors.append(period_error(METHODS[method](task).periods[0], period))
    return float(np.median(errors))


def bound(setting: Setting, runs: int = RUNS) -> float | None:
    """What the device is held to: close to the published filter at its better step size."""
    if "missed" in setting:
        return MISSED_BOUND if setting["missed"] <= 0.15 else None
    return 1.25 * min(median_error(name, runs, **setting) for name in PUBLISHED) + 0.005


def particles() -> str:
    """Figure 5 at the paper's setting, and at one where the period can be found."""
    counts = (16, 32, 64, 128, 256, 512)
    tables = []
    with figure(output_path("periodic_particles.png"), columns=2, title="Simulated events") as axes:
        for panel, (jitter, noise) in zip(axes, ((0.6, 1.5), (0.1, 1.0)), strict=True):
            errors = {
                name: [median_error(name, RUNS // 2, n, jitter=jitter, noise=noise) for n in counts]
                for name in FILTERS
            }
            for name, values in errors.items():
                panel.semilogx(counts, values, "o-", label=name, base=2)
            setting = f"jitter {jitter}, noise {noise}"
            panel.set(xlabel="particles", ylabel="median error", ylim=0, title=setting)
            rows = zip(counts, *errors.values(), strict=True)
            tables.append(markdown_table([f"Particles, {setting}", *errors], rows))
        axes[-1].legend()
    return "\n\n".join(tables)


def sweeps() -> str:
    """Figure 6, and missed events."""
    settings = [{name: value} for name, values in SWEEPS.items() for value in values] + MISSED
    rows = []
    for setting in settings:
        errors = {name: median_error(name, RUNS, **setting) for name in METHODS}
        label = ", ".join(f"{name} {value}" for name, value in setting.items())
        rows.append([label, *(f"{error:.3f}" for error in errors.values())])

    with figure(output_path("periodic_sweeps.png"), columns=3, title="Simulated events") as axes:
        for panel, (varied, values) in zip(axes, SWEEPS.items(), strict=True):
            for name in METHODS:
                curve = [median_error(name, RUNS, **{varied: value}) for value in values]
                panel.semilogy(values, curve, "o-", label=name)
            scale = "log" if varied == "period" else "linear"
            panel.set(xlabel=varied, xscale=scale, ylim=(0.003, 1))
        axes[0].set_ylabel("median error")
        axes[0].legend()
    return markdown_table(["Setting", *METHODS], rows)


def convergence() -> str:
    """Figure 7a: the root mean square error by the number of events seen."""
    counts = [4, 6, 10, 15, 20, 30, 40, 60]
    streams = [generate_events(beats=60, jitter=0.2, noise=0.01, seed=s) for s in range(RUNS // 2)]
    tasks = [Task(s.times, [n - 1 for n in counts], 4, 25, seed=i) for i, s in enumerate(streams)]
    errors = {
        name: np.sqrt(
            np.mean([np.log(method(task).periods / PERIOD) ** 2 for task in tasks], axis=0)
        )
        for name, method in METHODS.items()
    }
    with figure(output_path("periodic_convergence.png"), title="Jitter 0.2") as (panel,):
        for name, values in errors.items():
            panel.plot(counts, values, "o-", label=name)
        panel.set(xlabel="events seen", ylabel="root mean square error", ylim=0)
        panel.legend()
    return markdown_table(["Events", *errors], zip(counts, *errors.values(), strict=True))


def changing_period() -> str:
    """Figure 7b: four periods, for 40 beats each."""
    streams = [
        generate_events((10, 15, 7, 12), beats=160, jitter=0.2, noise=0.01, seed=seed)
        for seed in range(RUNS // 4)
    ]
    tasks = [
        Task(stream.times, range(10, len(stream.times), 2), 4, 25, seed=seed, history=40)
        for seed, stream in enumerate(streams)
    ]
    truths = [stream.periods[10::2] for stream in streams]
    rows = []
    with figure(output_path("periodic_changing.png"), title="Jitter 0.2") as (panel,):
        for name, method in METHODS.items():
            estimates = [method(task).periods for task in tasks]
            errors = np.abs(np.log(np.concatenate(estimates) / np.concatenate(truths)))
            rows.append([name, float(np.median(errors)), float(errors.mean())])
            width = 1.8 if name in FILTERS else 0.6
            panel.plot(tasks[0].times[10::2], estimates[0], linewidth=width, label=name)
        panel.plot(tasks[0].times[10::2], truths[0], "k--", label="truth")
        panel.set(xlabel="time", ylabel="period", ylim=(3, 28))
        panel.legend(ncols=4, loc="upper center")
    return markdown_table(["Changing period", "Median error", "Mean error"], rows)


def running_time() -> str:
    """Figure 7c: processor time for one estimate at the end of a stream, under CPython."""
    counts = (100, 400, 1600)
    streams = [generate_events(beats=count, jitter=0.2).times for count in counts]
    times_ms = {name: [_time_ms(name, times) for times in streams] for name in METHODS}
    with figure(output_path("periodic_time.png"), title="Under CPython") as (panel,):
        for name, values in times_ms.items():
            panel.loglog(counts, values, "o-", label=name)
        panel.set(xlabel="beats", ylabel="processor time (ms)")
        panel.legend()
    rows = zip(counts, *times_ms.values(), strict=True)
    return markdown_table(["Time in ms, by beats", *times_ms], rows)


def _time_ms(method: str, times: Floats) -> float:
    start = time.process_time()
    METHODS[method](Task(times, [len(times) - 1], 4, 25))
    return 1000 * (time.process_time() - start)
