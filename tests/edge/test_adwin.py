import math

import numpy as np
import pytest

from nextbeat import adwin
from nextbeat.adwin import Adwin
from nextbeat_host.reference.adwin import Adwin as ReferenceAdwin

TOP = 1023  # over this range the device's levels are the values themselves


def stepping_series(seed, length=1200):
    rng = np.random.default_rng(seed)
    means = np.repeat(rng.uniform(100, 900, 6), length // 6)
    return np.clip(rng.normal(means, rng.uniform(5, 150)), 0, TOP).astype(int).tolist()


def cut_score(window, newer, spread_pct):
    """The difference of the two sides' means over the published bound, from the values alone."""
    older = len(window) - newer
    if min(newer, older) < 5:
        return 0.0
    m = 1 / (1 / older + 1 / newer)
    log = math.log(2 * math.log(len(window)) / 0.002)
    spread = window.mean() * spread_pct / 100 if spread_pct else TOP
    bound = math.sqrt(2 / m * window.var() * log) + 2 / (3 * m) * log * spread
    return abs(window[:older].mean() - window[older:].mean()) / bound


def bucket_edges(sizes):
    """Add a value to an exponential histogram, newest first, and give its running totals."""
    sizes.insert(0, 1)
    for size in sorted(set(sizes)):
        if sizes.count(size) > 5:
            first = sizes.index(size)
            sizes[first + 4 : first + 6] = [2 * size]
    return np.cumsum(sizes).tolist()


@pytest.mark.parametrize(("seed", "spread_pct", "max_width"), [(1, 0, 1000), (2, 8, 128)])
def test_the_device_cuts_where_brute_force_does_at_every_bucket_edge(seed, spread_pct, max_width):
    values = stepping_series(seed)
    device = Adwin(0, TOP, spread_pct=spread_pct, max_width=max_width)
    sizes, cuts = [], 0
    for seen, value in enumerate(values, 1):
        device.update(value)
        edges = [edge for edge in bucket_edges(sizes) if edge <= max_width]
        window = np.array(values[seen - edges[-1] : seen])
        kept = edges.index(device.width)
        # The integer bound is within 2% of the published one.
        assert all(cut_score(window, newer, spread_pct) < 1.02 for newer in edges[:kept])
        if device.width < edges[-1]:
            assert cut_score(window, device.width, spread_pct) > 0.98
            cuts += 1
        del sizes[kept + 1 :]
    assert cuts >= 3


@pytest.mark.parametrize("spread_pct", [0, 8])
def test_the_exact_reference_keeps_the_brute_force_window(spread_pct):
    reference = ReferenceAdwin(0, TOP, spread_pct=spread_pct, max_width=90)
    window, cuts = np.array([]), 0
    for value in np.random.default_rng(3).normal(np.repeat([60, 950, 100], 100), 15):
        reference.update(value)
        window = np.append(window, value)[-90:]
        for newer in range(len(window)):
            if cut_score(window, newer, spread_pct) > 1:
                window, cuts = window[-newer:], cuts + 1
                break
        assert reference.width == len(window)
    assert cuts >= 2


@pytest.mark.parametrize("max_width", [32, 128, 1000])
def test_mean_and_variance_are_numpys_after_every_merge_and_drop(max_width):
    values = stepping_series(4) + [0, TOP] * 600
    device = Adwin(0, TOP, max_width=max_width)
    reference = ReferenceAdwin(0, TOP, max_width=max_width, exact=False)
    for seen, value in enumerate(values, 1):
        device.update(value)
        window = np.array(values[seen - device.width : seen])
        assert abs(device.estimate - window.mean()) <= 1
        deviation = adwin._root_q5(adwin._variance_q10(device._state, device._state[0])) / 32
        assert deviation**2 == pytest.approx(window.var(), abs=deviation / 16 + 1 / device.width)

        reference.update(value)
        window = np.array(values[seen - reference.width : seen])
        assert reference.estimate == pytest.approx(window.mean())
        assert reference.variance == pytest.approx(window.var())


@pytest.mark.parametrize("make", [Adwin, ReferenceAdwin])
def test_one_step_gives_one_change_wherever_it_falls_in_a_bucket(make):
    rng = np.random.default_rng(5)
    for before in range(200, 232):
        window = make(0, 1)
        values = (rng.random(before + 200) < np.repeat([0.1, 0.9], [before, 200])).astype(int)
        changes = [i for i, value in enumerate(values.tolist()) if window.update(value)]
        assert len(changes) == 1
        assert before < changes[0] < before + 40


@pytest.mark.parametrize("max_width", [32, 35, 75, 128, 155, 156, 635, 1000])
def test_at_the_cap_the_oldest_bucket_goes_without_a_change(max_width):
    window = Adwin(0, 100, max_width=max_width)
    for seen, value in enumerate(np.random.default_rng(6).integers(0, 101, 2500).tolist(), 1):
        assert not window.update(value)
        assert min(seen, 0.8 * max_width) <= window.width <= max_width


def test_reset_empties_the_window():
    window = Adwin(10, 20)
    window.update(99)
    assert (window.width, window.estimate) == (1, 20)
    window.reset()
    assert (window.width, window.estimate) == (0, 10)


@pytest.mark.parametrize(
    "setting",
    [{"high": 0}, {"delta": 0}, {"max_width": 1001}, {"low": -1, "spread_pct": 5}],
    ids=str,
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))} must be"):
        Adwin(**{"low": 0, "high": 100, **setting})
