"""The tracker's cost against its particles, and at the millionth event against the hundredth."""

import argparse
from statistics import fmean, median

import numpy as np

from benchmarks.results import markdown_table, output_path, publish
from nextbeat_device.sensors.fifo import FifoSensor
from nextbeat_host.analysis.plotting import figure
from nextbeat_host.bench import signals
from nextbeat_host.bench.subject import Subject, open_subject
from nextbeat_host.bench.timing import Timer

PARTICLES = (16, 32, 64, 128, 256, 512, 1024)
SETTLING_EVENTS = 6
ROUNDS = 200

# Jittered beats with a stray event after each tenth. A million of them pass the clock's wrap.
_STREAM = """\
import random
from nextbeat import PeriodTracker
from nextbeat_device.bench.kernels import time_events
class Stream:
    def __init__(self, events):
        self.tracker, self.t_ms, self.count = PeriodTracker((220, 1100)), 0, 0
        for _ in range(events):
            self.tracker.update(self.next())
    def next(self):
        self.count += 1
        if self.count % 11 == 0:
            return (self.t_ms + 100 + random.getrandbits(8)) % 2**29
        self.t_ms = (self.t_ms + 600 + random.getrandbits(5)) % 2**29
        return self.t_ms
    def time(self):
        return sum(time_events(self.tracker, [(self.next(), 1, 256, 0) for _ in range(11)])) / 11
random.seed(1)
"""


def against_particles(subject: Subject) -> str:
    """The time of an event, with the straight line through the times."""
    timer = Timer(subject)
    events = timer.detector(signals.walk(2.4, FifoSensor.poll_ms)).events
    subject.empty_heap()
    times_us, random_us = [], []
    for particles in PARTICLES:
        timer.start_tracker(particles)
        times_us.append(fmean(timer.events(events)[SETTLING_EVENTS:]))
        random_us.append(fmean(timer.events(signals.random_events(events[-1], count=10))))
    # Weighted so that each count has the same say, in proportion.
    slope_us, fixed_us = np.polyfit(PARTICLES, times_us, 1, w=1 / np.array(times_us))
    line_us = fixed_us + slope_us * np.array(PARTICLES)
    with figure(output_path("scaling.png"), title=subject.identity()) as (axes,):
        axes.plot(PARTICLES, line_us, "-", label=f"{fixed_us:.0f} + {slope_us:.1f} a particle")
        axes.plot(PARTICLES, times_us, "o", label="walking")
        axes.plot(PARTICLES, random_us, "x:", label="no rhythm")
        axes.set(xlabel="particles", ylabel="microseconds an event")
        axes.legend()
    off_pct = (100 * (times_us / line_us - 1)).round(1).tolist()
    table = markdown_table(
        ["Particles", "Walking, us", "Off the line, %", "No rhythm, us"],
        list(zip(PARTICLES, times_us, off_pct, random_us, strict=True)),
    )
    line = f"The line is {fixed_us:.0f} us, and {slope_us:.1f} us a particle."
    return f"## Particles ({subject.identity()})\n\n{table}\n\n{line}"


def against_age(subject: Subject, old_events: int) -> str:
    """Young trackers and an old one take turns, so that a busy machine slows both alike."""
    subject.execute(f"{_STREAM}old = Stream({old_events - 1})")
    turns_us = subject.value(f"[(Stream(99).time(), old.time()) for _ in range({ROUNDS})]")
    young_us, old_us = map(median, zip(*turns_us, strict=True))
    if not subject.value("old.tracker.locked"):
        raise SystemExit("the old tracker has lost its lock")
    table = markdown_table(
        ["From event", "An event, us", "Ratio"],
        [[100, young_us, 1.0], [old_events, old_us, old_us / young_us]],
    )
    return f"## Age ({subject.identity()})\n\n{table}"


def main() -> None:
    """Measure, and write the tables and the plot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--on", default="pico", help="the runtime for particles (default: pico)")
    with open_subject(parser.parse_args().on) as subject:
        particles = against_particles(subject)
    # A million events would take the emulator half a day.
    with open_subject("micropython") as subject:
        age = against_age(subject, 1_000_000)
    publish("scaling", particles, age)


if __name__ == "__main__":
    main()
