"""What the name of a column says about it."""

import re
from collections.abc import Sequence

from nextbeat_host.traces.options import UNITS_PER_G, plain_unit

_TIME_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milliseconds?",
    "us": r"us|usecs?|micros|microseconds?",
    "ns": r"ns|nsecs?|nanos|nanoseconds?",
}
_TIME = re.compile(
    r"t|ts|time(stamps?|s)?|date(time)?|ticks?|uptime|epoch|elapsed|zeit|temps|tiempo"
)
_OTHER_SENSOR = re.compile(r"gyr|mag|rot|ang|orient|accuracy|bias|^grav(ity)?$|^[gmwb]$")
_WITHOUT_GRAVITY = re.compile(r"lin|user|^la$|without")
_COLOURS = (("red", "r"), ("green", "g"), ("blue", "b"))
# Best first: a finger clip's infrared is cleaner than its red.
_OPTICAL = ("ppg", "pleth", "bvp", "ir", "infrared", "green", "red", "pulse", "brightness")
_ANY_VALUE = {"value", "signal", "raw", "adc"}
_RATES = {"bpm", "hr", "heartrate", "rate"}


def words_of(name: str) -> list[str]:
    """The words of "accelX (m/s^2)" or "Time_ms", in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return [plain_unit(word) for word in re.findall(r"[^\W\d_]+", spaced)]


def is_time(name: str) -> bool:
    """Whether this names a time."""
    words = words_of(name)
    return any(map(_TIME.fullmatch, words)) or (len(words) == 1 and time_unit(name) is not None)


def time_unit(name: str) -> str | None:
    """The unit that the name of a time column states."""
    for word in reversed(words_of(name)):
        for unit, spellings in _TIME_UNITS.items():
            if re.fullmatch(spellings, word):
                return unit
    return None


def acceleration_unit(name: str) -> str | None:
    """The unit that the name of an axis states."""
    stem, unit = _split_unit(name)
    return "g" if re.fullmatch("gf[xyz]", stem) else unit if unit in UNITS_PER_G else None


def _split_unit(name: str) -> tuple[str, str]:
    name = name.lower().strip()
    unit = re.search(r"[(\[]([^()\[\]]{2,12}|g)[)\]]$|[_ ](m?g|m[/_]?s\^?2|mps2)$", name)
    if not unit:
        return name, ""
    return name[: unit.start()].strip(), plain_unit(unit[1] or unit[2])


def axis_sets(names: Sequence[str]) -> list[tuple[int, ...]]:
    """The sets of x, y and z columns that are most like acceleration with gravity."""
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for column, name in enumerate(names):
        stem, unit = _split_unit(name)
        axis = re.search(r"(?<![a-z])[xyz](?![a-z])", stem) or re.search(r"^[xyz]|[xyz]\d*$", stem)
        if axis:
            rest = re.sub(r"[\W_]|axis", "", stem[: axis.start()] + stem[axis.start() + 1 :])
            groups.setdefault((rest, unit), {}).setdefault(axis[0][0], column)
    ranks = {
        (axes["x"], axes["y"], axes["z"]): _rank_axes(*key)
        for key, axes in groups.items()
        if len(axes) == 3
    }
    return [columns for columns, rank in ranks.items() if rank == max(ranks.values()) > 0]


def _rank_axes(stem: str, unit: str) -> int:
    if _OTHER_SENSOR.search(stem) and not (stem == "g" and unit in UNITS_PER_G):
        return 0
    if unit not in UNITS_PER_G and not re.fullmatch(r"|raw|counts?|lsb|m/s.{1,4}", unit):
        return 0
    if _WITHOUT_GRAVITY.search(stem):
        return 1
    if stem == "gf" or "total" in stem:
        return 4
    if "acc" in stem or re.fullmatch(r"a\d*", stem):
        return 3
    return 2 if stem in ("", "raw") or unit in UNITS_PER_G else 0


def colour_columns(names: Sequence[str]) -> tuple[int, ...]:
    """The red, green and blue columns; or two of them, unless an optical sensor has its own."""
    words = [set(words_of(_split_unit(name)[0])) for name in names]
    found = [[i for i, own in enumerate(words) if own & set(colour)] for colour in _COLOURS]
    columns = tuple(matches[0] for matches in found if matches)
    is_pair = len(columns) == 2 and set(optical_column(names)) & set(columns)
    return columns if len(set(columns)) == (2 if is_pair else 3) else ()


def optical_column(names: Sequence[str]) -> tuple[int, ...]:
    """The best column of an optical sensor, or none."""
    words = [[] if is_rate(name) or is_time(name) else words_of(name) for name in names]
    return tuple(i for word in _OPTICAL for i, own in enumerate(words) if word in own)[:1]


def is_any_value(name: str) -> bool:
    """Whether this is a name like "value", which any single channel might have."""
    return bool(_ANY_VALUE & set(words_of(name)))


def is_rate(name: str) -> bool:
    """Whether this names a heart rate, where a waveform is needed."""
    return bool(_RATES & set(words_of(name)))
