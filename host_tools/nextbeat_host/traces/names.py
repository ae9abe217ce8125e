"""What the name of a column says about it. The vocabulary is in layouts.toml."""

import re
import tomllib
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

from nextbeat_host.traces.options import UNITS_PER_G, plain_unit

KNOWN = tomllib.loads(files(__package__).joinpath("layouts.toml").read_text("utf-8"))

_TIME_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"(time(stamp)?)?(ms|msecs?|millis|millisecs?|milliseconds?)",
    "us": r"(time(stamp)?)?(us|usecs?|micros|microsecs?|microseconds?)",
    "ns": r"(time(stamp)?)?(ns|nsecs?|nanos|nanosecs?|nanoseconds?)",
}
_OTHER_UNIT = re.compile(r"(rad|deg|°).*|dps|[mun]t|gauss|[cm]?m|m/s")
_BY_UNIT_RANK, _BY_VALUES_RANK = 3, 1


@dataclass(frozen=True)
class Axes:
    """Three columns, and what their names say. See [[axes]] in layouts.toml."""

    columns: tuple[int, ...]
    rank: int
    unit: str | None = None  # the usual one, where none is stated
    has_gravity: bool = True
    is_gravity: bool = False

    @property
    def is_named(self) -> bool:
        """Whether the names say that this is acceleration, as a bare x, y, z does not."""
        return self.rank > _BY_UNIT_RANK or not self.has_gravity

    @property
    def is_unknown(self) -> bool:
        """Whether only the values can tell that this is acceleration."""
        return self.rank == _BY_VALUES_RANK


def words_of(name: str) -> list[str]:
    """The words of "accelX (m/s^2)" or "Time_ms", in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return [plain_unit(word) for word in re.findall(r"[^\W\d_]+", spaced)]


def _matches(pattern: str, name: str) -> bool:
    return re.search(pattern, " ".join(words_of(name))) is not None


def says(kind: str, name: str) -> bool:
    """Whether the name is of this kind, a key of [columns]."""
    return _matches(KNOWN["columns"][kind], name)


def other_sensor(name: str) -> str | None:
    """What the column holds, if that is known to be neither acceleration nor light."""
    return next((what for what, own in KNOWN["other_sensors"].items() if _matches(own, name)), None)


def is_time(name: str) -> bool:
    """Whether this names a time."""
    return says("time", name) or (len(words_of(name)) == 1 and time_unit(name) is not None)


def time_unit(name: str) -> str | None:
    """The unit that the name of a time column states."""
    for word in (*reversed(words_of(name.lower())), *reversed(words_of(name))):
        for unit, spellings in _TIME_UNITS.items():
            if re.fullmatch(spellings, word):
                return unit
    return "min" if _matches(r" min(ute)?s?$", name) else None


def acceleration_unit(name: str) -> str | None:
    """The unit that the name of an axis states."""
    unit = _split_unit(name)[1]
    return unit if unit in UNITS_PER_G else None


def _split_unit(name: str) -> tuple[str, str]:
    name = name.lower().strip()
    unit = re.search(r"[(\[](m/\(.+\)|[^()\[\]]{2,12}|g)[)\]]$|[_ ](m?g|m[/_]?s\^?2|mps2)$", name)
    if not unit:
        return name, ""
    return name[: unit.start()].strip(), plain_unit(unit[1] or unit[2])


def axis_sets(names: Sequence[str]) -> list[Axes]:
    """Each set of three axes, of any sensor."""
    groups: defaultdict[tuple[str, str, str, int], dict[str, int]] = defaultdict(dict)
    repeats: Counter[tuple[str, str]] = Counter()  # two sensors may both say x, y, z
    units = [_split_unit(name)[1] for name in names]
    for column, name in enumerate(names):
        stem, unit = _split_unit(name)
        if stem.endswith("z") and column > 1 and not any(units[column - 2 : column]):
            unit = ""  # "x, y, z (m/s^2)" states it once for all
        stem = re.sub(r"[\W_]|axis", "", stem)[:100]
        repeats[stem, unit] += 1
        for axis in re.finditer("[xyz]", stem):
            group = stem[: axis.start()], stem[axis.end() :], unit, repeats[stem, unit]
            groups[group][axis[0]] = column
    sets = [
        _axes((found["x"], found["y"], found["z"]), before + after, units[found["z"]])
        for (before, after, *_), found in groups.items()
        if len(found) == 3
    ]
    # As in acc_0, acc_1, acc_2, or acc_forward, acc_side, acc_up.
    loose = tuple(i for i, name in enumerate(names) if re.search("acc(?!u|ess)", name.lower()))
    if len(loose) == 3 and not any(set(loose) & set(axes.columns) for axes in sets):
        sets.append(Axes(loose, _BY_VALUES_RANK))
    return sets


def _axes(columns: tuple[int, ...], stem: str, unit: str) -> Axes:
    if _OTHER_UNIT.fullmatch(unit):
        return Axes(columns, 0)
    for kind in KNOWN["axes"]:
        if re.search(kind["name"], stem):
            return Axes(columns, **{key: value for key, value in kind.items() if key != "name"})
    return Axes(columns, _BY_UNIT_RANK if unit in UNITS_PER_G else _BY_VALUES_RANK)


def colour_columns(names: Sequence[str]) -> tuple[int, ...]:
    """The red, green and blue columns; or two of them, unless an optical sensor has its own."""
    has_blue = any(says("blue", name) for name in names)  # then "mean_g" is not in g
    stems = [name.split("(")[0] if has_blue else _split_unit(name)[0] for name in names]
    stems = ["" if {"x", "y", "z"} & set(words_of(stem)) else stem for stem in stems]
    found = [[i for i, s in enumerate(stems) if says(c, s)] for c in ("red", "green", "blue")]
    columns = tuple(matches[0] for matches in found if matches)
    is_pair = len(columns) == 2 and set(optical_columns(names)) & set(columns)
    return columns if len(set(columns)) == (2 if is_pair else 3) else ()


def optical_columns(names: Sequence[str]) -> tuple[int, ...]:
    """The best column of an optical sensor, and those that differ from it only by a number."""
    lights = {
        column: name
        for column, name in enumerate(names)
        if not (is_time(name) or any(says(k, name) for k in ("rate", "interval", "about_light")))
    }
    for kind in KNOWN["light"]:
        for best in (name for name in lights.values() if _matches(kind["name"], name)):
            return tuple(i for i, name in lights.items() if words_of(name) == words_of(best))
    return ()
