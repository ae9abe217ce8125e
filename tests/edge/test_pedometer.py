"""The pedometer on simulated movements, whose steps are known."""

from array import array

import numpy as np
import pytest

from nextbeat import Pedometer, StepDetector, records
from nextbeat_host.traces import simulated
from support.pipelines import G, beats, count, motion, of_type, run, samples, timing_errors


@pytest.mark.parametrize(
    ("cadence_spm", "amplitude_g"),
    [
        (40, 0.1),
        (45, 0.05),
        (45, 0.3),
        (60, 0.1),
        (80, 0.15),
        (110, 0.3),
        (135, 0.45),
        (165, 0.8),
        (200, 1.0),
        (240, 1.2),
        (280, 1.5),
    ],
)
def test_from_a_stroll_to_a_sprint(cadence_spm, amplitude_g):
    trace, steps = simulated.walk(60, cadence_spm, amplitude_g=amplitude_g)
    found = beats(trace)
    assert found[-1]["count"] == pytest.approx(len(steps), rel=0.03, abs=2)
    assert found[-1]["rate"] == pytest.approx(cadence_spm, rel=0.03)


@pytest.mark.parametrize("rate_hz", [12.5, 26, 104, 400])
@pytest.mark.parametrize("up", [(0, 0, 1), (-1, 0, 0), (0.5, -0.7, -0.5)])
def test_any_rate_and_orientation(rate_hz, up):
    trace, steps = simulated.walk(30, rate_hz=rate_hz, up=up)
    assert count(trace) == pytest.approx(len(steps), abs=2)


def test_step_times_are_finer_than_a_sample_and_hardly_late():
    trace, steps = simulated.walk(40, rate_hz=12.5)
    errors = timing_errors(beats(trace), steps[8:-2])
    assert abs(np.mean(errors)) < 0.05
    assert np.std(errors) < 0.08 / np.sqrt(12)  # what the nearest sample would give


@pytest.mark.parametrize("steps", [8, 12, 20])
def test_short_bouts_are_counted_in_full(steps):
    t_s = np.arange(0, 60, 0.02)
    phase = (t_s % 20 - 3) / 0.55
    bounce = 2.5 * np.sin(2 * np.pi * phase) * ((phase > 0) & (phase < steps))
    noise = np.random.default_rng(1).normal(0, 0.05, (len(t_s), 3))
    found = run(motion(t_s, noise + np.outer(bounce, [0.3, 0, 1])))
    # The filter's rebound after a bout can pass for one more step.
    bouts = np.bincount([int(beat["t"] // 20) for beat in of_type("beat", found)])
    assert [steps <= counted <= steps + 1 for counted in bouts] == [True] * 3
    assert [lock["locked"] for lock in of_type("lock", found)] == [True, False] * 3


def test_a_change_of_pace_is_reported_soon_and_once():
    trace, _ = simulated.walk(90, 100, pace_change=(45, 125))
    found = run(trace)
    assert [45 < change["t"] < 57 for change in of_type("change", found)] == [True]
    assert of_type("beat", found)[-1]["rate"] == pytest.approx(125, rel=0.02)


@pytest.mark.parametrize("noise", [0, 0.05, 0.3])
def test_a_still_sensor_gives_no_step(noise):
    t_s = np.arange(0, 300, 0.02)
    assert count(motion(t_s, np.random.default_rng(1).normal(0, noise, (len(t_s), 3)))) == 0


@pytest.mark.parametrize("rate_hz", [50, 100])
@pytest.mark.parametrize("shake_hz", [6, 8.3, 12, 17, 23, 27])
@pytest.mark.parametrize("size_g", [0.1, 0.5])
def test_a_vibrating_machine_gives_no_steps(rate_hz, shake_hz, size_g):
    t_s = np.arange(0, 30, 1 / rate_hz)
    shake = np.outer(size_g * G * np.sin(2 * np.pi * shake_hz * t_s), [0.5, 0.3, 0.8])
    noise = np.random.default_rng(1).normal(0, 0.05, shake.shape)
    assert count(motion(t_s, shake + noise)) == 0


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("is_gesture", [True, False], ids=["gestures", "bumps"])
def test_irregular_movements_give_almost_no_steps(is_gesture, seed):
    rng = np.random.default_rng(seed)
    t_s = np.arange(0, 60, 0.02)
    axes = rng.normal(0, 0.05, (len(t_s), 3))
    for centre_s in np.cumsum(0.2 + rng.exponential(0.8, 80)):
        age = (t_s - centre_s) / rng.uniform(0.05, 0.25 if is_gesture else 0.1)
        shape = np.exp(-(age**2) / 2) * (age if is_gesture else 1) * rng.uniform(1, 6)
        axes += np.outer(shape, rng.normal(size=3) if is_gesture else [0.1, 0.1, 1])
    assert count(motion(t_s, axes)) <= 2


def test_a_gap_is_reported_and_the_count_survives_it():
    trace, steps = simulated.walk(40)
    t_s, axes = samples(trace)
    kept = (t_s < 20) | (t_s >= 20.7)
    found = run(motion(t_s[kept], axes[kept] * G / trace.counts_per_g - [0, 0, G]))
    assert [gap["length"] for gap in of_type("gap", found)] == [0.72]
    assert found[-1]["count"] == pytest.approx(len(steps), abs=2)
    assert found[-1]["faults"] == 1


def fed(rows, burst, start_ms=0):
    """The records for `rows`, given `burst` at a time, with their times back at 0."""
    found = []
    pedometer = Pedometer(50, 4096, sink=lambda record: found.append(list(record)))
    shifted = rows.copy()
    shifted[:, 0] = (rows[:, 0] + start_ms) % records.WRAP
    added = sum(
        pedometer.feed(array("i", part.ravel().tolist()), len(part))
        for part in np.split(shifted, range(burst, len(rows), burst))
    )
    assert added == pedometer.count > 20
    return [(r[0], (r[1] - start_ms) % records.WRAP, r[3] * (r[0] == records.BEAT)) for r in found]


def test_neither_the_size_of_bursts_nor_the_clocks_wrap_leaves_a_mark():
    rows = np.vstack(list(simulated.walk(20)[0].blocks()))
    rows[700:, 1:] = rows[700, 1:]  # the lock ends inside a burst
    assert fed(rows, 1) == fed(rows, 31) == fed(rows, 1000, records.WRAP - 7000)


def test_update_keeps_time_at_a_rate_that_is_no_whole_number_of_ms():
    pedometer = Pedometer(rate_hz=104)
    for _ in range(104 * 60 + 1):
        pedometer.update(0, 0, 8192)
    assert pedometer.now_ms == pytest.approx(60_000, abs=1)


def test_a_sample_out_of_order_is_a_fault_and_no_gap():
    kinds = []
    pedometer = Pedometer(sink=lambda record: kinds.append(record[0]))
    for t_ms in (1000, 1020, 1019, 1040):
        pedometer.update(0, 0, 8192, t_ms)
    assert (kinds, pedometer.faults, pedometer.now_ms) == ([], 1, 1040)


def test_a_count_beyond_the_rows_is_refused():
    with pytest.raises(ValueError, match="at most"):
        Pedometer().feed(array("i", [0] * 8), 8)


def test_samples_out_of_range_saturate_and_are_counted():
    detector = StepDetector()
    detector.update(10**12, 0, -(10**12))
    assert detector.faults == 2


@pytest.mark.parametrize(
    "setting",
    [
        {"rate_hz": 2},
        {"counts_per_g": 0},
        {"particles": 2},
        {"seed": -1},
        {"period_ms": (900, 300)},
    ],
)
def test_a_bad_setting_is_named_with_its_range(setting):
    with pytest.raises(ValueError, match=rf"{next(iter(setting))}.* from \d+ to \d+"):
        Pedometer(**setting)


def test_counting_goes_on_from_a_stored_count():
    stored, fresh = Pedometer(50, 1000, count=4321), Pedometer(50, 1000)
    assert stored.count == 4321
    for i in range(500):
        assert stored.update(0, 0, 1000 + 20 * abs(i % 25 - 12)) == fresh.update(
            0, 0, 1000 + 20 * abs(i % 25 - 12)
        )
    assert stored.count == 4321 + 19
    with pytest.raises(ValueError, match="count must be an integer from 0"):
        Pedometer(count=-1)
