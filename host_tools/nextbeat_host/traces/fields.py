"""Numbers and times as people, apps and spreadsheets spell them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime

_PADDING = " \t\"'=\N{NO-BREAK SPACE}"  # spreadsheets keep digits as text with '12 or ="12"
_SPACE_IN_NUMBER = re.compile(
    "(?<=\\d)[ '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
    "\N{THIN SPACE}](?=\\d{3}(?!\\d))"
)
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_LEDGER_NEGATIVE = re.compile(r"\((\d+(?:\.\d+)?)\)|(\d[\d.,]*)-")
_OTHER_MARK = {".": ",", ",": "."}
_DATE = re.compile(r"(\d{1,4})([-/.]| (?=[A-Z]))(\d\d?|[A-Za-z]{3})\2(\d{2,4}|\d)(?:,?[ T_]+|$)")
_CLOCK = re.compile(
    r"(?:(\d{1,4}):)?(\d\d?):(\d\d?)(?:[.,](\d{1,12})|:(\d{1,9}))?\s*([AaPp][Mm])?"
    r"\s*(?i:Z|UTC|GMT)?(?:[-+]\d\d:?\d\d)?"
)
_MISSING = re.compile(r"|-|nan|na|#?n/a|null|none|#[a-z/0]+[!?]", re.IGNORECASE)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def is_missing(text: str) -> bool:
    """Whether a field is empty, or one of the usual words for that."""
    return _MISSING.fullmatch(text.strip()) is not None


def parse_value(text: str, decimal_mark: str = ".") -> float | None:
    """A number, or a date or time of day in seconds; None for anything else."""
    number = parse_number(text, decimal_mark)
    return parse_time(text) if number is None else number


def parse_number(text: str, decimal_mark: str = ".") -> float | None:
    """A number. The other mark groups thousands where it can, and is a decimal mark elsewhere."""
    if decimal_mark == "." and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    text = _tidied(text)
    other = _OTHER_MARK[decimal_mark]
    if _GROUPED[other].fullmatch(text):
        text = text.replace(other, "")
    if "_" in text or text.endswith(","):
        return None
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _tidied(text: str) -> str:
    text = text.strip(_PADDING).removesuffix(";").replace("\N{MINUS SIGN}", "-")
    if negative := _LEDGER_NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    return _SPACE_IN_NUMBER.sub("", text)


def decimal_mark_of(columns: Sequence[Sequence[str]], separator: str | None) -> str:
    """Whether "." or "," is the decimal mark, given some fields of each column."""
    votes = {".": 0, ",": 0}
    undecided = {".": 0, ",": 0}
    for column in columns:
        texts = [_tidied(text) for text in column]
        has_hundreds = any(re.fullmatch(r"-?[1-9]\d\d", text) for text in texts)
        for mark, other in _OTHER_MARK.items():
            marked = [t for t in texts if mark in t and re.fullmatch(r"[-+\d.,eE]+", t)]
            numbers = [text for text in marked if parse_number(text, mark) is not None]
            grouped = [text for text in marked if _GROUPED[mark].fullmatch(text)]
            decimals = [text for text in numbers if not _GROUPED[mark].fullmatch(text)]
            if decimals:
                votes[mark] += len(numbers)
            elif has_hundreds or any(text.count(mark) > 1 for text in grouped):
                votes[other] += len(grouped)  # 955 beside 1,074
            else:
                undecided[mark] += len(grouped)
    if votes["."] == votes[","]:
        return "," if undecided[","] > undecided["."] and separator != "," else "."
    return "," if votes[","] > votes["."] else "."


def parse_time(text: str) -> float | None:
    """Seconds since 1970, or since midnight where the day is missing or `is_vague_date`."""
    text = text.strip(_PADDING).upper().removeprefix("0 DAYS ")  # as pandas writes a duration
    if text[4:5] == "-":
        try:
            moment = datetime.fromisoformat(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except (ValueError, OverflowError):
            pass
    date = _DATE.match(text)
    if not date:
        return _clock_s(text, dated=False)
    clock_s = _clock_s(text[date.end() :], dated=True) if text[date.end() :] else 0.0
    if clock_s is None or is_vague_date(text):
        return clock_s
    first, _, month, last = date.groups()
    year, day = (first, last) if len(first) == 4 else (last, first)
    try:
        month_number = int(month) if month.isdigit() else _MONTHS.index(month.lower()) + 1
        full_year = int(year) + (2000 if len(year) == 2 else 0)
        return datetime(full_year, month_number, int(day), tzinfo=UTC).timestamp() + clock_s
    except ValueError:
        return None


def is_vague_date(text: str) -> bool:
    """Whether this is a date like 01/02/2024, whose day and month could be swapped."""
    date = _DATE.match(text.strip(_PADDING))
    return bool(date and len(date[1]) < 4 and date[2] != "." and date[3].isdigit())


def _clock_s(text: str, *, dated: bool) -> float | None:
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return None
    hours, minutes, seconds, fraction, small, half = clock.groups()
    if hours is None and (dated or half) and not fraction:
        hours, minutes, seconds = minutes, seconds, "0"
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half.lower() == "pm" else 0)
    part = float(f"0.{fraction or 0}") + int(small or 0) / (
        1e3 if len(small or "") <= 3 else 1e6 if len(small) <= 6 else 1e9
    )
    return math.fsum((hour * 3600, int(minutes) * 60, int(seconds), part))
