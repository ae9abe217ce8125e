"""From rows of floats to a described stream of integer rows, for each kind of signal."""

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import clock, limits, looks
from nextbeat_host.traces.clock import Blocks
from nextbeat_host.traces.names import Axes
from nextbeat_host.traces.options import SECONDS_PER_UNIT
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.scaling import CameraGain, ChannelGain, settle_acceleration
from nextbeat_host.traces.timing import Timed
from nextbeat_host.traces.trace import Description, Floats, Reading, as_block

Period = tuple[float, float] | None

_SLOW_HZ = 10
_SAMPLED_PERIOD_S = (0.05, 10.0)
_LONGEST_PERIOD_TICKS = 16_000
_OPENING_EVENTS = 8
# Of the usual gap between events: missed events make the period shorter than it, noise longer.
_GUESSED_PERIOD = (1 / 4, 10)
_FEWEST_LATER_GAPS = 3
_EARLIEST_EVENT_STEPS = 100  # an event further ahead of its place is a jump of the clock


def read_samples(
    timed: Timed,
    signal: str,
    origin: str,
    unit: str | None,
    period: Period,
    remarks: Remarks,
    axes: Axes | None = None,
) -> Reading:
    """Steps or pulse. `origin` says where the values are; `unit` and `axes` are for steps."""
    opening = timed.opening[:, 1:]
    if signal == "steps":
        to_counts, phrase = settle_acceleration(opening, timed.rate_hz, unit, axes, remarks)
    elif opening.shape[1] > 1:
        to_counts, phrase = CameraGain(opening), "as a camera's colours"
    else:
        to_counts, phrase = ChannelGain(opening), "as one optical channel"
    description = Description(
        signal=signal,
        channels=3 if opening.shape[1] > 1 else 1,  # a missing colour stays 0
        rate_hz=timed.rate_hz,
        origin_s=timed.origin_s,
        start_s=timed.start_s,
        period_ticks=period_in_ms(period),
        understood=f"{signal} from {origin} {phrase}; {timed.understood}",
    )
    if timed.rate_hz < _SLOW_HZ:
        remarks.warn(
            f"{timed.rate_hz:.2g} samples a second are too slow for a sure count: "
            "record at 12.5 or more"
        )
    counts: Blocks = (
        np.column_stack([rows[:, 0], to_counts(rows[:, 1:])]) for rows in timed.blocks
    )
    counts = looks.with_doubts(counts, signal, remarks)
    return description, (as_block(rows[:, 0] * 1000, rows[:, 1:]) for rows in counts)


def period_in_ms(period: Period) -> tuple[int, int] | None:
    """--period for a sampled signal."""
    if period is None:
        return None
    shortest, longest = _SAMPLED_PERIOD_S
    if period[0] < shortest or period[1] > longest:
        raise InputError(f"--period for steps or pulse is in seconds, {shortest:g} to {longest:g}")
    return _in_ticks(period[0] * 1000, period[1] * 1000)


def _in_ticks(low: float, high: float) -> tuple[int, int]:
    """Round a range, keeping it at least one tick wide."""
    return min(round(low), round(high) - 1), round(high)


def read_events(
    blocks: Blocks, origin: str, unit: str | None, period: Period, remarks: Remarks
) -> Reading:
    """Event times. Without a `unit` they keep their own, whatever it is."""
    first, blocks = clock.peek(blocks, _rows_to_judge_gaps)
    times = np.sort(first[:, 0])
    if np.sum(times != first[:, 0]) > 2:  # more than one swap
        times = first[:, 0]
    gaps = np.diff(times)
    if np.sum(gaps < 0) > 1:
        raise InputError(
            "its times do not advance: the time of each event is expected, oldest first, and not "
            "the intervals; for samples without a time column, give --rate"
        )
    usual = clock.usual_step(times)
    understood = f"events from {origin}" + (f" in {unit}" if unit else "")
    is_guessed = period is None
    if period is None:
        if usual < 1e-30:
            raise InputError("it has too few different times to suggest a period: give --period")
        gap = float(np.median(gaps[gaps > 0]))
        period = (gap * _GUESSED_PERIOD[0], gap * _GUESSED_PERIOD[1])
        understood += (
            f"; period taken to be {period[0]:.3g} to {period[1]:.3g} from the first events "
            "(--period narrows it)"
        )
    tick = period[1] / _LONGEST_PERIOD_TICKS
    seconds = SECONDS_PER_UNIT.get(unit or "", 1.0)
    step = usual or period[0]
    pace = max(step, period[0])  # the opening may be a burst
    blocks = clock.in_order(blocks, pace, 0, _EARLIEST_EVENT_STEPS * pace, remarks)
    blocks = clock.unwrapped(blocks, step, 3 * step, remarks, is_time_of_day=unit == "dates")
    limit = f"{limits.GAP_TICKS // _LONGEST_PERIOD_TICKS} of the longest period"
    blocks = clock.without_long_gaps(blocks, (limits.GAP_TICKS - 1) * tick, first[0, 0], limit)
    if is_guessed:
        blocks = _checking_guess(blocks, period, len(first), remarks)
    description = Description(
        signal="events",
        channels=0,
        rate_hz=1 / (step * seconds),
        origin_s=float(first[0, 0] * seconds),
        seconds_per_tick=tick * seconds,
        period_ticks=_in_ticks(period[0] / tick, _LONGEST_PERIOD_TICKS),
        understood=understood,
    )
    return description, (as_block(rows[:, 0] / tick, rows[:, 1:]) for rows in blocks)


def _checking_guess(
    blocks: Blocks, period: tuple[float, float], opening_rows: int, remarks: Remarks
) -> Blocks:
    """The same rows, and a warning if most gaps after the opening lie outside `period`."""
    low, high = period
    before = 0.0
    rows = later = outside = 0
    for block in blocks:
        gaps = np.diff(block[:, 0], prepend=before)[max(0, opening_rows - rows) :]
        gaps = gaps[gaps > 0]
        later += len(gaps)
        outside += int(np.sum((gaps < low) | (gaps > high)))
        before, rows = block[-1, 0], rows + len(block)
        yield block
    if later >= _FEWEST_LATER_GAPS and 2 * outside > later:
        remarks.warn(
            f"{outside} of the {later} later gaps lie outside {low:.3g} to {high:.3g}, the period "
            "guessed from the first events: give --period LOW:HIGH"
        )


def _rows_to_judge_gaps(rows: Floats) -> int | None:
    changes = np.flatnonzero(np.diff(rows[:, 0]))
    return int(changes[_OPENING_EVENTS - 2]) + 2 if len(changes) >= _OPENING_EVENTS - 1 else None
