"""Samples that were stamped as they arrived, many at once, and not as they were taken."""

import numpy as np

from nextbeat_host.traces import clock
from nextbeat_host.traces.clock import Blocks
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import Floats

_SHORTEST_PACKET_S = 0.1  # shorter ones do the detectors little harm
_WITHIN_PACKET_S = 0.002
_GAP_S = 0.25
_FEWEST_GAPS = 10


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
    blocks = clock.spread(_at_packet_starts(blocks, step_s / 2), step_s, np.inf)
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
