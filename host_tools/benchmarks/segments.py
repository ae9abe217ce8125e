"""Tables 4.6 to 4.8 of Herbrink (2018), then the default method on the same and other series."""

import argparse
import time
from collections.abc import Callable

import numpy as np

from benchmarks.results import markdown_table, output_path, publish
from nextbeat_host.analysis.alarm.model import draw_outliers
from nextbeat_host.analysis.plotting import RowAxis
from nextbeat_host.analysis.segments import (
    Cost,
    best_split,
    describe_segments,
    find_changes,
    hampel_filter,
    median_filter,
    wild_binary_segmentation,
)
from nextbeat_host.analysis.segments.plot import plot_segments
from nextbeat_host.analysis.segments.series import Floats

Rng = np.random.Generator
Method = Callable[[Floats], list[int]]

OUTLIER_SHARE = 0.3
THREE_CHANGES = [100, 300, 400]
ONE_CHANGE = 300
_LINE = Cost("absolute", "line")


def with_outliers(levels: Floats, share: float, rng: Rng) -> Floats:
    return np.where(rng.random(len(levels)) < share, draw_outliers(levels, rng), levels)


def random_walk(
    lengths: list[int], drifts: list[float], jumps: list[float], share: float, rng: Rng
) -> Floats:
    """The thesis's model (4.37): from 100, in steps of sigma 1."""
    steps = np.repeat(drifts, lengths) + rng.standard_normal(sum(lengths))
    steps[np.cumsum(lengths)[:-1]] += jumps
    return with_outliers(100 + np.cumsum(steps), share, rng)


def three_changes(share: float, rng: Rng) -> Floats:
    return random_walk([100, 200, 100, 100], [0.1, 0.5, -0.1, -0.6], [30, 40, -50], share, rng)


def thesis_search(values: Floats) -> list[int]:
    """Wild binary segmentation with the thesis's least jump, and finds in one bin of 5 merged.

    Its second threshold, on the slope, is left out: with it table 4.7 cannot be had.
    """

    def significant(before: Floats, after: Floats) -> bool:
        (start, slope), (next_start, _) = _LINE.line(before), _LINE.line(after)
        return abs(next_start - start - slope * (len(before) - 1)) > 25

    changes = wild_binary_segmentation(values, _LINE, 0, accept=significant, intervals=30)
    return list({change // 5: change for change in changes}.values())


def score(found: list[list[int]], truth: list[int], within: int = 5) -> tuple[float, list[float]]:
    """The precision, and each change's recall. Only one find near a change counts as right."""
    hits = [
        sum(any(abs(index - change) <= within for index in run) for run in found)
        for change in truth
    ]
    return sum(hits) / max(1, sum(map(len, found))), [hit / len(found) for hit in hits]


def multiple_changes(runs: int) -> str:
    rows: list[list[object]] = []
    for share, published, prefilter in (
        (OUTLIER_SHARE, [0.355, 0.886, 0.784, 0.896, 0.978, 7.5], hampel_filter),
        (0.0, [0.999, 0.976, 0.938, 0.998, 0.992, 2.9], np.asarray),
    ):
        series = [three_changes(share, np.random.default_rng([6, run])) for run in range(runs)]
        rows.append([f"{share:.0%}", "thesis, as printed", *published])
        for name, found in (
            ("thesis's method, here", [thesis_search(prefilter(values)) for values in series]),
            ("default", [find_changes(values).changes for values in series]),
        ):
            precision, recalls = score(found, THREE_CHANGES)
            mean_found = sum(map(len, found)) / runs
            rows.append([f"{share:.0%}", name, precision, sum(recalls) / 3, *recalls, mean_found])
    header = ["outliers", "method", "precision", "recall", "first", "second", "third", "found"]
    return "## Three changes, within 5 samples (tables 4.6, 4.7)\n\n" + markdown_table(header, rows)


def single_change(runs: int) -> str:
    def level(values: Floats) -> int:
        return best_split(hampel_filter(values), Cost("absolute", "median"))[0]

    def drift(values: Floats) -> int:
        return best_split(np.diff(median_filter(values)), Cost("biweight", "mean"))[0] + 1

    def line(values: Floats) -> int:
        return best_split(hampel_filter(values), _LINE)[0]

    rows = []
    for name, drifts, jump, method, published in (
        ("level", [0.0, 0.0], 30, level, "0.534 / 0.816"),
        ("drift", [0.1, -0.4], 0, drift, "0.046 / 0.216"),
        ("level under drift", [0.5, 0.5], 30, line, "0.364 / 0.604"),
        ("level and drift", [0.1, -0.4], 30, line, "0.492 / 0.760"),
    ):
        rngs = (np.random.default_rng([8, run]) for run in range(runs))
        series = [random_walk([ONE_CHANGE, 100], drifts, [jump], OUTLIER_SHARE, r) for r in rngs]
        row = [name, published]
        for found in (
            [method(values) for values in series],
            [find_changes(values, count=1).changes[0] for values in series],
        ):
            errors = np.abs(np.array(found) - ONE_CHANGE)
            row.append(f"{np.mean(errors == 0):.3f} / {np.mean(errors <= 2):.3f}")
        rows.append(row)
    header = ["change", "thesis, as printed", "thesis's method, here", "default, told of one"]
    return "## One change: exact / within 2 (table 4.8)\n\n" + markdown_table(header, rows)


def other_series(runs: int) -> str:
    """The default method where the noise is not the thesis's. All have 600 values."""

    def correlated(rng: Rng) -> Floats:
        return np.convolve(rng.standard_normal(700), 0.8 ** np.arange(101), "valid")

    times, thirds = np.arange(600), [200, 400]
    up = np.repeat([0.0, 1.0, 0.0], 200)
    cases: dict[str, tuple[Callable[[Rng], Floats], list[int]]] = {
        "no change: normal noise": (lambda r: r.standard_normal(600), []),
        "no change: heavy tails (t, 2 degrees)": (lambda r: r.standard_t(2, 600), []),
        "no change: correlated (0.8)": (correlated, []),
        "no change: random walk": (lambda r: r.standard_normal(600).cumsum(), []),
        "no change: steady trend": (lambda r: r.normal(times / 20), []),
        "steps of 1 sigma": (lambda r: r.normal(up), thirds),
        "steps of 3 sigma": (lambda r: r.normal(3 * up), thirds),
        "steps of 5 sigma, 30% outliers": (
            lambda r: with_outliers(r.normal(50 + 5 * up), OUTLIER_SHARE, r),
            thirds,
        ),
        "Poisson counts of 5, 50, 5": (lambda r: r.poisson(5 + 45 * up) * 1.0, thirds),
        "a ramp of 0.3 sigma a value": (lambda r: r.normal(0.3 * times.clip(200, 400)), thirds),
    }
    rows = []
    for name, (make, truth) in cases.items():
        found = [find_changes(make(np.random.default_rng([9, run]))).changes for run in range(runs)]
        precision, recalls = score(found, truth)
        right = sum(len(changes) == len(truth) for changes in found) / runs
        rows.append([name, right, *((precision, sum(recalls) / 2) if truth else (None, None))])
    header = ["series", "right number", "precision", "recall"]
    return "## The default method on other series\n\n" + markdown_table(header, rows)


def long_series() -> str:
    rng = np.random.default_rng(10)
    levels = np.repeat(np.resize([100.0, 110.0, 95.0], 100), 1000)
    values = with_outliers(rng.normal(levels), OUTLIER_SHARE, rng)
    started_s = time.process_time()
    changes = find_changes(values).changes
    elapsed_s = time.process_time() - started_s
    precision, recalls = score([changes], list(range(1000, len(values), 1000)))
    return (
        f"100,000 values with 99 changes and 30% outliers: {elapsed_s:.1f} s of CPU, "
        f"precision {precision:.3f}, recall {np.mean(recalls):.3f}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="series a row (default 200)")
    runs = parser.parse_args().runs

    example = three_changes(OUTLIER_SHARE, np.random.default_rng([6, 0]))
    segments = describe_segments(example, find_changes(example).changes)
    title = "Three changes, 30% outliers (simulated)"
    plot_segments(
        output_path("segments.png"), RowAxis(np.arange(len(example))), example, segments, title
    )
    sections = multiple_changes(runs), single_change(runs), other_series(max(1, runs // 5))
    publish("segments", f"# Change points, {runs} simulated runs", *sections, long_series())


if __name__ == "__main__":
    main()
