"""Steps and pulse on one simulated wrist, whose steps and beats are known."""

import functools
from array import array
from itertools import takewhile

import numpy as np
import pytest
from scipy.signal import lfilter

from nextbeat import Pedometer, PulseMonitor, Wearable, records
from nextbeat_host.replay import replay
from nextbeat_host.runtimes import open_runtime
from nextbeat_host.traces import simulated
from support import words
from support.pipelines import G, true_rates

COUNTS_PER_G = 4096
PASS_MS = 120
PULSE_BEAT, PULSE_RATE = records.SECOND + records.BEAT, records.SECOND + records.RATE


@functools.cache
def wrist(duration_s=110, rates_hz=(25, 25), rest_s=20, **more):
    """Rows [t_ms, a, b, c] of the motion and of the light, and the true beats in seconds."""
    rows, _, beats_s = simulated.run_rows(duration_s, rates_hz=rates_hz, rest_s=rest_s, **more)
    motion = rows[:, :4] * [1000, *[COUNTS_PER_G / G] * 3]
    light = rows[:, [0, 4, 4, 4]] * [1000, 1, 0, 0]
    return *(np.rint(r[np.isfinite(r[:, 1])]).astype(int) for r in (motion, light)), beats_s


class Log:
    """A sink that keeps the records."""

    def __init__(self):
        self.rows = []

    def __call__(self, record):
        fields = records.FIELD_COUNTS[record[words.KIND]]
        self.rows.append([*record[: 1 + fields], *[0] * (records.RECORD_WORDS - 1 - fields)])

    def of(self, kind):
        rows = np.array(self.rows)
        return rows[rows[:, words.KIND] == kind]


def feed(pipeline, rows, origin_ms=0):
    rows = np.column_stack([(rows[:, 0] + origin_ms) % records.WRAP, rows[:, 1:]])
    pipeline.feed(array("i", rows.ravel().tolist()), len(rows))


def wear(motion, light, origin_ms=0, late_ms=0):
    """Feed both as a board's loop does. The motion's samples are read `late_ms` late."""
    log = Log()
    both = Wearable(COUNTS_PER_G, sink=log)
    ends_ms = np.arange(0, max(motion[-1, 0], light[-1, 0]) + PASS_MS, PASS_MS)
    motions = np.split(motion, np.searchsorted(motion[:, 0] + late_ms, ends_ms))
    lights = np.split(light, np.searchsorted(light[:, 0], ends_ms))
    for moved, seen in zip(motions, lights, strict=True):
        feed(both.steps, moved, origin_ms)
        feed(both.pulse, seen, origin_ms)
    return both, log


def alone(kind, rows, *settings):
    log = Log()
    feed(kind(25, *settings, sink=log), rows)
    return log


@functools.cache
def the_run():
    return wear(*wrist()[:2])


def shown(log, beats_s, from_s, to_s=np.inf, kind=PULSE_RATE):
    """The share of the readings that are sure, and those readings' errors in bpm."""
    readings = log.of(kind)
    at_s = readings[:, words.AT_MS] / 1000
    inside = (from_s <= at_s) & (at_s < to_s)
    sure = inside & (readings[:, words.RATE_REASON] == 0)
    errors = readings[sure, words.RATE_CPM] / 100 - true_rates(beats_s, at_s[sure])
    return sure.sum() / inside.sum(), abs(errors)


def lags_s(beats, beats_s):
    t_s = beats[:, words.T_MS] / 1000
    return t_s - beats_s[abs(beats_s - t_s[:, None]).argmin(axis=1)]


def without(rows, from_s, to_s):
    return rows[(rows[:, 0] < 1000 * from_s) | (rows[:, 0] >= 1000 * to_s)]


def test_the_steps_are_exactly_a_pedometers():
    steps = [row for row in the_run()[1].rows if row[words.KIND] < records.SECOND]
    assert steps == alone(Pedometer, wrist()[0], COUNTS_PER_G).rows
    assert the_run()[0].steps.count == pytest.approx(90 * 160 / 60, rel=0.02)


def test_the_rate_is_followed_through_the_cadence():
    share, errors = shown(the_run()[1], wrist()[2], 10)
    assert share > 0.8
    assert np.mean(errors) < 3
    assert np.mean(errors > 10) < 0.03


def test_the_light_alone_would_not_do():
    log = alone(PulseMonitor, wrist()[1])
    assert np.sum(shown(log, wrist()[2], 40, kind=records.RATE)[1] < 5) < 35  # of 70


def test_beats_in_motion_are_the_hearts_and_their_interval_holds():
    beats_s, beats = wrist()[2], the_run()[1].of(PULSE_BEAT)
    beats = beats[beats[:, words.T_MS] > 45_000]
    lags = lags_s(beats, beats_s)
    assert 0.8 < len(beats) / np.sum(beats_s > 45) < 1.02
    assert np.median(abs(lags - np.median(lags))) < 0.045  # chance would give 0.1
    low, high = beats[:-1, [words.BEAT_LOW_MS, words.BEAT_HIGH_MS]].T
    next_ms = beats[1:, words.T_MS]
    assert 0.85 <= np.mean((low <= next_ms) & (next_ms <= high)) <= 0.96


def test_only_beats_in_motion_are_marked_smoothed():
    t_ms, smoothed = the_run()[1].of(PULSE_BEAT)[:, [words.T_MS, words.BEAT_SMOOTHED]].T
    assert not smoothed[t_ms < 20_000].any()
    assert smoothed[(t_ms > 75_000) & (t_ms < 95_000)].all()  # the heart is at the cadence


def test_the_attributes_are_those_of_the_last_records():
    pulse, log = the_run()[0].pulse, the_run()[1]
    rate_cpm, reason = log.of(PULSE_RATE)[-1, [words.RATE_CPM, words.RATE_REASON]]
    assert (pulse.reading_cpm, pulse.reason) == (rate_cpm, records.REASONS[reason])
    assert pulse.sure == (reason == 0)
    assert pulse.smoothed == log.of(PULSE_BEAT)[-1, words.BEAT_SMOOTHED]


def test_at_rest_beats_are_timed_as_sharply_as_without_acceleration():
    motion, light, beats_s = wrist(50, rest_s=60)
    helped = lags_s(wear(motion, light)[1].of(PULSE_BEAT), beats_s)[5:]
    plain = lags_s(alone(PulseMonitor, light).of(records.BEAT), beats_s)[5:]
    assert len(helped) == len(plain) > 50
    assert np.std(helped) < min(1.1 * np.std(plain), 0.005)


@pytest.mark.parametrize(
    ("rates_hz", "offset_ms", "late_ms"),
    [((12.5, 50), 0, 0), ((104, 25), 17, 0), ((51, 29.7), -33, 0), ((50, 50), 0, 60)],
)
def test_the_sensors_have_their_own_rates_and_clocks(rates_hz, offset_ms, late_ms):
    motion, light, beats_s = wrist(70, rates_hz, rest_s=10)
    motion = motion[2:] + np.array([offset_ms, 0, 0, 0])
    share, errors = shown(wear(motion[motion[:, 0] >= 0], light, late_ms=late_ms)[1], beats_s, 35)
    assert share > 0.8
    assert errors.max() < 6


def test_a_wrap_of_the_clock_changes_nothing():
    origin_ms = records.WRAP - 50_013
    both, log = wear(*wrist()[:2], origin_ms)
    readings = log.of(PULSE_RATE)
    readings[:, words.AT_MS] = (readings[:, words.AT_MS] - origin_ms) % records.WRAP
    assert readings.tolist() == the_run()[1].of(PULSE_RATE).tolist()
    assert both.pulse.count == the_run()[0].pulse.count


def test_the_pulse_works_alone_when_the_accelerometer_stops():
    motion, light, beats_s = wrist(50, rest_s=60)
    share, errors = shown(wear(without(motion, 15, 99), light)[1], beats_s, 10)
    assert share == 1
    assert errors.max() < 3


def test_the_pulse_is_found_again_when_the_accelerometer_returns():
    motion, light, beats_s = wrist(75, rest_s=5, cadence_spm=170, bpm=(120, 135))
    both, log = wear(without(motion, 30, 40), light)
    assert log.of(records.GAP)[:, words.DETAIL] == pytest.approx([10_000], abs=50)
    assert (both.steps.faults, both.pulse.faults) == (1, 0)
    assert np.all(shown(log, beats_s, 15)[1] < 10)
    assert shown(log, beats_s, 55)[0] > 0.9


def test_the_steps_go_on_while_the_light_stops_and_no_old_rate_is_shown_after():
    motion, light, beats_s = wrist()
    both, log = wear(motion, without(light, 18, 48))
    assert both.steps.count == the_run()[0].steps.count
    assert (both.steps.faults, both.pulse.faults) == (0, 1)
    share, errors = shown(log, beats_s, 48, 75)
    assert np.all(errors < 10)
    assert share > 0.4


@pytest.mark.parametrize("memory", [0, 0.9, 0.999], ids=["white", "coloured", "wandering"])
def test_on_a_desk_no_rate_is_sure(memory):
    rng, t_ms = np.random.default_rng(1), np.arange(0, 180_000, 40)
    still = rng.normal([0, 0, COUNTS_PER_G], 40, (len(t_ms), 3))
    noise = 50_000 + lfilter([1], [1, -memory], rng.normal(0, 20, len(t_ms)))
    light = np.column_stack([t_ms, noise, 0 * noise, 0 * noise]).astype(int)
    both, log = wear(np.column_stack([t_ms, still]).astype(int), light)
    assert log.of(PULSE_RATE)[:, words.RATE_REASON].all()
    assert (both.steps.count, both.pulse.count, both.pulse.reason) == (0, 0, "weak")


def test_a_pulse_that_motion_hides_is_put_down_to_moving():
    motion, light, _ = wrist(50, rest_s=0, artefact=300)
    reasons = wear(motion, light)[1].of(PULSE_RATE)[15:, words.RATE_REASON]
    assert np.mean(reasons == records.REASONS.index("moving")) > 0.7


def test_the_steps_count_on_from_a_stored_count():
    both = Wearable(COUNTS_PER_G, count=5000)
    feed(both.steps, wrist()[0])
    assert (both.steps.count, both.pulse.count) == (5000 + the_run()[0].steps.count, 0)


def test_a_sudden_start_hides_few_beats_and_is_no_rate_out_of_range():
    trace, _, true_s = simulated.run()
    with open_runtime("python") as runtime:
        start = list(takewhile(lambda record: record["at"] < 45, replay(trace, runtime)))
    reasons = {record["reason"] for record in start if record["type"] == "rate"}
    assert reasons <= {None, "starting", "moving"}
    beat = [r for r in start if (r["type"], r["signal"]) == ("beat", "pulse")][-1]
    assert beat["count"] == pytest.approx(np.sum(true_s < beat["t"] + 0.2), abs=5)
