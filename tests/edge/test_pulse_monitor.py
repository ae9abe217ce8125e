"""The pulse monitor on simulated fingertips, whose beats are known, and on no fingertip."""

import numpy as np
import pytest
from scipy.signal import lfilter

from nextbeat import PulseMonitor
from nextbeat_host.traces import simulated
from support.pipelines import beats, light, of_type, run, samples, timing_errors


def rates(found, after_s=10):
    return np.array([60 / beat["period"] for beat in found if beat["at"] > after_s])


def pulse_train(heights, period_s=0.75):
    t_s = np.arange(0, len(heights) * period_s, 1 / 30)
    age = t_s[:, None] - period_s * (0.5 + np.arange(len(heights)))
    volume = np.exp(-0.5 * (age / np.where(age < 0, 0.06, 0.13)) ** 2) @ heights
    return light(t_s, 1000 - 10 * volume + np.random.default_rng(1).normal(0, 0.2, len(t_s)))


@pytest.mark.parametrize("bpm", [40, 50, 72, 100, 130, 160, 180, 200])
@pytest.mark.parametrize(("channels", "rising"), [(3, False), (1, False), (1, True)])
def test_every_rate_at_30_frames_a_second(bpm, channels, rising):
    trace, truth = simulated.pulse(45, bpm, channels=channels, rising=rising)
    found = beats(trace)
    assert np.median(rates(found)) == pytest.approx(bpm, abs=2)
    assert found[-1]["count"] >= 0.9 * len(truth)


@pytest.mark.parametrize("bpm", [150, 170, 190])
def test_a_fast_pulse_is_not_lost_under_the_breath(bpm):
    trace, truth = simulated.pulse(60, bpm, 100, channels=1, variability=0.01)
    t_s, values = samples(trace)
    found = beats(light(t_s, values[:, 0] + 3 * values.std() * np.sin(2 * np.pi * t_s / 3)))
    assert sum(beat["t"] > 5 for beat in found) >= 0.98 * sum(truth > 5)


@pytest.mark.parametrize("bpm", [45, 60, 80, 100])
@pytest.mark.parametrize("second_wave", [0.6, 0.8])
def test_a_strong_second_wave_does_not_double_the_rate(bpm, second_wave):
    found = rates(beats(simulated.pulse(60, bpm, second_wave=second_wave)[0]))
    assert len(found) > 0.7 * bpm
    assert np.all(abs(found / bpm - 1) < 0.15)


@pytest.mark.parametrize(
    "heights",
    [
        np.resize([1, 0.5], 120),
        *(np.random.default_rng(1).random((3, 120)) > 0.2) * 1.0,
        (np.random.default_rng(45).random(120) > 0.2) * 1.0,
    ],
    ids=["alternating", "missed", "missed again", "missed once more", "missed in threes"],
)
def test_weak_or_missed_beats_never_halve_the_rate(heights):
    found = beats(pulse_train(heights))
    assert len(found) > 0.6 * len(heights)
    assert min(beat["rate"] for beat in found) > 70


def test_beats_are_kept_and_timed_within_a_frame_while_the_amplitude_drifts():
    trace, truth = simulated.pulse(90, channels=1, drift=0)
    t_s, values = samples(trace)
    swell = 3 ** np.sin(2 * np.pi * t_s / 30)
    found = beats(light(t_s, 1e5 + (values[:, 0] - values.max()) * swell))
    errors = timing_errors(found, truth[1:-1])
    errors -= np.median(errors)
    assert np.mean(abs(errors) < 0.05) > 0.97
    assert np.std(errors[abs(errors) < 0.05]) < 1 / 30 / np.sqrt(12)  # the nearest frame's error


@pytest.mark.parametrize("good", range(3))
def test_the_colour_with_the_pulse_is_found_beside_a_pinned_and_a_noisy_one(good):
    t_s, values = samples(simulated.pulse(40, 66, channels=1)[0])
    pulse = 100 + (values[:, 0] - values.mean()) / values.std() * 0.4
    noisy = 50 + np.random.default_rng(1).normal(0, 0.8, len(t_s))
    colours = np.roll(np.column_stack([pulse, np.full_like(t_s, 255), noisy]), good, axis=1)
    found = beats(light(t_s, colours))
    assert len(found) >= 38
    assert np.median(rates(found)) == pytest.approx(66, abs=2)


def test_exposure_jumps_cost_few_beats():
    trace, truth = simulated.pulse(60, channels=1)
    t_s, values = samples(trace)
    found = beats(light(t_s, values[:, 0] + 60 * values.std() * (t_s // 13 % 2)))
    assert found[-1]["count"] == pytest.approx(len(truth), abs=3)


def test_a_slow_change_of_exposure_does_not_turn_the_pulse_over():
    t_s = np.arange(0, 40, 1 / 30)
    phase = 2 * np.pi * t_s / 0.8
    rounded = np.sin(phase) - 0.06 * np.sin(2 * phase)  # its skew says little
    found = beats(light(t_s, 1000 + rounded + 50 * np.clip((t_s - 20) / 0.7, 0, 1)))
    expected = found[10]["t"] + 0.8 * np.arange(20, 36)
    assert timing_errors(found, expected) == pytest.approx(0, abs=0.05)


NO_FINGER = {
    "white": lambda noise: 20 + noise,
    "coloured": lambda noise: 20 + lfilter([1], [1, -0.9], noise, axis=0),
    "wandering": lambda noise: 120 + 0.1 * np.cumsum(noise, axis=0),
    "last bit": lambda noise: 20 + np.round(0.25 * noise),
    "constant": lambda noise: 0 * noise,
    "clipped": lambda noise: np.minimum(255 + noise, 255),
}


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("kind", NO_FINGER)
def test_five_minutes_without_a_finger_give_no_beat(kind, channels):
    t_s = np.arange(0, 300, 1 / 30)
    values = NO_FINGER[kind](np.random.default_rng(channels).normal(size=(len(t_s), channels)))
    found = run(light(t_s, values.squeeze()))
    assert not of_type("beat", found) + of_type("lock", found)


@pytest.mark.parametrize("bpm", [45, 70, 120])
@pytest.mark.parametrize("noise", [0, 0.05, 1], ids=["flat", "quiet", "loud"])
@pytest.mark.parametrize("jump", [0, 40], ids=["fades", "lifted"])
def test_a_lost_signal_ends_the_lock_within_3_s(bpm, noise, jump):
    t_s, values = samples(simulated.pulse(50, bpm, channels=1, drift=0)[0])
    absent = values[900] + values.std() * (jump + np.random.default_rng(bpm).normal(0, noise, 1500))
    found = run(light(t_s, np.where(t_s < 30, values[:, 0], absent)))
    locks = of_type("lock", found)
    assert [lock["locked"] for lock in locks] == [True, False]
    assert 30 < locks[1]["at"] <= 33


@pytest.mark.parametrize("bpm", [120, 170])
def test_loud_noise_never_keeps_a_fast_lock_alive(bpm):
    t_s, values = samples(simulated.pulse(16, bpm, channels=1, drift=0)[0])
    for seed in range(20):
        noise = values[300] + values.std() * np.random.default_rng(seed).normal(size=len(t_s))
        locks = of_type("lock", run(light(t_s, np.where(t_s < 10, values[:, 0], noise))))
        assert 10 < locks[1]["at"] <= 13


def seconds_to_lock(seed):
    """After the finger comes at 10 s, and after a gap that ends at 40 s."""
    t_s, values = samples(simulated.pulse(55, 70, channels=1, seed=seed)[0])
    dark = values.mean() / 5 + np.random.default_rng(seed).normal(0, values.std() / 50, len(t_s))
    kept = (t_s < 30) | (t_s >= 40)
    found = run(light(t_s[kept], np.where(t_s < 10, dark, values[:, 0])[kept]))
    first, second = (lock["at"] for lock in of_type("lock", found) if lock["locked"])
    return first - 10, second - 40


def test_the_first_reading_comes_soon_after_the_finger_and_after_a_gap():
    waits_s = np.array([seconds_to_lock(seed) for seed in range(20)])
    print("median and longest, s:", np.median(waits_s, axis=0), waits_s.max(axis=0))
    assert np.all(np.median(waits_s, axis=0) < 5.5)
    assert np.all((waits_s > 0) & (waits_s < 10))


def test_a_wrong_number_of_channels_is_refused():
    with pytest.raises(ValueError, match="channels must be 1 or 3"):
        PulseMonitor(channels=2)
