"""The rate that is shown, or the reason for none, on simulated pulses that are hard to read."""

from itertools import combinations, groupby, pairwise

import numpy as np
import pytest
from scipy.signal import lfilter

from nextbeat import PulseMonitor
from nextbeat_host.traces import simulated
from support.pipelines import light, of_type, run, samples, timing_errors, true_rates

OFTEN_SILENT = {(45, 0.6, 2), (45, 0.8, 2), (100, 0.35, 5)}


def train(beats_s, heights=1.0, *, rise_s=0.06, fall_s=0.13, second_wave=0.0, noise=0.02):
    t_s = np.arange(0, beats_s[-1] + 0.3, 1 / 30)
    age = t_s[:, None] - beats_s
    wave = np.exp(-0.5 * (age / np.where(age < 0, rise_s, fall_s)) ** 2)
    wave += second_wave * np.exp(-0.5 * ((age - 0.3) / 0.1) ** 2)
    volume = (wave * heights).sum(axis=1) + np.random.default_rng(1).normal(0, noise, len(t_s))
    return light(t_s, 1000 - 10 * volume)


def readings(records, from_s=10):
    return [record for record in of_type("rate", records) if record["at"] > from_s]


def right_and_wrong(records, beats_s, from_s=10):
    """The shares of the time that a rate is shown within 7% of the truth, and beyond 15%."""
    every = readings(records, from_s)
    at_s, rates = np.reshape([(r["at"], r["rate"]) for r in every if r["sure"]], (-1, 2)).T
    errors = abs(rates / true_rates(beats_s, at_s) - 1)
    return np.sum(errors < 0.07) / len(every), np.sum(errors > 0.15) / len(every)


def share_found(records, beats_s):
    """Of the true beats after 10 s, those with a beat of their own."""
    errors = timing_errors(of_type("beat", records), beats_s[beats_s > 10][:-1])
    return np.mean(abs(errors - np.median(errors)) < 0.08)


def coverage(found):
    return np.mean([a["low"] <= b["t"] <= a["high"] for a, b in pairwise(found)])


@pytest.mark.parametrize("rate_hz", [12.5, 30, 100])
def test_a_reading_comes_each_second_and_is_sure_once_it_has_started(rate_hz):
    every = readings(run(simulated.pulse(20, 72, rate_hz, channels=1)[0]), 0)
    assert [r["at"] for r in every] == pytest.approx(np.arange(1, 21), abs=0.1)
    assert every[0]["rate"] is None
    assert [reason for reason, _ in groupby(r["reason"] for r in every)] == ["starting", None]
    assert all(r["sure"] == (r["reason"] is None) for r in every)
    assert [r["rate"] for r in every[8:]] == pytest.approx([72] * 12, abs=2)


def test_no_old_rate_is_shown_after_a_gap():
    trace, beats_s = simulated.pulse(70, 60, channels=1, pace_change=(30, 110))
    t_s, values = samples(trace)
    kept = (t_s < 20) | (t_s > 50)
    right, wrong = right_and_wrong(run(light(t_s[kept], values[kept, 0])), beats_s, 50)
    assert right > 0.5
    assert wrong == 0


def test_noise_is_weak():
    t_s = np.arange(0, 40, 1 / 30)
    records = run(light(t_s, np.random.default_rng(1).normal(1000, 5, len(t_s))))
    assert {r["reason"] for r in readings(records)} == {"weak"}


def test_a_rough_and_uneven_pulse_is_unsteady():
    beats_s = np.cumsum(np.random.default_rng(1).uniform(0.55, 1.05, 110))
    assert "unsteady" in {r["reason"] for r in readings(run(train(beats_s, noise=0.12)))}


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize(("level", "reason"), [(0, "flat"), (100, "flat"), (255, "saturated")])
def test_a_light_that_never_changes_is_named(level, reason, channels):
    t_s = np.arange(0, 12, 1 / 30)
    records = run(light(t_s, np.full((len(t_s), channels), level).squeeze()))
    assert {r["reason"] for r in readings(records, 3)} == {reason}


@pytest.mark.parametrize("bits", [10, 12, 16, 18])
def test_a_converter_at_its_full_scale_is_saturated(bits):
    pulse = PulseMonitor(25)
    for _ in range(100):
        pulse.update((1 << bits) - 1)
    assert (pulse.sure, pulse.reason) == (False, "saturated")


@pytest.mark.parametrize(("level", "reason"), [(20_000, "flat"), (200_000, "saturated")])
def test_a_light_that_sticks_is_named_until_the_pulse_returns(level, reason):
    t_s, values = samples(simulated.pulse(45, channels=1)[0])
    values = 110_000 + 300 * (values[:, 0] - values.mean()) / values.std()
    every = readings(run(light(t_s, np.where((t_s > 15) & (t_s < 30), level, values))))
    assert {r["reason"] for r in every if 18 < r["at"] < 30} == {reason}
    assert [r["rate"] for r in every[-4:] if r["sure"]] == pytest.approx([72] * 4, abs=2)


@pytest.mark.parametrize(("rate_hz", "channels"), [(50, 1), (30, 3)])
@pytest.mark.parametrize("bpm", [22, 26, 29, 240, 262])
def test_a_rate_beyond_the_range_is_right_or_said_to_be_so(bpm, rate_hz, channels):
    every = readings(run(simulated.pulse(50, bpm, rate_hz, channels)[0]), 0)
    assert all(r["rate"] == pytest.approx(bpm, rel=0.07) for r in every if r["sure"])
    assert np.mean([r["reason"] in (None, "out of range") for r in every[20:]]) > 0.8


@pytest.mark.parametrize("bpm", [33, 36, 40, 205])
def test_the_ends_of_the_range_are_followed(bpm):
    trace, beats_s = simulated.pulse(50, bpm, 50, channels=1)
    records = run(trace)
    assert right_and_wrong(records, beats_s, 3)[1] == 0
    assert right_and_wrong(records, beats_s, 30)[0] == 1


PATTERNS_S = [(0.55, 1.1), (0.5, 1.15), (0.6, 1.0), (0.45, 0.9), (0.8, 0.5, 1.1)]


@pytest.mark.parametrize("height", [1, 0.65])
@pytest.mark.parametrize("pattern_s", PATTERNS_S, ids=str)
def test_premature_beats_are_counted_and_the_rate_is_their_mean(pattern_s, height):
    intervals_s = np.resize(pattern_s, 72)
    beats_s = np.cumsum(intervals_s)
    heights = np.where(intervals_s == min(pattern_s), height, 1)
    records = run(train(beats_s, heights, second_wave=0.3))
    found = [beat for beat in of_type("beat", records) if beat["t"] > 20]
    assert found[-1]["count"] - found[0]["count"] == len(found) - 1 == np.sum(beats_s > 20.06) - 1
    right, wrong = right_and_wrong(records, beats_s, 20)
    assert right > 0.9
    assert wrong == 0
    assert coverage(found) >= 0.8


@pytest.mark.parametrize("early_s", [0.45, 0.55, 0.65])
@pytest.mark.parametrize("pause", [True, False], ids=["with a pause", "without"])
def test_one_premature_beat_is_counted_and_widens_the_interval(early_s, pause):
    intervals_s = np.random.default_rng(1).normal(0.85, 0.01, 45)
    intervals_s[30:32] = early_s, 1.7 - early_s if pause else 0.85
    beats_s = np.cumsum(intervals_s)
    records = run(train(beats_s, np.where(np.arange(45) == 30, 0.7, 1)))
    found = [beat for beat in of_type("beat", records) if beat["t"] > beats_s[25] - 0.3]
    assert share_found(records, beats_s) == 1
    assert [beat["count"] - found[0]["count"] for beat in found] == list(range(20))
    widths_s = [beat["high"] - beat["low"] for beat in found]
    assert widths_s[7] > 1.5 * widths_s[4]


@pytest.mark.parametrize("mean_s", [0.55, 0.75, 1.0])
def test_an_irregular_rhythm_keeps_its_beats(mean_s):
    intervals_s = mean_s * np.random.default_rng(1).lognormal(0, 0.22, 130).clip(0.68, 1.7)
    beats_s = np.cumsum(intervals_s)
    records = run(train(beats_s, np.minimum(intervals_s / mean_s, 1)))
    assert share_found(records, beats_s) > 0.96
    right, wrong = right_and_wrong(records, beats_s)
    assert right > 0.8
    assert wrong < 0.03
    assert 0.83 <= coverage(of_type("beat", records)) <= 0.96


@pytest.mark.parametrize("second_wave", [0.35, 0.6, 0.8])
@pytest.mark.parametrize(
    ("bpm", "corner_hz"), [(bpm, hz) for bpm in (45, 60, 80, 100) for hz in (0.7, 2, 5)]
)
def test_a_coupling_capacitor_does_not_double_the_rate(bpm, second_wave, corner_hz):
    trace, beats_s = simulated.pulse(45, bpm, 100, 1, second_wave=second_wave, noise=0.01)
    t_s, values = samples(trace)
    pole = np.exp(-2 * np.pi * corner_hz / 100)
    records = run(light(t_s, lfilter([1, -1], [1, -pole], values[:, 0] - values[0, 0])))
    right, wrong = right_and_wrong(records, beats_s)
    if 0 < wrong < 0.05 and (bpm, second_wave, corner_hz) == (45, 0.8, 2):
        pytest.xfail("the manual lists it: a wrong rate for a second")
    assert wrong == 0
    if right < 0.8 and (bpm, second_wave, corner_hz) in OFTEN_SILENT:
        pytest.xfail("the manual lists it: a reason, for much of the time")
    assert right >= 0.8


@pytest.mark.parametrize("fall", [0.9, 0.95, 1, 1.05, 1.1])
@pytest.mark.parametrize("bpm", [55, 90, 120])
def test_a_nearly_symmetric_pulse_is_always_timed_by_one_edge(bpm, fall):
    beats_s = np.cumsum(np.random.default_rng(bpm).normal(60 / bpm, 1.2 / bpm, 3 * bpm // 2))
    records = run(train(beats_s, rise_s=0.11, fall_s=0.11 * fall, noise=0.04))
    assert share_found(records, beats_s) > 0.97


SPOILT = {
    "pinned": lambda t_s, noise: 255 + 0 * noise,
    "white": lambda t_s, noise: 50 + noise,
    "wandering": lambda t_s, noise: 100 + 0.3 * np.cumsum(noise),
    "smooth": lambda t_s, noise: 100 + 0.4 * lfilter([1], [1, -1.6, 0.64], noise),
    "clipped": lambda t_s, noise: np.minimum(254.5 + lfilter([0.5], [1, -0.9], noise), 255),
}


@pytest.mark.parametrize(("place", "kinds"), list(enumerate(combinations(SPOILT, 2))), ids=str)
def test_the_mix_is_nearly_as_good_as_its_one_clean_colour(place, kinds):
    trace, _ = simulated.pulse(60, 66, channels=1, seed=place + 1, drift=0.3, noise=0.05)
    t_s, values = samples(trace)
    clean = 30 + 0.3 * (values[:, 0] - values.mean()) / values.std()
    rng = np.random.default_rng(place)
    spoilt = [SPOILT[kind](t_s, rng.normal(size=len(t_s))) for kind in kinds]
    mixed = of_type("beat", run(light(t_s, np.roll(np.column_stack([clean, *spoilt]), place, 1))))
    assert mixed[0]["at"] < 10
    alone = pytest.approx(run(light(t_s, clean))[-1]["count"], rel=0.05)
    if mixed[-1]["count"] != alone and kinds == ("wandering", "smooth"):
        pytest.xfail("the manual lists it: two smooth noises hide the first five beats")
    assert mixed[-1]["count"] == alone
