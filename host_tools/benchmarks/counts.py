"""Figures 2, 3, 5 and 6 and table 1 of Jovan, Wyatt and Hawes (2018), on simulated counters."""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from benchmarks.results import markdown_table, output_path, publish
from nextbeat_host.analysis.counts import (
    Counter,
    GammaFilter,
    HistogramFilter,
    NaiveFilter,
    Posterior,
    RateFilter,
    SwitchingFilter,
)
from nextbeat_host.analysis.plotting import figure

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]

TRUE_RATE = 3.0
SLOTS = 20  # The paper does not give its own.
INTERVALS = 144
LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9, 1.0)
FILTERS: dict[str, Callable[..., RateFilter]] = {
    "gamma": GammaFilter,
    "switching": SwitchingFilter,
    "switching at 0.003": partial(SwitchingFilter, threshold_bits=0.003),
    "histogram": HistogramFilter,
    "naive": NaiveFilter,
}
APPROXIMATIONS = ("gamma", "switching", "switching at 0.003")
# Figure 6 adds counters in pairs whose rates sum to one; this pair is the paper's example.
BALANCED_PAIR = [Counter(tpr=0.1, fpr=0.8), Counter(tpr=0.9, fpr=0.2)]


def simulate(
    counters: Sequence[Counter], intervals: int, rng: np.random.Generator, slots: int = SLOTS
) -> Counts:
    """Readings at the true rate, a column for each counter."""
    events = np.minimum(rng.poisson(TRUE_RATE, intervals), slots)
    return np.column_stack(
        [rng.binomial(events, c.tpr) + rng.binomial(slots - events, c.fpr) for c in counters]
    )


def exact_density(counter: Counter, readings: Sequence[int], rates: Floats) -> Floats:
    """Equation 1, with no bins: a mixture of Gammas, one for each total of the true counts."""
    events = np.arange(4 * SLOTS)
    filled = np.minimum(events, SLOTS)[:, None]
    hits = np.arange(SLOTS + 1)
    log_ways = np.zeros(1)
    for reading in readings:
        chances = stats.binom.pmf(hits, filled, counter.tpr) * stats.binom.pmf(
            reading - hits, SLOTS - filled, counter.fpr
        )
        with np.errstate(divide="ignore"):
            terms = np.log(chances.sum(axis=1)) - special.gammaln(events + 1)
        shifted = np.full((len(events), len(log_ways) + len(events) - 1), -np.inf)
        for count, term in enumerate(terms):
            shifted[count, count : count + len(log_ways)] = log_ways + term
        log_ways = special.logsumexp(shifted, axis=0)
    alphas, beta = 1.01 + np.arange(len(log_ways)), 0.01 + len(readings)
    log_weights = log_ways + special.gammaln(alphas) - alphas * np.log(beta)
    weights = np.exp(log_weights - log_weights.max())
    within_slots = weights @ special.gammainc(alphas, beta * SLOTS)
    return stats.gamma.pdf(rates[:, None], alphas, scale=1 / beta) @ weights / within_slots


def divergence_bits(truth: Posterior, density: Floats, estimate: RateFilter) -> float:
    """KL divergence to a filter's belief, from a true `density` at the rates of `truth`."""
    belief = estimate.posterior
    if isinstance(estimate, SwitchingFilter) and estimate.gamma is not None:
        # A Gamma is known beyond the range in which the filter found it worth holding.
        gamma, peak = estimate.gamma, int(belief.weights.argmax())
        log_belief = (
            np.log(belief.density[peak])
            + (gamma.alpha - 1) * np.log(truth.rates / belief.rates[peak])
            - gamma.beta * (truth.rates - belief.rates[peak])
        )
    else:
        log_belief = np.interp(np.log(truth.rates), np.log(belief.rates), np.log(belief.density))
    return float(truth.weights @ (np.log(density) - log_belief) / np.log(2))


def run_filters(counters: Sequence[Counter], readings: Counts) -> dict[str, RateFilter]:
    """Each filter, after the readings."""
    filters = {name: build(counters, SLOTS) for name, build in FILTERS.items()}
    for rate in filters.values():
        for row in readings.tolist():
            rate.update(row)
    return filters


@dataclass
class Trials:
    """For each filter, a value for each trial."""

    divergence_bits: dict[str, list[float]]
    mode_error: dict[str, list[float]]
    mean_error: dict[str, list[float]]
    covered: list[bool]


def run_trials(counters: Sequence[Counter], trials: int, rng: np.random.Generator) -> Trials:
    """Long sequences, with the histogram filter standing for the true posterior."""
    result = Trials(
        {n: [] for n in APPROXIMATIONS}, {n: [] for n in FILTERS}, {n: [] for n in FILTERS}, []
    )
    for _ in range(trials):
        filters = run_filters(counters, simulate(counters, INTERVALS, rng))
        truth = filters["histogram"].posterior
        low, high = truth.interval(0.95)
        result.covered.append(low <= TRUE_RATE <= high)
        for name, values in result.divergence_bits.items():
            values.append(divergence_bits(truth, truth.density, filters[name]))
        for name, rate in filters.items():
            posterior = rate.posterior
            result.mode_error[name].append(posterior.mode - TRUE_RATE)
            result.mean_error[name].append(posterior.mean - TRUE_RATE)
    return result


def rmse(errors: Sequence[float]) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(errors))))


def figure_2(trials: int, rng: np.random.Generator) -> str:
    """Seven intervals, against the exact posterior."""
    names = (*APPROXIMATIONS, "histogram")
    rows = []
    with figure(output_path("counts_figure2.png"), 1, 3, "Figure 2: seven intervals") as axes:
        for panel, (tpr, tnr) in zip(axes, [(0.1, 1.0), (0.5, 0.5), (1.0, 0.1)], strict=True):
            counter = Counter(tpr, 1 - tnr)
            bits = np.zeros((trials, len(names)))
            for trial in bits:
                readings = simulate([counter], 7, rng)
                filters = run_filters([counter], readings)
                nodes = filters["histogram"].posterior
                exact = exact_density(counter, readings[:, 0].tolist(), nodes.rates)
                trial[:] = [abs(divergence_bits(nodes, exact, filters[name])) for name in names]
            rows.append([tpr, tnr, *bits.mean(axis=0).tolist()])
            labels = [name.replace(" at", "\nat") for name in names]
            panel.bar_label(panel.bar(labels, bits.mean(axis=0), yerr=stats.sem(bits)), fmt="%.2g")
            panel.set(title=f"TPR {tpr}, TNR {tnr}", ylabel="KL from the exact posterior, bits")
            panel.sharey(axes[0])
    table = markdown_table(["TPR", "TNR", *names], rows)
    return f"## Figure 2: KL from the exact posterior of 7 intervals, bits\n\n{table}"


def figure_3(sweeps: dict[str, dict[float, Trials]]) -> str:
    """144 intervals, against the histogram filter."""
    with figure(output_path("counts_figure3.png"), 1, 2, "Figure 3: 144 intervals") as axes:
        for panel, (varied, sweep) in zip(axes, sweeps.items(), strict=True):
            for name, style in zip(APPROXIMATIONS, ("o-", "x--", ".:"), strict=True):
                bits = np.array([trials.divergence_bits[name] for trials in sweep.values()])
                panel.errorbar(
                    LEVELS, bits.mean(axis=1), stats.sem(bits, axis=1), fmt=style, label=name
                )
            panel.set(xlabel=varied, ylabel="KL from the histogram filter, bits")
            panel.legend()
    rows = [
        [f"{varied} {level}", *(float(np.mean(bits)) for bits in trials.divergence_bits.values())]
        for varied, sweep in sweeps.items()
        for level, trials in sweep.items()
    ]
    table = markdown_table(["Counter", *APPROXIMATIONS], rows)
    return f"## Figure 3: KL from the histogram filter after 144 intervals, bits\n\n{table}"


def accuracy_figure(number: int, sweeps: dict[str, dict[float, Trials]]) -> str:
    """The errors of the most probable and of the expected rate."""
    path = output_path(f"counts_figure{number}.png")
    with figure(path, 2, len(sweeps), f"Figure {number}: RMSE of a true rate of 3") as axes:
        for column, (varied, sweep) in enumerate(sweeps.items()):
            top, bottom = axes[column :: len(sweeps)]
            for name, marker in zip(FILTERS, "osv^x", strict=True):
                modes = [rmse(trials.mode_error[name]) for trials in sweep.values()]
                means = [rmse(trials.mean_error[name]) for trials in sweep.values()]
                top.plot(list(sweep), modes, marker=marker, label=name)
                bottom.plot(list(sweep), means, marker=marker)
            top.set(ylabel="RMSE of the mode", ylim=0)
            bottom.set(xlabel=varied, ylabel="RMSE of the mean", ylim=0)
            top.legend()
    rows = [
        [f"{varied} {level}"]
        + [f"{rmse(t.mean_error[name]):.2f} ({rmse(t.mode_error[name]):.2f})" for name in FILTERS]
        for varied, sweep in sweeps.items()
        for level, t in sweep.items()
    ]
    table = markdown_table(["Setting", *FILTERS], rows)
    return f"## Figure {number}: RMSE of the mean (and of the mode)\n\n{table}"


def table_1(rng: np.random.Generator) -> str:
    """The processor time of an update."""
    rows = []
    for slots, count in [(SLOTS, 1), (SLOTS, 8), (2000, 1)]:
        counters = [Counter(0.8, 0.1)] * count
        readings = simulate(counters, 1000, rng, slots).tolist()
        row: list[object] = [slots, count]
        for build in FILTERS.values():
            rate = build(counters, slots)
            start_s = time.process_time()
            for interval in readings:
                rate.update(interval)
            row.append((time.process_time() - start_s) / len(readings) * 1000)
        rows.append(row)
    table = markdown_table(["Slots", "Counters", *FILTERS], rows)
    return f"## Table 1: an update with 1000 bins, ms\n\n{table}"


def main() -> None:
    """Run the experiments, and write the tables and the plots."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=60, help="for each setting (default: 60)")
    trials = parser.parse_args().trials
    rng = np.random.default_rng(2018)
    one_counter = {
        "TPR": {level: run_trials([Counter(level, 0.0)], trials, rng) for level in LEVELS},
        "TNR": {level: run_trials([Counter(1.0, 1 - level)], trials, rng) for level in LEVELS},
    }
    pairs: dict[float, Trials] = {
        2 * count: run_trials(BALANCED_PAIR * count, trials, rng) for count in (1, 2, 3, 4)
    }
    covered = [c for s in (*one_counter.values(), pairs) for t in s.values() for c in t.covered]
    publish(
        "counts",
        figure_2(trials, rng),
        figure_3(one_counter),
        accuracy_figure(5, one_counter),
        accuracy_figure(6, {"counters": pairs}),
        table_1(rng),
        f"The 95% interval held the true rate in {np.mean(covered):.1%} of {len(covered)} trials.",
    )


if __name__ == "__main__":
    main()
