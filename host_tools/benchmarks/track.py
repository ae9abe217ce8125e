"""The experiment of De Silva and Dayarathna on a simulated walk, and the defaults on others.

The article's recording is private. This walk has its size: 480 m past 20 beacons, 9300 pings.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from benchmarks.results import markdown_table, output_path, publish
from nextbeat_host.analysis.plotting import figure
from nextbeat_host.analysis.track import Fix, Motion, Position, Tracks, rssi_weight

Floats = NDArray[np.float64]

SPEED_MPS = 1.3
RUNS = 20
# A long hall, then a turn and a turn back: the "fluctuations at the end" of the article.
HALL = np.array([(0, 0), (420, 0), (420, 30), (390, 30)], dtype=float)
BLOCKS = np.array(
    [(0, 0), (40, 0), (40, 25), (65, 25), (65, 70), (20, 70), (20, 45), (-15, 45), (-15, 10)],
    dtype=float,
)
PINGS = 9300
BEACONS = 20
ARTICLE = {"process_noise": 0.0, "noise_m": 0.01**0.5, "start_speed_mps": 1000**0.5}
MOTIONS = {
    "static, Q = 0 (the article's)": Motion("static", **ARTICLE),
    "constant velocity, Q = 0 (the article's)": Motion("velocity", **ARTICLE),
    "constant velocity, the defaults": Motion(),
    "constant velocity, --noise 10": Motion(noise_m=10),
}


def corner_times_s(path: Floats) -> Floats:
    """When the walker reaches each corner."""
    return np.concatenate(([0], np.cumsum(np.hypot(*np.diff(path, axis=0).T)))) / SPEED_MPS


def place(path: Floats, t_s: Floats) -> Floats:
    """Where the walker is at each time."""
    return np.column_stack([np.interp(t_s, corner_times_s(path), axis) for axis in path.T])


def as_they_arrive(fixes: Sequence[Fix], rng: np.random.Generator) -> list[Fix]:
    """Each is delayed by 0.3 s on average, and one in five hundred by a minute more."""
    delays_s = rng.exponential(0.3, len(fixes)) + 60 * (rng.random(len(fixes)) < 0.002)
    return [fixes[i] for i in np.argsort([fix.t for fix in fixes] + delays_s)]


def hall_pings(rng: np.random.Generator) -> list[Fix]:
    """Pings from the three nearest beacons: free-space loss, and 6 dB of fading."""
    duration_s = corner_times_s(HALL)[-1]
    beacons = place(HALL, np.linspace(0, duration_s, BEACONS))
    beacons[:, 1] += 4 * (-1) ** np.arange(BEACONS)
    t_s = np.sort(rng.uniform(0, duration_s, PINGS))
    distances_m = np.linalg.norm(place(HALL, t_s)[:, None] - beacons, axis=2)
    heard = distances_m.argsort(axis=1)[np.arange(PINGS), rng.integers(0, 3, PINGS)]
    rssi_dbm = -59 - 20 * np.log10(1 + distances_m[np.arange(PINGS), heard])
    rssi_dbm += rng.normal(0, 6, PINGS)
    pings = [
        Fix(t, x, y, beacon=str(beacon), weight=rssi_weight(rssi))
        for t, (x, y), beacon, rssi in zip(t_s, beacons[heard], heard, rssi_dbm, strict=True)
    ]
    return as_they_arrive(pings, rng)


def errors_m(path: Floats, points: Sequence[Position | Fix]) -> Floats:
    """How far each is from the walker."""
    t_s, *axes = np.array([(point.t, point.x, point.y) for point in points]).T
    return np.linalg.norm(np.column_stack(axes) - place(path, t_s), axis=1)


def rms(values: Floats) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def hall_tracks(pings: Sequence[Fix]) -> dict[str, Sequence[Position | Fix]]:
    """The averaged pings, and each filter's track from them."""
    tracks = {name: list(Tracks(motion).follow(pings)) for name, motion in MOTIONS.items()}
    averaged = [position.fix for position in next(iter(tracks.values()))]
    return {"beacons averaged, no filter": averaged, **tracks}


def end_of_path(rng: np.random.Generator) -> str:
    """The error at the end of a path without process noise, and with it."""
    runs = [hall_tracks(hall_pings(rng)) for _ in range(RUNS)]
    rows = []
    with figure(output_path("track.png"), 2, 1, "A simulated walk past 20 beacons") as (top, low):
        top.plot(*HALL.T, "k--", label="the true path")
        for name, track in runs[0].items():
            style = "." if isinstance(track[0], Fix) else "-"
            (line,) = top.plot([p.x for p in track], [p.y for p in track], style, label=name)
            top.plot(track[-1].x, track[-1].y, "o", color=line.get_color())
            low.plot([p.t for p in track], errors_m(HALL, track), style)
            errors = [errors_m(HALL, run[name]) for run in runs]
            straight = [error[: int(corner_times_s(HALL)[1])] for error in errors]
            ends = np.array([error[-1] for error in errors])
            rows.append([name, *(rms(np.concatenate(e)) for e in (straight, errors)), rms(ends)])
        top.set(xlabel="x, m", ylabel="y, m")
        top.legend()
        low.set(xlabel="time, s", ylabel="error, m", yscale="log", ylim=0.3)
    table = markdown_table(["RMS error, m", "Straight part", "Whole path", "End"], rows)
    return f"## The end of a path\n\n{table}"


def walking_defaults(rng: np.random.Generator) -> str:
    """The defaults against the raw fixes, and against a filter that is told the noise."""
    rows = []
    for rate_hz, noise_m in [(10, 0.15), (10, 2), (2, 1), (1, 3), (1, 8), (0.2, 5)]:
        t_s = np.arange(0, corner_times_s(BLOCKS)[-1], 1 / rate_hz)
        raw, default, told, late = [], [], [], 0
        for _ in range(RUNS):
            measured = place(BLOCKS, t_s) + rng.normal(0, noise_m, (len(t_s), 2))
            fixes = [Fix(*row) for row in np.column_stack([t_s, measured]).tolist()]
            fixes = as_they_arrive(fixes, rng)
            tracks = Tracks()
            raw.append(errors_m(BLOCKS, fixes))
            default.append(errors_m(BLOCKS, list(tracks.follow(fixes))))
            told.append(errors_m(BLOCKS, list(Tracks(Motion(noise_m=noise_m)).follow(fixes))))
            late += tracks.late
        errors = (rms(np.concatenate(error)) for error in (raw, default, told))
        rows.append([rate_hz, noise_m, *errors, 100 * late / (RUNS * len(t_s))])
    header = ["Fixes a second", "Noise, m", "Raw", "Defaults", "Told the noise", "Too late, %"]
    return f"## RMS error in metres, on a walk with seven corners\n\n{markdown_table(header, rows)}"


def main() -> None:
    """Run the experiments, and write the tables and the plot."""
    rng = np.random.default_rng(2016)
    publish("track", end_of_path(rng), walking_defaults(rng))


if __name__ == "__main__":
    main()
