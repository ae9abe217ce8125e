"""No intermediate value leaves a board's 31 bits, whatever the input."""

from array import array

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nextbeat import records
from nextbeat._events import Looks
from support.small_ints import checked_core

CORE = checked_core()
FULL_SCALE = (1 << 23) - 1


class Tracker(CORE["tracker"].PeriodTracker):
    def _build_particles(self, count, seed, habits):
        return CORE["_particles"].Particles(
            count, seed, self.shortest_units, self.longest_units, habits
        )


PIPELINES = {
    "coarse steps": lambda: CORE["pedometer"].Pedometer(50, 16, tracker=Tracker),
    "fine steps": lambda: CORE["pedometer"].Pedometer(50, 65535, tracker=Tracker),
    "one channel": lambda: CORE["pulse_monitor"].PulseMonitor(30, 1, tracker=Tracker),
    "three colours": lambda: CORE["pulse_monitor"].PulseMonitor(30, 3, tracker=Tracker),
}

stretches = st.tuples(
    st.sampled_from([0, 1, 300, 70_000, FULL_SCALE]),
    st.integers(2, 40),  # samples a cycle
    st.sampled_from([1, 20, 40, 200, 201, 1 << 28]),  # ms a sample
    st.floats(0.02, 0.98),  # duty
    st.booleans(),  # noise instead
)


@pytest.mark.parametrize("name", PIPELINES)
@settings(max_examples=25)
@given(st.lists(stretches, min_size=1, max_size=4))
def test_samples(name, signal):
    pipeline, now_ms = PIPELINES[name](), 0
    for size, cycle, step_ms, duty, is_noise in signal:
        index = np.arange(200)
        square = np.where(index % cycle < duty * cycle, size, 0 if cycle % 2 else -size)
        noise = np.random.default_rng(cycle).integers(-size, size + 1, (200, 3))
        t_ms = (now_ms + step_ms * (index + 1)) % (1 << 29)
        rows = np.column_stack([t_ms, noise if is_noise else np.tile(square, (3, 1)).T])
        pipeline.feed(array("i", rows.ravel().tolist()), len(rows))
        now_ms = int(t_ms[-1])
    assert pipeline.now_ms == now_ms


def _square(size, cycle):
    return lambda index: np.where(index % cycle < cycle / 2, size, -size)


WAVES = {
    "slow": _square(FULL_SCALE, 31),
    "running": _square(FULL_SCALE, 9),
    "fastest": _square(FULL_SCALE, 2),
    "faint": _square(300, 9),
    "bursts": lambda index: _square(FULL_SCALE, 9)(index) // np.where(index % 90 < 70, 1 << 20, 1),
    "noise": lambda index: np.random.default_rng(index[0]).integers(-FULL_SCALE, FULL_SCALE, 25),
    "constant": lambda index: FULL_SCALE + 0 * index,
    "missing": None,
}


@pytest.mark.parametrize(
    ("motion", "light", "channels", "counts_per_g"),
    [
        ("running", "running", 1, 16),
        ("running", "slow", 3, 65535),
        ("slow", "noise", 1, 4096),
        ("faint", "running", 1, 4096),
        ("noise", "bursts", 3, 4096),
        ("bursts", "fastest", 1, 4096),
        ("fastest", "slow", 1, 4096),
        ("running", "constant", 1, 4096),
        ("constant", "running", 1, 4096),
        ("missing", "slow", 3, 4096),
        ("running", "missing", 1, 4096),
    ],
)
def test_both_sensors_across_a_wrap_of_the_clock(motion, light, channels, counts_per_g):
    kinds = []
    both = CORE["wearable"].Wearable(
        counts_per_g, channels, tracker=Tracker, sink=lambda record: kinds.append(record[0])
    )
    for index in np.arange(600).reshape(-1, 25):  # 24 s
        for pipeline, wave in ((both.steps, WAVES[motion]), (both.pulse, WAVES[light])):
            if wave:
                rows = np.column_stack([(40 * index - 15_007) % (1 << 29), *[wave(index)] * 3])
                pipeline.feed(array("i", rows.ravel().tolist()), len(rows))
    assert kinds.count(records.SECOND + records.RATE) == (24 if WAVES[light] else 0)
    if (motion, light) == ("slow", "noise"):
        assert both.pulse.detector.smoothed  # so the resonator has run


@given(
    st.sampled_from([(8, 9), (8, 512), (1023, 65472), (300, 2047), (1 << 18, 1 << 24)]),
    st.sampled_from([4, 32, 32, 1024]),
    st.lists(st.tuples(st.floats(0, 3.1), st.integers(1, 25)), min_size=1, max_size=6),
    st.sampled_from([0, 256, 1023]),
)
def test_events(period_ms, particles, runs, odds_q8):
    monitor = CORE["event_monitor"].EventMonitor(period_ms, particles=particles, tracker=Tracker)
    t_ms = 0
    for gap, repeats in runs:
        for _ in range(repeats if particles < 1024 else repeats // 3 + 1):
            t_ms = (t_ms + int(gap**3 / 9 * period_ms[1])) % (1 << 29)
            monitor.tracker.update(t_ms, Looks(1, odds_q8, 150))
            assert period_ms[0] - 1 <= monitor.period_ms <= period_ms[1] + 1
