"""Which columns of a table hold the time and the signal."""

from dataclasses import dataclass

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import names
from nextbeat_host.traces.grid import Grid
from nextbeat_host.traces.options import ReadOptions
from nextbeat_host.traces.remarks import counted, quoted
from nextbeat_host.traces.trace import Floats

_NAME_THEM = "name them with --columns TIME,X,Y,Z or --columns TIME,VALUE"


@dataclass(frozen=True)
class Layout:
    """A signal, and where it is."""

    signal: str
    time: int | None  # None where --rate gives the time
    values: tuple[int, ...]  # for "both", three axes and then the light

    def only(self, signal: str) -> "Layout":
        """One sensor of the two."""
        return Layout(signal, self.time, self.values[:3] if signal == "steps" else self.values[3:])


def find_layout(grid: Grid, options: ReadOptions) -> Layout:
    """Go by --columns, else by the names of the columns, else by their values."""
    if options.columns:
        layout = _as_told(grid, options)
    else:
        layout = _by_names(grid, options) or _by_values(grid, options)
    if options.signal == "both" and layout.signal != "both":
        raise InputError(
            f"its columns ({grid.listing()}) are for {layout.signal} alone: leave out --signal, "
            "or name both sensors with --columns TIME,X,Y,Z,LIGHT"
        )
    if layout.signal == "events":
        if options.rate_hz:
            raise InputError("event times need no --rate: leave it out")
        return layout
    if options.rate_hz:
        return Layout(layout.signal, None, layout.values)
    if layout.time is None:
        raise InputError(
            f"none of its columns ({grid.listing()}) is a time: "
            "give the samples a second with --rate"
        )
    return layout


def _as_told(grid: Grid, options: ReadOptions) -> Layout:
    columns = [grid.find(name) for name in options.columns or ()]
    for column in columns:
        if not grid.is_numeric(column):
            raise InputError(
                f"column {quoted(grid.names[column])} holds no numbers: choose another"
            )
    if len(columns) == 1 and options.signal in (None, "events") and not options.rate_hz:
        return Layout("events", columns[0], ())
    if both := _both_as_told(grid, columns, options):
        return both
    if len(columns) % 2:
        time = _named_time(grid)
        return _layout_of(grid, None if time in columns else time, columns, options)
    return _layout_of(grid, columns[0], columns[1:], options)


def _both_as_told(grid: Grid, columns: list[int], options: ReadOptions) -> Layout | None:
    """Three axes and then the light, unless the names show another order."""
    time, values = (columns[0], columns[1:]) if len(columns) % 2 else (_named_time(grid), columns)
    chosen = [grid.names[column] for column in values]
    named = names.axis_sets(chosen)
    is_time_and_three = len(columns) == 4 and (
        time in columns
        or not (options.signal == "both" or (named and names.optical_column(chosen)))
    )
    if len(values) < 4 or is_time_and_three or options.signal == "events":
        return None
    axes = [values[i] for i in named[0]] if len(named) == 1 else values[:3]
    return Layout("both", time, (*axes, *(column for column in values if column not in axes)))


def _by_names(grid: Grid, options: ReadOptions) -> Layout | None:
    if not grid.dialect.names:
        return None
    usable = [name if grid.is_numeric(i) else "" for i, name in enumerate(grid.names)]
    if names.axis_sets(usable) and not names.optical_column(usable):
        usable = [usable[i] or n * grid.is_blank(i) for i, n in enumerate(grid.names)]
    elif names.optical_column(usable) and not names.axis_sets(usable):
        late = [n * grid.is_blank(i) for i, n in enumerate(grid.names)]
        for i in (names.axis_sets(late) or [()])[0]:
            usable[i] = late[i]
    time = _named_time(grid)
    axes = names.axis_sets(usable)
    optical = names.colour_columns(usable) or names.optical_column(usable)
    found = {"steps": axes[0] if axes else (), "pulse": optical}
    signals = [signal for signal, columns in found.items() if columns]
    if not signals:
        return None
    if options.signal not in (None, "both", *signals):
        raise InputError(
            f"its columns ({grid.listing()}) are for {signals[0]}, not {options.signal}: "
            "leave out --signal, or choose columns with --columns"
        )
    found["both"] = (*found["steps"], *optical)
    signal = "both" if len(signals) > 1 else signals[0]
    if options.signal == "pulse" and len(axes) > 1:
        signal = "pulse"
    if signal != "pulse" and len(axes) > 1:
        raise InputError(f"it has {len(axes)} sets of axes ({grid.listing()}): {_NAME_THEM}")
    if time is None:
        time = next((i for i in _rising_columns(grid) if i not in found[signal]), None)
    return Layout(signal, time, found[signal])


def _named_time(grid: Grid) -> int | None:
    """Of several, the one that advances in most rows: a spreadsheet may have rounded another."""

    def merit(column: int) -> tuple[float, bool]:
        steps = np.diff(grid.sample(column))
        advancing = round(float(np.mean(steps > 0)), 1) if len(steps) else 0.0
        return advancing, names.time_unit(grid.names[column]) is not None

    times = [i for i, name in enumerate(grid.names) if names.is_time(name) and grid.is_numeric(i)]
    return max(times, key=merit, default=None)


def _rising_columns(grid: Grid) -> list[int]:
    """Columns that could be a clock; one that only counts rows comes last."""
    steps = {i: np.diff(grid.sample(i)) for i in range(len(grid.names)) if grid.is_numeric(i)}
    rising = [
        column
        for column, step in steps.items()
        if grid.holds_dates(column)
        or (len(step) and np.mean(step > 0) > 0.5 > 10 * np.mean(step < 0))
    ]
    return sorted(rising, key=lambda column: bool(np.all(steps[column] == 1)))


def _by_values(grid: Grid, options: ReadOptions) -> Layout:
    numeric = [i for i in range(len(grid.names)) if grid.is_numeric(i)]
    rising = _rising_columns(grid)
    time = _named_time(grid)
    if time is None and rising and not (options.rate_hz and len(numeric) in (1, 3)):
        time = rising[0]
    values = [i for i in numeric if i != time and not names.is_time(grid.names[i])]
    if len(values) not in (1, 3) or len(rising) > 1:
        values = [i for i in values if i not in rising]
    if len(values) not in (1, 3):
        values = [i for i in values if np.ptp(grid.sample(i)) > 0] or values
    if options.signal == "events" and time is None and len(numeric) == 1:
        time = numeric[0]
    is_for_samples = names.axis_sets(grid.names) or names.optical_column(grid.names)
    if is_for_samples and not values and options.signal != "events":
        raise InputError(
            f"its columns ({grid.listing()}) hold no samples: check the export, or for event "
            "times give --signal events"
        )
    if options.signal == "events" or (not values and not options.signal):
        if time is None:
            raise InputError(f"no column of {grid.listing()} holds times: name it with --columns")
        return Layout("events", time, ())
    if not values:
        raise InputError(
            f"it holds only times, and {options.signal} needs samples: for event times, "
            "give --signal events"
        )
    if any(names.is_rate(grid.names[i]) for i in values):
        raise InputError(
            f"its columns ({grid.listing()}) hold heart rates: the pulse waveform itself is "
            "expected, as the sensor or camera gave it"
        )
    is_plain = not grid.dialect.names or all(names.is_any_value(grid.names[i]) for i in values)
    if not (is_plain or options.signal):
        raise InputError(
            f"its columns ({grid.listing()}) are not t,ax,ay,az or t,red,green,blue or t,ppg or "
            f"another known layout: {_NAME_THEM}"
        )
    return _layout_of(grid, time, values, options)


def _layout_of(grid: Grid, time: int | None, values: list[int], options: ReadOptions) -> Layout:
    possible = {1: ("pulse",), 3: ("steps", "pulse")}.get(len(values), ())
    if not possible or options.signal not in (None, "both", *possible):
        raise InputError(
            f"it has {counted(len(values), 'column')} of values, where steps need 3, pulse 1 or 3 "
            f"and events none: {_NAME_THEM}"
        )
    signal = options.signal if options.signal in possible else possible[0]
    if len(values) == 3 and not options.signal and not options.acceleration_unit:
        chosen = [grid.names[i] for i in values]
        if names.colour_columns(chosen):
            signal = "pulse"
        elif not names.axis_sets(chosen) and _could_be_colours([grid.sample(i) for i in values]):
            raise InputError(
                "its three columns could be axes or colours: give --signal steps or --signal pulse"
            )
    return Layout(signal, time, tuple(values))


def _could_be_colours(samples: list[Floats]) -> bool:
    is_like_gravity = 7 < np.linalg.norm([np.median(sample) for sample in samples]) < 13
    return not is_like_gravity and all(0 <= s.min() <= s.max() <= 255 for s in samples)
