"""From a column of times, in any unit, wrapped or restarted, to time that only advances.

Each stage takes and gives blocks of rows `[time, values...]`, and gives the same rows however
they are divided into blocks.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import Floats

Blocks = Iterator[Floats]

_MOST_OPENING_ROWS = 100_000
_CLOCK_FACES_S = (60, 3600, 86400)
_RESTART_ROWS = 8
_SHORTEST_PACKET_S = 0.1  # shorter ones do the detectors little harm
_WITHIN_PACKET_S = 0.002
_GAP_S = 0.25
_FEWEST_GAPS = 10


def peek(blocks: Blocks, length: Callable[[Floats], int | None]) -> tuple[Floats, Blocks]:
    """The first `length(rows so far)` rows, None being "more yet"; and all the blocks again."""
    taken: list[Floats] = []
    rows, count = None, None
    for block in blocks:
        taken.append(block)
        rows = np.concatenate(taken)
        count = length(rows[:_MOST_OPENING_ROWS])
        if count is not None or len(rows) >= _MOST_OPENING_ROWS:
            break
    if rows is None or not len(rows):
        raise InputError("it has no usable rows: each needs a number in every column that is read")
    return rows[: count or _MOST_OPENING_ROWS], chain(taken, blocks)


def usual_step(times: Floats) -> float:
    """The mean step between rows, without steps back and the largest step; 0 if there is none."""
    steps = np.diff(times)
    if np.sum(steps < 0) > max(2, np.sum(steps > 0) / 2):
        raise InputError(
            f"its times do not advance ({', '.join(f'{t:.6g}' for t in times[:4])}, ...): "
            "sort the rows oldest first, name the time column with --columns, or give --rate"
        )
    forward = np.sort(steps[steps > 0])
    if not len(forward):
        return 0.0
    kept = forward[:-1] if len(forward) > 2 else forward
    return float(kept.mean() * len(forward) / np.sum(steps >= 0))


def without_strays(blocks: Blocks, jump: float, remarks: Remarks) -> Blocks:
    """Drop each row whose time is over `jump` from both neighbours', as a garbled line's is."""
    before = np.inf
    held: Floats | None = None  # a row that jumped, until the next row shows whether it was right
    for block in blocks:
        rows = block if held is None else np.concatenate([held, block])
        times = rows[:, 0]
        jumped = np.abs(np.diff(times, prepend=before)) > jump
        held = rows[-1:] if jumped[-1] else None
        stray = jumped & np.append(jumped[1:], False)
        if stray.any():
            remarks.skip(f"the row with the stray time {times[stray][0]:.12g}", int(stray.sum()))
        settled = len(rows) - (held is not None)
        if settled:
            before = times[settled - 1]
        if len(kept := rows[:settled][~stray[:settled]]):
            yield kept
    if held is not None:
        remarks.skip(f"the row with the stray time {held[0, 0]:.12g}")


def in_order(blocks: Blocks, step: float, slack: float, reach: float, remarks: Remarks) -> Blocks:
    """Skip rows over `slack` behind the latest time, unless the rows that follow stay behind.

    A row that is given is never taken back. So after one that came early, by up to `reach`,
    it is the rows that it overtook that are skipped.
    """
    sieve = _Sieve(step, slack, reach, remarks)
    for block in blocks:
        if len(kept := sieve.sift(block)):
            yield kept
    sieve.skip_held()


class _Sieve:
    def __init__(self, step: float, slack: float, reach: float, remarks: Remarks) -> None:
        self._step, self._slack, self._reach, self._remarks = step, slack, reach, remarks
        self._latest = self._previous = -math.inf  # the latest time, now and one row ago
        self._held: list[list[float]] = []

    def sift(self, block: Floats) -> Floats:
        latest = np.maximum.accumulate(np.append(self._latest, block[:, 0]))
        if len(block) and not self._held and np.all(block[:, 0] >= latest[1:] - self._slack):
            self._previous, self._latest = latest[-2:].tolist()
            return block
        kept = []
        waiting = deque(block.tolist())
        while waiting:
            row = waiting.popleft()
            if row[0] >= self._latest - (0 if self._held else self._slack):
                self.skip_held()
                self._previous, self._latest = self._latest, max(self._latest, row[0])
                kept.append(row)
                continue
            self._held.append(row)
            if len(self._held) >= self._patience_rows():
                waiting.extendleft(reversed(self._held))
                self._held, self._latest = [], -math.inf
        return np.array(kept)

    def skip_held(self) -> None:
        if self._held:
            which = f"the row with the time {self._held[0][0]:.12g} (out of order)"
            self._remarks.skip(which, len(self._held))
            self._held = []

    def _patience_rows(self) -> float:
        """How many rows must stay behind for the clock itself to have gone back."""
        time = self._held[0][0]
        fall = self._latest - time
        one_came_early = time >= self._previous and fall <= self._reach
        return _RESTART_ROWS + (4 * fall / self._step if one_came_early else 0)


def unwrapped(
    blocks: Blocks, step: float, slack: float, remarks: Remarks, *, is_time_of_day: bool
) -> Blocks:
    """Time since the first row. A step back of over `slack` is a wrap or else a restart."""
    before = first = None
    shift = latest = 0.0
    for block in blocks:
        if before is None or first is None:
            before = first = block[0, 0]
        steps = np.diff(block[:, 0], prepend=before)
        back = steps < -slack
        shifts = np.zeros(len(block) + 1)
        shifts[0] = shift
        if back.any():
            falls = -steps[back]
            modulus = _modulus(falls, is_time_of_day)
            wrapped = (modulus - falls <= 4 * slack) & (modulus >= falls) & (modulus > 16 * slack)
            shifts[1:][back] = np.where(wrapped, modulus, falls + step)
            remarks.warn("the clock restarts: the parts were joined", int(np.sum(~wrapped)))
        shifts = np.cumsum(shifts)
        times = block[:, 0] - first + shifts[1:]
        advancing = np.maximum.accumulate(np.maximum(times, latest))
        remarks.warn(
            "a row is earlier than the one before: it was given the later time",
            int(np.sum((steps < 0) & ~back)),
        )
        before, shift, latest = block[-1, 0], shifts[-1], advancing[-1]
        yield np.column_stack([advancing, block[:, 1:]])


def _modulus(falls: Floats, is_time_of_day: bool) -> Floats:
    """The smallest usual range of a clock that could explain each fall."""
    if is_time_of_day:
        faces = np.array(_CLOCK_FACES_S, dtype=float)
        return faces[np.minimum(np.searchsorted(faces, falls), len(faces) - 1)]
    return 2.0 ** np.ceil(np.log2(falls))


def spread(blocks: Blocks, step: float, resolution: float) -> Blocks:
    """Space out the rows that share a coarse time, `step` apart and short of the next time."""
    before, run = -1.0, 0
    for block in blocks:
        index = np.arange(len(block))
        is_first = np.diff(block[:, 0], prepend=before) > 0
        place = index - np.maximum.accumulate(np.where(is_first, index, -run))
        before, run = block[-1, 0], place[-1] + 1
        yield np.column_stack([block[:, 0] + np.minimum(place * step, resolution), block[:, 1:]])


def spread_packets(blocks: Blocks, opening_s: Floats) -> tuple[Blocks, str]:
    """Space out the rows if the opening's times come in packets; and a phrase that says so."""
    steps = np.diff(opening_s)
    starts = np.flatnonzero(steps >= _SHORTEST_PACKET_S / 2) + 1
    if len(starts) < 2:
        return blocks, ""
    span_s = float(opening_s[starts[-1]] - opening_s[starts[0]])
    step_s = span_s / int(starts[-1] - starts[0])
    packet_s = span_s / (len(starts) - 1)
    if packet_s < _SHORTEST_PACKET_S or np.median(steps) > min(_WITHIN_PACKET_S, step_s / 10):
        return blocks, ""
    blocks = spread(_at_packet_starts(blocks, step_s / 2), step_s, np.inf)
    return blocks, f", packets of {packet_s:.2g} s spread evenly (--rate overrides)"


def _at_packet_starts(blocks: Blocks, pause_s: float) -> Blocks:
    before = start = 0.0
    for block in blocks:
        times = block[:, 0]
        is_first = np.diff(times, prepend=before) > pause_s
        starts = np.maximum.accumulate(np.where(is_first, times, start))
        before, start = times[-1], starts[-1]
        yield np.column_stack([starts, block[:, 1:]])


def warning_of_packets(blocks: Blocks, remarks: Remarks) -> Blocks:
    """The same rows, and a warning if they come in packets that the opening did not show."""
    before = in_gaps_s = 0.0
    gaps = 0
    for block in blocks:
        steps = np.diff(block[:, 0], prepend=before)
        gaps += int(np.sum(steps > _GAP_S))
        in_gaps_s += float(steps[steps > _GAP_S].sum())
        before = block[-1, 0]
        yield block
    if gaps >= _FEWEST_GAPS and in_gaps_s > before / 2:
        remarks.warn(
            f"most of its time lies in {gaps} gaps: if the rows were stamped as they arrived, "
            "in packets, give the samples a second with --rate"
        )


def at_rate(blocks: Blocks, rate_hz: float) -> Blocks:
    """Put evenly spaced times before rows that have none."""
    count = 0
    for block in blocks:
        yield np.column_stack([(count + np.arange(len(block))) / rate_hz, block])
        count += len(block)


def averaged(blocks: Blocks, group: int) -> Blocks:
    """The mean values of each `group` rows, at the time of the last of them."""
    rest = None
    for block in blocks:
        rows = block if rest is None else np.concatenate([rest, block])
        whole = len(rows) - len(rows) % group
        rest = rows[whole:]
        if whole:
            means = rows[:whole].reshape(-1, group, rows.shape[1]).mean(axis=1)
            means[:, 0] = rows[group - 1 : whole : group, 0]
            yield means


def without_long_gaps(blocks: Blocks, longest: float, origin: float, limit: str) -> Blocks:
    """Give the rows up to a gap of over `longest`, and refuse there. Time never goes back."""
    before = 0.0
    for block in blocks:
        times = np.maximum.accumulate(np.append(before, block[:, 0]))
        block[:, 0] = times[1:]
        for row in np.flatnonzero(np.diff(times) > longest):
            if row:
                yield block[:row]
            raise InputError(
                f"its time jumps by {times[row + 1] - times[row]:.6g} after "
                f"{origin + times[row]:.12g}, and the longest gap is {limit}: split the file there"
            )
        before = times[-1]
        yield block
