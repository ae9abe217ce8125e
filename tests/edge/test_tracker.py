"""Both trackers on generated events, whose period and labels are known."""

import numpy as np
import pytest

from nextbeat import PeriodTracker, UlabTracker
from nextbeat_host.reference.event_generator import generate_events

pytestmark = pytest.mark.parametrize("build", [PeriodTracker, UlabTracker])


def times_ms(**stream):
    return np.round(generate_events(1000, **stream).times).astype(int).tolist()


def test_period_jitter_noise_and_labels(build):
    stream = generate_events(1000, beats=200, jitter=0.04, noise=0.5)
    tracker = build((400, 2500), 128)
    found = np.array(
        [
            (tracker.update(round(t)), tracker.period_ms, tracker.jitter_ms(), tracker.noise_pct())
            for t in stream.times
        ]
    )[60:]
    assert np.mean(found[:, 0] == stream.is_beat[60:]) > 0.9
    assert np.median(found[:, 1]) == pytest.approx(1000, rel=0.01)
    assert np.median(found[:, 2]) == pytest.approx(40, rel=0.25)
    assert np.median(found[:, 3]) == pytest.approx(50, rel=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_a_clock_is_timed_exactly_from_the_lock_on(build, seed):
    tracker, periods_ms = build((250, 10_000), seed=seed), []
    for beat in range(12):
        tracker.update(1000 * beat)
        periods_ms += [tracker.period_ms] * tracker.locked
    assert len(periods_ms) >= 4
    assert periods_ms == pytest.approx([1000] * len(periods_ms), abs=3)


def test_missed_beats_are_counted(build):
    tracker, missed = build((400, 2500)), 0
    for beat in sorted(set(range(60)) - {20, 33, 34, 50}):
        tracker.update(1000 * beat)
        missed += tracker.missed
    assert (tracker.count, missed) == (60, 4)


@pytest.mark.parametrize("jitter", [0.01, 0.1])
def test_the_interval_holds_nine_beats_in_ten(build, jitter):
    tracker, held = build((400, 2500)), []
    for t_ms in times_ms(beats=600, jitter=jitter, noise=0):
        if tracker.locked:
            held.append(tracker.low_ms <= t_ms <= tracker.high_ms)
        tracker.update(t_ms)
    assert len(held) > 550
    assert np.mean(held) == pytest.approx(0.9, abs=0.025)


def test_a_limp_is_predicted(build):
    tracker, errors = build((300, 1200)), []
    for step in range(120):
        t_ms = 600 * step + 50 * (step % 2)
        errors.append(abs(tracker.next_ms - t_ms))
        tracker.update(t_ms)
    assert max(errors[60:]) < 10  # the period alone would be 50 off


def test_events_at_random_seldom_lock(build):
    tracker, locked = build((400, 2500)), []
    for t_ms in np.cumsum(np.random.default_rng(1).exponential(800, 1500)).astype(int).tolist():
        tracker.update(t_ms)
        locked.append(tracker.locked)
    assert np.mean(locked) < 0.02


@pytest.mark.parametrize(("factor", "events"), [(0.5, 12), (2, 20)])
@pytest.mark.parametrize("seed", range(5))
def test_it_leaves_a_half_or_double_rate(build, factor, events, seed):
    tracker = build((400, 2500), seed=seed)
    for t_ms in np.cumsum([1000] * 50 + [int(1000 * factor)] * events).tolist():
        tracker.update(t_ms)
    assert tracker.period_ms == pytest.approx(1000 * factor, rel=0.02)


@pytest.mark.parametrize("period_ms", [20, 700, 3_600_000])
def test_any_scale(build, period_ms):
    tracker = build((period_ms // 2, period_ms * 3))
    for beat in range(30):
        tracker.update(beat * period_ms)
    assert tracker.count == 30
    assert tracker.next_ms == pytest.approx(30 * period_ms, abs=period_ms / 100)


def test_silence_ends_the_lock_and_an_event_out_of_order_is_a_fault(build):
    tracker = build((400, 2500))
    for beat in range(20):
        tracker.update(1000 * beat)
    assert not tracker.update(18_500)
    assert (tracker.locked, tracker.faults) == (True, 1)
    tracker.expire(18_999)  # a clock that was read just before the beat came
    assert tracker.locked
    tracker.expire(19_000 + 3 * 2500)
    assert not tracker.locked


def test_the_seed_decides_the_estimates(build):
    def periods(seed):
        tracker = build((400, 2500), seed=seed)
        return [(tracker.update(t), tracker.period_ms) for t in times_ms(jitter=0.2, noise=1)]

    assert periods(7) == periods(7) != periods(8)
