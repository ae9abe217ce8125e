"""The clock, the unit and the rate of a sampled signal, settled from its opening."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import clock, limits, looks, names
from nextbeat_host.traces.clock import Blocks
from nextbeat_host.traces.grid import Grid
from nextbeat_host.traces.heading import Heading
from nextbeat_host.traces.options import SECONDS_PER_UNIT, ReadOptions
from nextbeat_host.traces.remarks import Remarks
from nextbeat_host.traces.trace import Floats

OPENING_S = 2.0

_FEWEST_OPENING_ROWS = 16
_FASTEST_KEPT_HZ = 550  # ticks are milliseconds, so faster rows are averaged in groups
_DISORDER_S = 0.25
_STRAY_S = 1.0
_ODD_TICKS_A_SECOND = (100, 10_000, 32_768, 100_000, 10_000_000)
_WAVEFORMS = {"steps": "an acceleration waveform", "pulse": "a pulse waveform"}


@dataclass(frozen=True)
class Timed:
    """Rows whose time is in seconds from 0."""

    blocks: Blocks
    opening: Floats
    rate_hz: float
    origin_s: float
    understood: str
    start_s: float = 0.0  # the first row's time, also where that is a date and origin_s is 0


def find_time(grid: Grid, values: Sequence[int]) -> int | None:
    """Beside these columns, the named time that advances best, else what looks like a time."""

    def merit(column: int) -> tuple[float, bool, bool, bool]:
        sample = grid.sample(column)
        advancing = round(float(np.mean(np.diff(sample) > 0)), 1) if len(sample) > 1 else 0.0
        has_unit = names.time_unit(grid.names[column]) is not None
        return advancing, has_unit, not looks.is_counter(sample), looks.is_steady(sample)

    def could_be_time(column: int) -> bool:
        sample, name = grid.sample(column), grid.names[column]
        is_likely = column == numeric[0] or not names.words_of(name)
        advances = looks.is_rising(sample) if is_likely else looks.is_steady(sample)
        return grid.holds_dates(column) or (advances and not names.other_sensor(name))

    numeric = [column for column in range(len(grid.names)) if grid.is_numeric(column)]
    free = [column for column in numeric if column not in values]
    if named := [column for column in free if names.is_time(grid.names[column])]:
        return max(named, key=merit)
    rising = filter(could_be_time, free)
    return min(rising, key=lambda column: looks.is_counter(grid.sample(column)), default=None)


def of_table(
    grid: Grid,
    heading: Heading,
    time: int | None,
    rows: Callable[[Sequence[int]], Blocks],
    signal: str,
    options: ReadOptions,
    remarks: Remarks,
) -> Timed:
    """By --rate, else by the column `time`, else by the rate that the file states.

    `rows` gives the values, after any columns that it is asked for.
    """
    if options.rate_hz:
        return by_rate(rows([]), signal, options.rate_hz)
    if time is not None and _is_clock(grid, time, heading, options):
        timed = by_column(_present(rows([time])), signal, unit_of(grid, time, options), remarks)
        stated = heading.rate_hz or math.inf
        if stated <= _FASTEST_KEPT_HZ and not 2 / 3 < timed.rate_hz / stated < 3 / 2:
            remarks.warn(
                f"it states {stated:g} Hz, but was read by its times, which give "
                f"{timed.rate_hz:.4g} Hz (--rate overrides)"
            )
        return replace(timed, understood=f"{timed.understood} ({grid.naming([time])})")
    if heading.rate_hz:
        return by_rate(rows([]), signal, heading.rate_hz, "its heading")
    cure = "give the samples a second with --rate"
    if time is None:
        raise InputError(f"none of its columns ({grid.listing()}) is a time: {cure}")
    raise InputError(
        f"it has no time, as {grid.naming([time])} looks like a row counter: {cure}, "
        "or if that is a time, its --units"
    )


def unit_of(grid: Grid, time: int, options: ReadOptions) -> str | None:
    """What the user, the column's name or its cells state."""
    stated = options.time_unit or names.time_unit(grid.names[time])
    return "dates" if grid.holds_dates(time) else stated


def by_rate(blocks: Blocks, signal: str, rate_hz: float, source: str = "--rate") -> Timed:
    """Time rows that have no time column. A row of NaN only takes up its time."""
    _check_rate(rate_hz, signal, "")
    first, blocks = clock.peek(_present(clock.at_rate(blocks, rate_hz)), lambda _: 1)
    start_s = float(first[0, 0])
    blocks = (np.column_stack([block[:, 0] - start_s, block[:, 1:]]) for block in blocks)
    return replace(_settle(blocks, signal, start_s, f"time from {source}", ""), start_s=start_s)


def by_column(blocks: Blocks, signal: str, unit: str | None, remarks: Remarks) -> Timed:
    """Time rows by their first column. `unit` is one of SECONDS_PER_UNIT, "dates" or None."""
    first, blocks = clock.peek(blocks, _rows_to_judge_unit)
    step = clock.usual_step(first[:, 0])
    if len(first) < 2:
        raise InputError(f"it has one row, and {_WAVEFORMS[signal]} is expected")
    if step == 0:
        raise InputError(
            f"its time stays at {first[0, 0]:.6g}, as when a spreadsheet has rounded it: "
            "give the samples a second with --rate"
        )
    hint = "" if unit == "dates" else "; if the time was misread, give --units or --rate"
    if unit is None:
        unit = _guess_unit(step, first[-1, 0])
        _refuse_heart_rates(first, unit, step)
        blocks = _refusing_slow_log(blocks, unit, step, first[-1, 0])
    seconds = SECONDS_PER_UNIT.get(unit, 1.0)
    _check_rate(1 / (step * seconds), signal, hint, margin=2)

    steps = np.diff(first[:, 0])
    is_coarse = np.mean(steps == 0) > 0.5
    resolution = float(np.min(steps[steps > 0]))
    if is_coarse and resolution * seconds > 1.001:
        raise InputError(
            f"its time moves in steps of {resolution * seconds:.3g} s: "
            "give the samples a second with --rate"
        )
    blocks = clock.without_strays(blocks, 1.5 * _STRAY_S / seconds, remarks)
    blocks = clock.in_order(blocks, step, _DISORDER_S / seconds, 2 * _STRAY_S / seconds, remarks)
    start, blocks = clock.peek(blocks, lambda _: 1)
    blocks = clock.unwrapped(
        blocks, step, _DISORDER_S / seconds, remarks, is_time_of_day=unit == "dates"
    )
    understood = "time as dates, from 0" if unit == "dates" else f"time in {unit}"
    if is_coarse:
        changes = np.flatnonzero(steps > 0)
        rows_a_time = np.mean(np.diff(changes)) if len(changes) > 1 else len(first) / 2
        blocks = clock.spread(blocks, resolution / float(rows_a_time), resolution)
        understood += ", repeated times spread evenly"
    start_s = round(float(start[0, 0] * seconds), 9)
    origin_s = 0.0 if unit in ("dates", "days") else start_s
    opening, blocks = clock.peek(_scaled(blocks, seconds), _rows_past_opening)
    blocks, phrase = clock.spread_packets(blocks, opening[:, 0])
    blocks = clock.warning_of_packets(blocks, remarks)
    return replace(_settle(blocks, signal, origin_s, understood + phrase, hint), start_s=start_s)


def _is_clock(grid: Grid, time: int, heading: Heading, options: ReadOptions) -> bool:
    """False for a count of rows, and for times that tell less than a stated rate does."""
    name, sample = grid.names[time], grid.sample(time)
    steps = np.diff(sample)
    has_unit = unit_of(grid, time, options) is not None
    if not (options.time_unit or names.is_time(name) or grid.holds_dates(time)):
        is_numbered = names.says("counter", name) and np.all(sample % 1 == 0)
        if (is_numbered and 2 * np.sum(steps < 5) > len(steps)) or (
            looks.is_counter(sample) and not has_unit
        ):
            return False
    if heading.rate_hz is None or not len(steps):
        return True
    if np.sum(steps > 0) < 2:
        return False
    if has_unit:
        return True
    ticks_a_second = float(np.median(steps[steps > 0])) * heading.rate_hz
    are_odd_ticks = any(abs(ticks_a_second / ticks - 1) < 0.1 for ticks in _ODD_TICKS_A_SECOND)
    return not (are_odd_ticks or looks.is_counter(sample))


def _present(blocks: Blocks) -> Blocks:
    kept = (block[~np.isnan(block[:, -1])] for block in blocks)
    return (block for block in kept if len(block))


def _rows_to_judge_unit(rows: Floats) -> int | None:
    changes = np.flatnonzero(np.diff(rows[:, 0]))
    enough = max(_FEWEST_OPENING_ROWS, int(changes[1]) + 2) if len(changes) > 1 else math.inf
    return int(enough) if len(rows) >= enough else None


def _guess_unit(step: float, time: float) -> str:
    """Units are a thousand times apart and usable rates are not, so one unit fits at most."""
    if 3e4 < time < 8e4 and step < 5e-6:
        return "days"  # a spreadsheet's date
    if 1e12 < time < 4e12 and step < 1500:
        return "ms"  # since 1970
    if 1.2e9 < time < 2.2e9 and step < 400:
        return "s"  # since 1970: a board's milliseconds would have run for weeks
    return "s" if step < 1.9 else "ms" if step < 400 else "us" if step < 4e5 else "ns"


def _refuse_heart_rates(first: Floats, unit: str, step: float) -> None:
    """A watch's log, one rate every 5 s, looks like an 8-bit waveform at 200 Hz."""
    values = first[:, 1:]
    are_rates = values.shape[1] == 1 and np.all(
        (values % 1 == 0) & (values >= 30) & (values <= 220)
    )
    if unit == "ms" and first[-1, 0] < 1e12 and are_rates:
        raise InputError(
            f"these could be heart rates, one every {step:.3g} s, and the pulse waveform itself "
            "is expected: if this is one, with its time in milliseconds, give --units ms"
        )


def _refusing_slow_log(blocks: Blocks, unit: str, step: float, time: float) -> Blocks:
    """Steps of 500 could be 2000 rows a second, or 2. Only a waveform shows the first."""
    slower = {"us": "ms", "ns": "us"}.get(unit)
    rate_hz = 1 / (step * SECONDS_PER_UNIT[unit])
    could_be_date = unit == "us" and 1.2e12 < time < 2.2e12
    if slower is None or not (rate_hz > _FASTEST_KEPT_HZ or could_be_date):
        return blocks
    wanted = max(_FEWEST_OPENING_ROWS, round(OPENING_S * rate_hz))
    rows, blocks = clock.peek(blocks, lambda rows: wanted if len(rows) >= wanted else None)
    if len(rows) < wanted or not looks.is_continuous(rows[:, 1:]):
        raise InputError(
            f"with its time in {slower}, {rate_hz / 1000:.3g} samples a second are too few: the "
            f"sensor's own samples are expected; if it has {rate_hz:.4g} a second, "
            f"give --units {unit}"
        )
    return blocks


def _check_rate(rate_hz: float, signal: str, hint: str, margin: float = 1) -> None:
    if rate_hz * margin < limits.LOWEST_RATE_HZ:
        derived = "heart rates" if signal == "pulse" else "step counts"
        samples = "1 sample a second is" if f"{rate_hz:.3g}" == "1" else None
        raise InputError(
            f"{samples or f'{rate_hz:.3g} samples a second are'} too few for {_WAVEFORMS[signal]}: "
            f"the sensor's own samples are expected, at least {limits.LOWEST_RATE_HZ} a second, "
            f"not {derived}{hint}"
        )
    if rate_hz > limits.HIGHEST_RATE_HZ * margin:
        raise InputError(
            f"{rate_hz:.3g} samples a second are more than the {limits.HIGHEST_RATE_HZ} "
            f"that can be read{hint}"
        )


def _scaled(blocks: Blocks, seconds: float) -> Blocks:
    for block in blocks:
        block[:, 0] *= seconds
        yield block


def _rows_in_opening(rows: Floats) -> int | None:
    count = max(_FEWEST_OPENING_ROWS, int(np.searchsorted(rows[:, 0], OPENING_S - 1e-6)))
    return count if count < len(rows) else None


def _rows_past_opening(rows: Floats) -> int | None:
    count = _rows_in_opening(rows)
    return None if count is None else count + 1


def _settle(blocks: Blocks, signal: str, origin_s: float, understood: str, hint: str) -> Timed:
    blocks = clock.without_long_gaps(
        blocks, limits.GAP_S, origin_s, f"{limits.GAP_S // 3600} hours"
    )
    opening, blocks = clock.peek(blocks, _rows_in_opening)
    steps = np.diff(opening[:, 0])
    steps = steps[steps <= _STRAY_S]
    if not steps.sum():
        raise InputError(f"it has too few rows for {_WAVEFORMS[signal]}{hint}")
    rate_hz = float(f"{len(steps) / steps.sum():.6g}")
    _check_rate(rate_hz, signal, hint)
    understood = f"{rate_hz:.4g} Hz, {understood}"
    if rate_hz > _FASTEST_KEPT_HZ and len(opening) > (group := math.ceil(rate_hz / 500 - 0.01)):
        blocks = clock.averaged(blocks, group)
        opening = next(clock.averaged(iter([opening]), group))
        rate_hz /= group
        understood += f", averaged in groups of {group}"
    return Timed(blocks, opening, rate_hz, origin_s, understood)
