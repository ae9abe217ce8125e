"""Which columns of a table hold the time and the signal."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nextbeat_host.errors import InputError
from nextbeat_host.traces import looks, names
from nextbeat_host.traces.grid import Grid
from nextbeat_host.traces.heading import Heading
from nextbeat_host.traces.looks import CLOSELY, FAIRLY, LOOSELY
from nextbeat_host.traces.names import Axes
from nextbeat_host.traces.options import STANDARD_GRAVITY, ReadOptions
from nextbeat_host.traces.remarks import counted, quoted
from nextbeat_host.traces.timing import find_time

_NAME_THEM = "name them with --columns TIME,X,Y,Z or TIME,LIGHT or TIME,X,Y,Z,LIGHT"
_INTERLEAVED = (
    "it holds interleaved packets or rows of several sensors: write one sensor's samples to a "
    "file of their own, one a line, as the maker's parser or grep can"
)
_WIDEST_BARE_TABLE = 100


@dataclass(frozen=True)
class Layout:
    """Where the time and the signals are. With neither axes nor light, the times are events."""

    time: int | None = None
    axes: Axes | None = None
    gravity: tuple[int, ...] = ()  # to be added to the axes
    light: tuple[int, ...] = ()
    is_camera: bool = False  # else several columns of light are averaged

    @property
    def signal(self) -> str:
        """What the columns give."""
        if self.axes:
            return "both" if self.light else "steps"
        return "pulse" if self.light else "events"

    @property
    def values(self) -> tuple[int, ...]:
        """Every column that is read but the time."""
        return (*(self.axes.columns if self.axes else ()), *self.gravity, *self.light)

    def only(self, signal: str | None) -> "Layout":
        """One sensor of the two."""
        if signal == "steps":
            return replace(self, light=())
        return replace(self, axes=None, gravity=())


def find_layout(grid: Grid, heading: Heading, options: ReadOptions) -> Layout:
    """Go by --columns, else by the names of the columns, else by their values."""
    finder = _Finder(grid, heading, options)
    if options.columns:
        layout = finder.as_told([grid.find(name) for name in options.columns])
    elif looks.are_packets(grid):
        raise InputError(_INTERLEAVED)
    else:
        layout = finder.by_names() or finder.by_values()
    if options.signal not in (None, layout.signal) and (
        layout.signal != "both" or options.signal == "events"
    ):
        wanted = " alone" if options.signal == "both" else f", not {options.signal}"
        raise InputError(
            f"its columns ({grid.listing()}) are for {layout.signal}{wanted}: "
            "leave out --signal, or choose columns with --columns"
        )
    if layout.values and looks.are_interleaved(grid, layout.values):
        raise InputError(_INTERLEAVED)
    return layout


class _Finder:
    def __init__(self, grid: Grid, heading: Heading, options: ReadOptions) -> None:
        self._grid, self._names, self._options = grid, heading.names, options
        self._signal = options.signal
        self._has_rate = bool(options.rate_hz or heading.rate_hz)
        self._numeric = [i for i in range(len(grid.names)) if grid.is_numeric(i)]

    def as_told(self, columns: list[int]) -> Layout:
        """The time, if the count shows that it is there; then three axes, the light, or both."""
        for column in set(columns) - set(self._numeric):
            raise InputError(
                f"column {quoted(self._grid.names[column])} holds no numbers: choose another"
            )
        first = columns[0]
        is_wave = self._has_rate or first in self._light_among(columns)
        if len(columns) == 1 and (self._signal == "events" or not (self._signal or is_wave)):
            return Layout(first)
        named = [axes.columns for axes in names.axis_sets(self._only(columns))]
        is_untimed_pair = self._signal == "both" or bool(named and self._light_among(columns))
        is_lights = len(self._light_among(columns)) == len(columns) == 3
        has_time = {
            1: False,
            3: not (named or is_lights) and self._is_no_signal(first) and not self._options.rate_hz,
            4: not is_untimed_pair or self._is_no_signal(first),
            6: False,
        }.get(len(columns), True)
        time, values = (
            (first, columns[1:]) if has_time else (find_time(self._grid, columns), columns)
        )
        if len(values) < 4:
            return self._one_sensor(time, values)
        axes = named[0] if len(named) == 1 and {*named[0]} < {*values} else tuple(values[:3])
        light = self._one_light(time, [column for column in values if column not in axes])
        return replace(light, axes=self._axes_at(axes))

    def by_names(self) -> Layout | None:
        axes, light = self._axes_among(self._numeric), self._light_among(self._numeric)
        if axes or light:  # the other sensor may start later
            blank = [i for i in range(len(self._names)) if self._grid.is_blank(i)]
            axes, light = axes or self._axes_among(blank), light or self._light_among(blank)
        if not light and (not axes or self._signal in ("pulse", "both")):
            light = self._misnamed_waveform()
        if len(axes) > 1 and not (light and self._signal == "pulse"):
            raise InputError(f"it has {len(axes)} sets of axes: {self._choice(axes)}")
        layout = self._one_light(None, light) if light else Layout()
        if len(axes) == 1:
            layout = replace(layout, axes=axes[0], gravity=self._gravity_for(axes[0]))
        return replace(layout, time=find_time(self._grid, layout.values)) if layout.values else None

    def by_values(self) -> Layout:
        grid = self._grid
        if len(self._numeric) > _WIDEST_BARE_TABLE:
            raise InputError(
                f"it has {len(self._numeric)} columns, as when samples run along each line: "
                "one sample a line is expected"
            )
        is_all_values = self._has_rate and len(self._numeric) in (1, 3)
        time = find_time(self._grid, ())
        if is_all_values and time is not None and not self._is_no_signal(time):
            time = None
        values = [i for i in self._numeric if i != time and not self._is_no_signal(i)]
        if self._signal == "events" or not values:
            return self._events(time)
        values = self._without_strangers(values)
        if len(values) not in (1, 3):
            values = [i for i in values if not looks.is_rising(grid.sample(i))] or values
        if len(values) not in (1, 3):
            values = [i for i in values if np.ptp(grid.sample(i)) > 0] or values
        if not (self._signal or all(map(self._is_nameless, values))):
            raise InputError(
                f"its columns ({grid.listing()}) are not t,ax,ay,az or t,red,green,blue or t,ppg "
                f"or another known layout: give --signal, or {_NAME_THEM}"
            )
        if len(values) > 3 and self._signal != "pulse" and (found := self._with_gravity(values)):
            if len(found) > 1:
                raise InputError(f"several of its columns could be axes: {self._choice(found)}")
            if not self._could_be_lights(found[0].columns, values):
                return Layout(time, found[0])
        return self._one_sensor(time, values)

    def _only(self, columns: Sequence[int]) -> list[str]:
        """The names, with those of all other columns left empty."""
        return [name if i in columns else "" for i, name in enumerate(self._names)]

    def _is_nameless(self, column: int) -> bool:
        name = self._names[column]
        return not names.words_of(name) or names.says("any_value", name)

    def _choice(self, sets: list[Axes]) -> str:
        time = find_time(self._grid, [column for axes in sets for column in axes.columns])
        lists = [[*([] if time is None else [time]), *axes.columns] for axes in sets[:4]]
        return "choose " + " or ".join(
            f"--columns {','.join(str(i + 1) for i in own)}"
            + (f" (from {quoted(self._grid.names[own[-3]])})" if self._grid.dialect.names else "")
            for own in lists
        )

    def _is_no_signal(self, column: int) -> bool:
        """Whether the column is surely a time or a count of rows."""
        name, sample = self._names[column], self._grid.sample(column)
        is_regular = (
            len(self._numeric) > 1
            and not names.words_of(name)
            and (looks.is_counter(sample) or (looks.is_steady(sample) and looks.is_rising(sample)))
        )
        is_named = names.is_time(name) or names.says("counter", name)
        return is_named or is_regular or self._grid.holds_dates(column)

    def _events(self, time: int | None) -> Layout:
        listing = self._grid.listing()
        is_for_samples = names.axis_sets(self._names) or names.optical_columns(self._names)
        is_clocked = time is not None and looks.is_steady(self._grid.sample(time))
        is_misspelt = is_clocked and looks.hides_samples(self._grid)
        if (is_for_samples or is_misspelt) and self._signal != "events":
            raise InputError(
                f"its columns ({listing}) hold no samples: write them as plain decimal numbers, "
                "or for event times give --signal events"
            )
        if self._signal not in (None, "events"):
            raise InputError(
                f"it holds only times, and {self._signal} needs samples: for event times, "
                "give --signal events"
            )
        if time is None and len(self._numeric) != 1:
            raise InputError(f"no column of {listing} holds times: name it with --columns")
        return Layout(self._numeric[0] if time is None else time)

    def _without_strangers(self, values: list[int]) -> list[int]:
        """Leave out what is named as something else, and refuse if little but that is there."""
        held = {i: names.other_sensor(self._names[i]) for i in values}
        for column in values:
            if names.says("rate", self._names[column]) or self._holds_rates(column):
                held[column] = held[column] or "heart rates"
            elif names.says("interval", self._names[column]):
                held[column] = "intervals between beats"
        strangers = list(dict.fromkeys(filter(None, held.values())))
        rest = [column for column in values if not held[column]]
        if strangers and not (rest and all(map(self._is_nameless, rest))):
            raise InputError(
                f"its columns ({self._grid.listing()}) hold {' and '.join(strangers[:3])}: "
                "acceleration or the pulse waveform itself is expected, as the sensor or camera "
                f"gave it; if it is there, {_NAME_THEM}"
            )
        return rest

    def _axes_among(self, columns: Sequence[int]) -> list[Axes]:
        """The sets that are most like acceleration with gravity."""
        sets = [
            axes
            for axes in names.axis_sets(self._only(columns))
            if axes.rank and (not axes.is_unknown or self._gravity(axes.columns))
        ]
        best = [axes for axes in sets if axes.rank == max(other.rank for other in sets)]
        return [axes for axes in best if axes.is_named or self._gravity(axes.columns)] or best

    def _axes_at(self, columns: Sequence[int]) -> Axes:
        named = names.axis_sets(self._only(columns))
        return replace(named[0], columns=tuple(columns)) if named else Axes(tuple(columns), 0)

    def _gravity(self, columns: Sequence[int], within: float = FAIRLY) -> float:
        return looks.gravity_in(self._grid.samples(columns), within) or 0

    def _gravity_for(self, axes: Axes) -> tuple[int, ...]:
        """Columns of gravity alone, where the axes lack it."""
        for other in names.axis_sets(self._only(self._numeric)):
            if other.is_gravity and (per_g := self._gravity(other.columns)):
                units = {names.acceleration_unit(self._names[a.columns[0]]) for a in (axes, other)}
                steady = looks.size_and_steady_part(self._grid.samples(axes.columns))[1]
                is_lacking = steady < per_g / 2 or not axes.has_gravity
                if is_lacking and len(units - {None}) < 2:
                    return other.columns
        return ()

    def _with_gravity(self, values: list[int]) -> list[Axes]:
        """Three columns in a row that hold 1 g. Where all come in threes, those are kept whole."""
        stride, within = (1, FAIRLY) if len(values) % 3 else (3, LOOSELY)
        threes = (tuple(values[i : i + 3]) for i in range(0, len(values) - 2, stride))
        found = [three for three in threes if self._gravity(three, within)]
        # A gyroscope's bias or a compass may count a few hundred, but not thousands.
        found = [three for three in found if self._gravity(three, within) > 2000] or found
        sure = [three for three in found if looks.is_plainly_gravity(self._grid.samples(three))]
        return [Axes(three, 0) for three in sure or found]

    def _could_be_lights(self, three: Sequence[int], values: Sequence[int]) -> bool:
        """Raw axes may all rest above 0 too, but apart, at 1 g, and beside what is no light."""
        rows = self._grid.samples(three)
        are_axes = looks.is_plainly_gravity(rows) and not looks.move_together(rows)
        return looks.are_lights(self._grid.samples(values) if are_axes else rows)

    def _light_among(self, columns: Sequence[int]) -> tuple[int, ...]:
        usable = self._only([column for column in columns if not self._holds_rates(column)])
        return names.colour_columns(usable) or names.optical_columns(usable)

    def _holds_rates(self, column: int) -> bool:
        """An oximeter's "pulse" is a rate, and a pulse sensor's is a waveform."""
        if "pulse" not in names.words_of(self._names[column]):
            return False
        sample = self._grid.sample(column)
        return looks.are_heart_rates(sample) and looks.is_held(sample) and bool(sample.any())

    def _misnamed_waveform(self) -> tuple[int, ...]:
        """A column named as a heart rate, whose values cannot be that."""
        rates = [i for i in self._numeric if names.says("heart", self._names[i])]
        if len(rates) != 1 or any(names.says("any_value", name) for name in self._names):
            return ()
        return () if looks.are_heart_rates(self._grid.sample(rates[0])) else (rates[0],)

    def _one_light(self, time: int | None, values: Sequence[int]) -> Layout:
        """Channels of one sensor are averaged. Others are mixed by merit, as colours are."""
        chosen, rows = self._only(values), self._grid.samples(values)
        are_channels = len(names.optical_columns(chosen)) == len(values) or (
            looks.are_lights(rows) and looks.move_together(rows)
        )
        is_camera = bool(names.colour_columns(chosen)) or (len(values) > 1 and not are_channels)
        if is_camera and len(values) > 3:
            raise InputError(f"its {len(values)} columns of values differ: {_NAME_THEM}")
        return Layout(time, light=tuple(values), is_camera=is_camera)

    def _one_sensor(self, time: int | None, values: list[int]) -> Layout:
        rows = self._grid.samples(values)
        if not len(rows):
            raise InputError(f"none of its first rows has all of its values: {_NAME_THEM}")
        is_named_light = set(self._light_among(values)) == set(values)
        signal = self._signal if self._signal in ("steps", "pulse") else None
        is_unknown = not (signal or is_named_light) and len(values) == 1
        if is_unknown and self._gravity(values, CLOSELY) == STANDARD_GRAVITY:
            raise InputError(
                "its one column of values rests near 9.8, like acceleration, and steps need all "
                "three axes: if it is light, give --signal pulse"
            )
        if signal != "steps" and (len(values) == 1 or is_named_light):
            return self._one_light(time, values)
        if signal == "pulse" and (len(values) == 3 or looks.are_lights(rows)):
            return self._one_light(time, values)
        if len(values) != 3:
            could_be_lights = looks.are_lights(rows) and not signal
            raise InputError(
                f"it has {counted(len(values), 'column')} of values, where steps need 3, pulse 1 "
                f"or 3 and events none: {_NAME_THEM}"
                + ", or for channels of one optical sensor give --signal pulse"
                * could_be_lights
            )
        axes = self._axes_at(values)
        if not (signal or self._options.acceleration_unit or axes.rank > 1):
            if looks.are_readings_and_waveform(rows):
                raise InputError(
                    "two of its three columns hardly change, like readings beside a waveform: "
                    "choose that with --columns TIME,LIGHT, or for axes give --signal steps"
                )
            is_colours = looks.could_be_colours(rows) and self._gravity(values) != STANDARD_GRAVITY
            if is_colours or (looks.are_lights(rows) and not self._gravity(values, CLOSELY)):
                raise InputError(
                    "its three columns could be axes or colours or optical channels: "
                    "give --signal steps or --signal pulse"
                )
            if not self._gravity(values, LOOSELY):
                raise InputError(
                    "its three columns show no gravity, so they may not be acceleration: "
                    "if they are, give --signal steps and its --units; for light, --signal pulse"
                )
        return Layout(time, axes)
