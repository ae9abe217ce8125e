"""What values look like, whatever their columns are called."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from nextbeat_host.traces.clock import Blocks
from nextbeat_host.traces.grid import Grid
from nextbeat_host.traces.options import STANDARD_GRAVITY
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import COUNTS_PER_G, Floats

CLOSELY, FAIRLY, LOOSELY = 1.12, 1.4, 2.0  # factors from 1 g: at rest, in a walk, in a run

_HEART_RATES = (25, 250)
_CHIP_COUNTS_PER_G = (64, 256, 512, 1024, 2048, 4096, 8192, 16384)
_CONVERTER_RANGES = (3.3, 5, 1 << 8, 1 << 10, 1 << 12, 1 << 16)  # volts, or counts
_FEWEST_TURNS = 6
_SHORTEST_S = 3.0  # a lock takes about this long
_STILL_G = 0.01
_FEWEST_CHANGES_HZ = 3


def is_counter(values: Floats) -> bool:
    """Whether these go up by one a row, wrapping or not."""
    return len(values) > 2 and bool(np.mean(np.diff(values) == 1) > 0.8)


def is_rising(values: Floats) -> bool:
    """Whether these could be a clock's, however unsteady."""
    steps = np.diff(values)
    return len(steps) > 0 and bool(np.mean(steps > 0) > 0.5 > 10 * np.mean(steps < 0))


def is_steady(values: Floats) -> bool:
    """Whether these rise by about the same step in most rows."""
    if len(values) < 2:
        return False
    low, high = np.percentile(np.diff(values), [20, 80])
    return bool(0 < high < 1.5 * low)


def is_continuous(rows: Floats) -> bool:
    """Whether each row is near the last, as a waveform's are and a slow log's are not."""
    return bool(np.diff(rows, axis=0).var(axis=0).sum() < 0.25 * rows.var(axis=0).sum())


def are_heart_rates(values: Floats) -> bool:
    """Whether these could be beats a minute. Devices write 0 or less until they have one."""
    low, high = _HEART_RATES
    known = values[~np.isin(values, (0, -1, -999))]
    return bool(2 * np.sum((low <= known) & (known <= high)) >= len(known))


def is_held(values: Floats) -> bool:
    """Whether most rows repeat the last, as a reading does between updates."""
    return len(values) > 1 and bool(np.mean(np.diff(values) == 0) > 0.8)


def are_lights(rows: Floats) -> bool:
    """Whether each column is a level with a small ripple, as an optical sensor's is."""
    if not len(rows):
        return False
    level = np.median(rows, axis=0) * np.sign(np.median(rows))
    return bool(np.all((level > 255) & (rows.std(axis=0) < level / 2)))


def move_together(rows: Floats) -> bool:
    """Whether each column rises and falls with the first."""
    swings = rows - rows.mean(axis=0)
    sizes = np.linalg.norm(swings, axis=0)
    return bool(np.all(swings[:, 0] @ swings > 0.5 * sizes[0] * sizes))


def could_be_colours(rows: Floats) -> bool:
    """Whether these lie in a camera's range."""
    return bool(0 <= rows.min() <= rows.max() <= 255)


def size_and_steady_part(rows: Floats) -> tuple[float, float]:
    """The usual length of the acceleration, and the length of what does not cancel over time."""
    live = rows[np.any(rows != 0, axis=1)]  # many apps write zeros until the sensor starts
    if not len(live):
        return 0.0, 0.0
    thirds = np.array([part.mean(axis=0) for part in np.array_split(live, min(3, len(live)))])
    size, brief = (np.median(np.linalg.norm(part, axis=1)) for part in (live, thirds))
    # Brief means keep some of each step, and the whole mean loses gravity when a wrist turns.
    whole = np.linalg.norm(live.mean(axis=0))
    return float(size), float(min(brief, 2 * whole) if brief > 0.6 * size else whole)


def gravity_in(rows: Floats, within: float) -> float | None:
    """The value of 1 g, if three columns hold gravity in a usual unit, within that factor."""
    size, steady = size_and_steady_part(rows)
    are_counts = size > 0 and np.all(rows % 1 == 0) and np.ptp(rows, axis=0).all()
    counts = _CHIP_COUNTS_PER_G if are_counts else ()
    units = [1, STANDARD_GRAVITY, 1000, *counts] if steady > 0.55 * size else []
    return next((per_g for per_g in units if 1 / within < steady / per_g < within), None)


def is_plainly_gravity(rows: Floats) -> bool:
    """Whether the length stays near 1 g, and does not only average that by chance."""
    lengths = np.linalg.norm(rows, axis=1)
    return bool(gravity_in(rows, CLOSELY) and lengths.std() < lengths.mean() / 3)


def rest_alike(rows: Floats) -> bool:
    """Whether all three axes lie near one positive level, as analogue ones do."""
    means = rows.mean(axis=0)
    return bool(rows.min() > 0 and means.min() > 0.6 * means.max())


def rests_at_mid_scale(rows: Floats) -> bool:
    """Whether that level is the middle of a usual converter's range."""
    return rest_alike(rows) and any(0.3 < rows.mean() / top < 0.65 for top in _CONVERTER_RANGES)


def have_wrapped_signs(rows: Floats) -> bool:
    """Whether these are 16-bit counts of both signs, in which -1 is written as 65535."""
    is_unsigned = 0 <= rows.min() < 0x4000 and 0xC000 <= rows.max() <= 0xFFFF
    signed = np.where(rows < 0x8000, rows, rows - 0x10000)
    return bool(is_unsigned and not np.any(rows % 1) and gravity_in(signed, LOOSELY))


def are_readings_and_waveform(rows: Floats) -> bool:
    """Whether all columns but one are held, as a rate and an interval are beside a pulse."""
    held = [column for column in rows.T if is_held(column)]
    is_one_left = len(held) == rows.shape[1] - 1
    return bool(is_one_left and np.min(held) >= 0 and np.max(held) > _HEART_RATES[0])


def hides_samples(grid: Grid) -> bool:
    """Whether a column of text has digits that keep changing, as samples in an odd spelling do."""
    columns = enumerate(zip(*grid.dialect.sample, strict=True))
    digits = (
        [re.sub(r"\D", "", t) for t in texts] for i, texts in columns if not grid.is_numeric(i)
    )
    return any(all(own) and 2 * _turns(own).sum() > len(own) for own in digits)


def are_packets(grid: Grid) -> bool:
    """Whether lines of several lengths take turns, each with a short tag that tells its kind."""
    rows = [line.split(grid.dialect.separator or ",") for line in grid.first_lines()]
    for place in range(min(6, *map(len, rows))):
        tags = [row[place].strip() for row in rows]
        are_tags = all(re.fullmatch(r"[A-Za-z][\w%]{0,15}", tag) for tag in tags)
        if are_tags and _turns(tags).sum() >= _FEWEST_TURNS:
            return len(set(map(len, rows))) > 1
    return False


def are_interleaved(grid: Grid, columns: Sequence[int]) -> bool:
    """Whether rows take turns by their words or by a tag, and these columns jump at each turn."""
    rows = grid.samples(columns)
    if len(rows) != len(grid.dialect.sample):
        return False
    words = [re.sub("[^a-df-z]", "", line.lower()) for line in grid.first_lines(whole=True)]
    tags = [own for i, own in enumerate(zip(*grid.dialect.sample, strict=True)) if i not in columns]
    for kinds in [words, *(own for own in tags if len(set(own)) <= 4)]:
        turns = _turns(kinds)
        is_flag = max(Counter(kinds).values()) > 0.8 * len(kinds)  # such as a mark at each step
        if len(rows) > 4 * len(set(kinds)) and turns.sum() >= _FEWEST_TURNS and not is_flag:
            alone = [np.diff(rows[np.array(kinds) == kind], axis=0) for kind in set(kinds)]
            across = np.median(np.abs(np.diff(rows, axis=0))[turns], axis=0)
            if np.any(across > 4 * np.abs(np.concatenate(alone)).mean(axis=0)):
                return True
    return False


def _turns(kinds: Sequence[str]) -> np.ndarray:
    return np.array(kinds[1:], dtype=str) != np.array(kinds[:-1], dtype=str)


def with_doubts(blocks: Blocks, signal: str, remarks: Remarks) -> Blocks:
    """The same rows of seconds and counts; at their end, a warning if they can give no beats."""
    rows = changes = 0
    end_s = most_g = total_g = 0.0
    least_g = np.inf
    last = None
    for block in blocks:
        counts = block[:, 1:]
        steps = np.diff(counts, axis=0, prepend=counts[:1] if last is None else last[None])
        changes += int(np.any(steps != 0, axis=1).sum())
        rows, end_s, last = rows + len(block), block[-1, 0], counts[-1]
        if signal == "steps":
            length_g = np.linalg.norm(counts, axis=1) / COUNTS_PER_G
            least_g, most_g = min(least_g, length_g.min()), max(most_g, length_g.max())
            total_g += float(length_g.sum())
        yield block
    if not changes:
        remarks.warn("its values are constant: check the sensor, or choose others with --columns")
    elif end_s < _SHORTEST_S:
        remarks.warn(
            f"it lasts {end_s:.2g} s, too short to find a rhythm in: "
            "if it should be longer, give --units or --rate"
        )
    elif signal == "steps" and not 0.5 < total_g / rows < 3:
        remarks.warn(
            f"as read, its acceleration averages {total_g / rows:.2g} g, where gravity gives 1: "
            "check --units and --columns"
        )
    elif signal == "steps" and most_g - least_g < _STILL_G:
        remarks.warn(
            f"as read, its acceleration is constant to {_STILL_G} g, like gravity alone: "
            "if the sensor moved, check --units and --columns"
        )
    elif signal == "pulse" and changes < _FEWEST_CHANGES_HZ * end_s:
        remarks.warn(
            f"its values change {changes / end_s:.2g} times a second, too seldom for a pulse "
            "waveform: the sensor may be saturated, or these may be readings such as heart rates"
        )
