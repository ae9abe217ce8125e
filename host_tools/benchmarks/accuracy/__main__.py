"""The scorer's figures, the peers', the varied recordings' and the worth of `confidence`."""

import argparse
import re
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from statistics import mean

from benchmarks.accuracy.confidence import BANDS, judged_beats, wrong_by_band
from benchmarks.accuracy.no_finger import HOURS, NOISES, false_locks
from benchmarks.accuracy.peers import PEERS
from benchmarks.accuracy.scorer import RATE_SETS, Scores, score
from benchmarks.accuracy.variations import VARIATIONS, write_sped_set, write_varied_set
from benchmarks.recordings import recordings
from benchmarks.results import markdown_table, publish

_GROUPS = {
    "steps": (
        *("oxford-validation/walk", "oxford-optimisation/walk"),
        *("pebble/walk", "pebble/run", "pebble/none"),
    ),
    "pulse": ("welltory", "uw"),
}
_DAILY_GROUPS = (
    *("wisdm/walk", "wisdm/run", "slowed/walk", "wisdm-chores/none"),
    *("wisdm-teeth/none", "wisdm-clapping/none", "bike/none"),
)
_PREDICTION = ("next_ms", "next_vs_last", "coverage", "first_s")
_METRICS = {
    "steps": ("n", "count_error", "worst_error", "false_per_h", "f1", *_PREDICTION),
    "pulse": ("n", "within5", "bpm_error", "f1", *_PREDICTION),
}
_HEADLINES = {"steps": ("count_error", "false_per_h"), "pulse": ("within5", "bpm_error", "f1")}
_SPEEDS = (0.75, 1.5, 2.0)


def scored(signal: str) -> list[str]:
    scores = score(signal)
    rows = [[group, *map(scores.figures[group].get, _METRICS[signal])] for group in _GROUPS[signal]]
    sections = [markdown_table(["group", *_METRICS[signal]], rows), scores.verdict]
    return [*sections, _by_split(scores)] if signal == "steps" else sections


def daily() -> list[str]:
    scores = score("daily")
    metrics = ("n", "count_error", "worst_error", "false_per_h", "coverage")
    rows = [[group, *map(scores.figures[group].get, metrics)] for group in _DAILY_GROUPS]
    return [markdown_table(["group", *metrics], rows), scores.verdict]


def shown_rate(data: str) -> list[str]:
    scores = score(data)
    metrics = ("n", "right", "wrong", "error", "f1", "next_ms", "coverage")
    groups = sorted({recording.facts["dataset"] for recording in recordings(data)})
    rows = [[group, *map(scores.figures[group].get, metrics)] for group in groups]
    return [markdown_table(["group", *metrics], rows), scores.verdict]


def _by_split(scores: Scores) -> str:
    """The wrist's sessions in order of name, dealt into two halves."""
    wrist = [recording.facts for recording in recordings("steps", dataset="pebble")]
    session = {facts["name"]: re.sub(r"_\d+$", "", facts["name"]) for facts in wrist}
    second = sorted(set(session.values()))[1::2]
    rows = []
    for title, is_second in (("first half", False), ("second half", True)):
        chosen = [f for f in wrist if (session[f["name"]] in second) == is_second]
        walks = [
            scores.figures[f["name"]]["count_error"] for f in chosen if f["activity"] == "walk"
        ]
        still = {f["name"]: float(f["duration_s"]) for f in chosen if f["activity"] == "none"}
        false = sum(scores.figures[name]["false_per_h"] * still[name] for name in still)
        rows.append([title, len(walks), mean(walks), len(still), false / sum(still.values())])
    return markdown_table(["wrist", "walks", "count_error", "non-walks", "false_per_h"], rows)


def peers() -> list[str]:
    runs = {peer: score("pulse", module=("benchmarks.accuracy.peers", peer)) for peer in PEERS}
    return [_side_by_side("pulse", {"nextbeat": score("pulse")} | runs)]


def varied(signal: str) -> list[str]:
    writers = {name: partial(write_varied_set, signal, name) for name in VARIATIONS[signal]}
    return _rewritten(signal, writers)


def sped_pulse() -> list[str]:
    writers = {f"{speed:g} times as fast": partial(write_sped_set, speed) for speed in _SPEEDS}
    return _rewritten("pulse", writers)


def _rewritten(signal: str, writers: Mapping[str, Callable[[Path], Path]]) -> list[str]:
    """The scores of the recordings as each writer puts them into a folder."""
    runs = {}
    for name, write in writers.items():
        with tempfile.TemporaryDirectory() as folder:
            runs[name] = score(signal, write(Path(folder)))
    return [_side_by_side(signal, runs)]


def _side_by_side(signal: str, runs: dict[str, Scores]) -> str:
    first = next(iter(runs.values())).figures
    columns = [(g, m) for g in _GROUPS[signal] for m in _HEADLINES[signal] if m in first[g]]
    rows = [[name, *(run.figures[g].get(m) for g, m in columns)] for name, run in runs.items()]
    return markdown_table(["", *(f"{group} {metric}" for group, metric in columns)], rows)


def confidence() -> list[str]:
    rows = []
    for signal in _GROUPS:
        bands = wrong_by_band(judged_beats(recordings(signal)))
        rows.append([signal, *(f"{wrong:.1f}% of {beats}" for beats, wrong in bands)])
    return [markdown_table(["wrong beats", *(f"{low:g} to {high:g}" for low, high in BANDS)], rows)]


def no_finger() -> list[str]:
    rows = [
        [colour, HOURS, false_locks(memory, 3), false_locks(memory, 1)]
        for colour, memory in NOISES.items()
    ]
    return [markdown_table(["simulated noise", "hours", "locks, camera", "one channel"], rows)]


_PARTS: dict[str, Callable[[], list[str]]] = {
    "steps": lambda: scored("steps"),
    "daily": daily,
    "pulse": lambda: scored("pulse"),
    **{data: partial(shown_rate, data) for data in RATE_SETS},
    "peers": peers,
    "varied-steps": lambda: varied("steps"),
    "varied-pulse": lambda: varied("pulse"),
    "sped-pulse": sped_pulse,
    "confidence": confidence,
    "no-finger": no_finger,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=list(_PARTS))
    for part in parser.parse_args().only:
        publish(f"accuracy-{part}", f"## {part}", *_PARTS[part]())


if __name__ == "__main__":
    main()
