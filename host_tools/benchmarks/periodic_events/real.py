"""Figures 8 to 10, on real recordings behind the paper's offline front end."""

from dataclasses import dataclass

import numpy as np

from benchmarks.periodic_events.front_end import offline_events
from benchmarks.periodic_events.methods import DEVICE, FILTERS, METHODS, Floats, Task, replayed
from benchmarks.recordings import Recording, recordings
from benchmarks.results import markdown_table, output_path
from nextbeat import defaults
from nextbeat_host.analysis.plotting import figure
from nextbeat_host.traces import open_trace

THRESHOLDS = (0.0, 0.25, 0.5, 1.0)  # in deviations of the smoothed signal
SETTLING_S = 10.0  # not scored
HISTORY = 40  # events that a baseline looks back over
PIPELINE = "Whole device"  # its own causal detector and default settings


@dataclass(frozen=True)
class Signal:
    """What the paper reads of a recording, with the true beats and the whole device's."""

    t_s: Floats
    values: Floats
    truth_s: Floats
    beats: Floats  # rows of t, period and next
    period_ms: tuple[int, int]

    def estimates(self, method: str, threshold: float = 0.5) -> Floats:
        """Rows of an event's time, the period after it and the beat that it predicts."""
        if method == PIPELINE:
            return self.beats
        times = offline_events(self.t_s, self.values, threshold)
        if len(times) < 3:
            return np.empty((0, 3))
        low, high = (limit / 1000 for limit in self.period_ms)
        particles = defaults.PARTICLES if method == DEVICE else 256
        task = Task(times, range(2, len(times)), low, high, particles, history=HISTORY)
        periods, next_beats = METHODS[method](task)
        # A filter that has lost a beat still expects it; look on to the first that is yet to come.
        overdue = np.ceil(np.maximum(times[2:] - next_beats, 0) / periods)
        return np.column_stack([times[2:], periods, next_beats + overdue * periods])


def load(recording: Recording) -> Signal:
    """The norm of an acceleration, or a camera's red, which falls at each pulse."""
    trace = open_trace(recording.path)
    rows = np.vstack(list(trace.blocks()))
    t_s = trace.origin_s + rows[:, 0] * trace.seconds_per_tick
    steps = trace.signal == "steps"
    beats = [(r["t"], r["period"], r["next"]) for r in replayed(trace) if r["type"] == "beat"]
    truth_s = recording.true_beats()
    return Signal(
        t_s,
        np.linalg.norm(rows[:, 1:], axis=1) if steps else -rows[:, 1].astype(float),
        truth_s[(truth_s >= t_s[0]) & (truth_s <= t_s[-1])],
        np.reshape(beats, (-1, 3)),
        defaults.STEP_PERIOD_MS if steps else defaults.PULSE_PERIOD_MS,
    )


def true_periods(signal: Signal) -> tuple[Floats, Floats]:
    """Each true step's time, and the mean of the 16 intervals around it."""
    times = signal.truth_s[8:-8]
    periods = (signal.truth_s[16:] - signal.truth_s[:-16]) / 16
    return times[times > SETTLING_S], periods[times > SETTLING_S]


def period_errors(signal: Signal, estimates: Floats) -> Floats:
    """The error of the latest estimate at each true step; infinite before the first."""
    times, periods = true_periods(signal)
    latest = np.append(np.inf, estimates[:, 1])[estimates[:, 0].searchsorted(times)]
    return np.abs(np.log(latest / periods))


def prediction_errors_ms(signal: Signal, estimates: Floats) -> Floats:
    """The error of the last prediction made well before each true beat, less a constant lag."""
    truth = signal.truth_s[signal.truth_s > SETTLING_S]
    if not len(estimates):
        return np.full(len(truth) - 1, np.inf)
    offsets = estimates[:, :1] - truth
    truth = truth + np.median(offsets[np.abs(offsets).argmin(axis=0), np.arange(len(truth))])
    made = estimates[:, 0].searchsorted(truth[1:] - 0.4 * np.diff(truth))
    return 1000 * np.abs(np.append(np.inf, estimates[:, 2])[made] - truth[1:])


def steps() -> str:
    """Figures 8 and 9, on the Oxford validation walks."""
    walks = [load(recording) for recording in recordings("steps", dataset="oxford-validation")]
    names = [*METHODS, PIPELINE]
    with figure(output_path("periodic_steps.png"), columns=3, title="Real walks") as axes:
        track, spread, thresholds = axes
        rows = []
        for name in names:
            estimates = [walk.estimates(name) for walk in walks]
            errors = np.concatenate(list(map(period_errors, walks, estimates)))
            rows.append([name, float(np.median(errors)), 100 * float(np.mean(errors < 0.05))])
            track.plot(*estimates[0][:, :2].T, ".", markersize=1.5)
            spread.plot(*_distribution(errors), label=name)
        track.plot(*true_periods(walks[0]), "k--")
        track.set(xlabel="time (s)", ylabel="period (s)", title="The first walk")
        spread.set(xlabel="error", ylabel="share of steps", xlim=(0, 0.1), title="All walks")
        spread.legend()
        by_method = markdown_table(["Step period", "Median error", "Under 0.05, %"], rows)

        rows = []
        for threshold in THRESHOLDS:
            row: list[object] = [threshold]
            for name in FILTERS:
                errors = np.concatenate(
                    [period_errors(w, w.estimates(name, threshold)) for w in walks]
                )
                row.append(float(np.median(errors)))
                if name == DEVICE:
                    thresholds.plot(*_distribution(errors), label=f"{threshold} deviations")
            rows.append(row)
        thresholds.set(xlabel="error", xlim=(0, 0.1), title="The device's filter, by threshold")
        thresholds.legend()
    return by_method + "\n\n" + markdown_table(["Median error, by threshold", *FILTERS], rows)


def pulse() -> str:
    """Figure 10, on the Welltory fingertips."""
    fingers = [load(recording) for recording in recordings("pulse", dataset="welltory")]
    rows = []
    with figure(output_path("periodic_pulse.png"), columns=2, title="Real pulses") as axes:
        first, spread = axes
        for name in [*METHODS, PIPELINE]:
            each = [prediction_errors_ms(finger, finger.estimates(name)) for finger in fingers]
            errors = np.concatenate(each)
            rows.append([name, float(np.median(errors)), 100 * float(np.mean(errors < 100))])
            by_beat = zip(*each, strict=False)  # as far as the shortest recording goes
            first.plot([np.median(beat) for beat in by_beat], linewidth=0.8)
            spread.plot(*_distribution(errors), label=name)
        first.set(xlabel="beat", ylabel="error (ms)", ylim=(0, 600), title="Median by beat")
        spread.set(xlabel="error (ms)", ylabel="share of beats", xlim=(0, 400), title="All beats")
        spread.legend()
    return markdown_table(["Next pulse", "Median error, ms", "Under 100 ms, %"], rows)


def _distribution(errors: Floats) -> tuple[Floats, Floats]:
    return np.sort(errors), np.linspace(0, 1, len(errors))
