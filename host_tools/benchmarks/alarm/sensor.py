"""The device's alarm on the real recordings: as they are, and with simulated faults."""

from array import array
from collections import Counter

import numpy as np

from benchmarks.recordings import recordings
from benchmarks.results import markdown_table
from nextbeat.alarm import DEAD, JUMP, STUCK, SensorAlarm
from nextbeat_host.reference import alarm as reference
from nextbeat_host.traces import open_trace
from nextbeat_host.traces.trace import LARGEST_COUNT, Block

ONSET_MS, END_MS = 25_000, 55_000
AGREE_MS = 2100
# The cause that each should raise.
FAULTS = {
    "dead": DEAD,
    "stuck": STUCK,
    "one axis stuck": STUCK,
    "gain halved": JUMP,
    "gain doubled": JUMP,
    "one second of zeros": None,
    "one second tripled": None,
}


def with_fault(rows: Block, fault: str, onset_ms: int = ONSET_MS) -> Block:
    """A copy of the rows, faulty from `onset_ms` on."""
    rows = rows.copy()
    first, after_a_second = np.searchsorted(rows[:, 0], [onset_ms, onset_ms + 1000])
    values = rows[first : after_a_second if fault.startswith("one second") else None, 1:]
    if fault == "stuck":
        values[:] = values[0]
    elif fault == "one axis stuck":
        values[:, 0] = values[0, 0]
    else:
        gain = {"gain halved": 0.5, "gain doubled": 2, "one second tripled": 3}.get(fault, 0)
        values[:] = np.clip(values * gain, -LARGEST_COUNT, LARGEST_COUNT)
    return rows


def device_alarms(rows: Block, counts_per_g: int) -> list[tuple[int, int]]:
    """Each alarm's time and cause."""
    alarms: list[tuple[int, int]] = []
    alarm = SensorAlarm(counts_per_g, sink=lambda record: alarms.append((record[1], record[2])))
    alarm.feed(array("i", rows.astype(np.int32).tobytes()), len(rows))
    return alarms


def agrees_with_reference(alarms: list[tuple[int, int]], rows: Block, counts_per_g: int) -> bool:
    expected = reference.SensorAlarm(counts_per_g).feed(rows)
    return len(alarms) == len(expected) and all(
        cause == its_cause and abs(at_ms - its_ms) <= AGREE_MS
        for (at_ms, cause), (_, its_ms, its_cause) in zip(alarms, expected, strict=True)
    )


def report(signal: str) -> str:
    faults = [name for name in FAULTS if signal == "steps" or name != "one axis stuck"]
    delays_s: dict[str, list[float]] = {fault: [] for fault in faults}
    tally: Counter[str] = Counter()
    for recording in recordings(signal):
        trace = open_trace(recording.path)
        counts_per_g = trace.counts_per_g if signal == "steps" else 0
        rows = np.concatenate(list(trace.blocks()))
        tally.update(recordings=1, quiet=not device_alarms(rows, counts_per_g))
        if rows[-1, 0] < END_MS:
            continue
        tally.update(long=1)
        for fault in faults:
            faulty = with_fault(rows[rows[:, 0] < END_MS], fault)
            alarms = device_alarms(faulty, counts_per_g)
            right = [at for at, cause in alarms if cause == FAULTS[fault] and at > ONSET_MS][:1]
            delays_s[fault] += [(at_ms - ONSET_MS) / 1000 for at_ms in right]
            tally[fault] += len(alarms)
            tally["agreed"] += agrees_with_reference(alarms, faulty, counts_per_g)

    table = [
        [fault, len(found), tally[fault] - len(found), float(np.median(found)) if found else None]
        for fault, found in delays_s.items()
    ]
    hits = sum(map(len, delays_s.values()))
    lasting = sum(FAULTS[fault] is not None for fault in faults)
    return (
        f"## The device's alarm: {signal}\n\n"
        f"No alarm on {tally['quiet']} of {tally['recordings']} recordings as they are. "
        f"With faults simulated in the {tally['long']} that last {END_MS // 1000} s: "
        f"precision {hits / sum(tally[fault] for fault in faults):.3f}, "
        f"recall {hits / (lasting * tally['long']):.3f}; the reference agrees in "
        f"{tally['agreed']} of {len(faults) * tally['long']} runs.\n\n"
    ) + markdown_table(["fault", "found", "other alarms", "median delay (s)"], table)
