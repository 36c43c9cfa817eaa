"""The days of a history: which rows belong to one day, and in what order the days came."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

from lshaped.core.weekdays import weekday
from lshaped.io.numerals import plain_number
from lshaped.io.text import quote
from recourse import InputError

_MONTHS = {
    prefix: number
    for number, prefixes in enumerate(
        (
            "jan ene gen jän", "feb fév fev", "mar mär mrz maa", "apr avr abr", "may mai mei mag",
            "jun juin giu", "jul juil lug", "aug aoû ago", "sep set", "oct okt ott out", "nov",
            "dec dez déc dic",
        ),
        start=1,
    )
    for prefix in prefixes.split()
}  # fmt: skip
_TIME = re.compile(
    r"[T ,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.I
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.IGNORECASE)
_PARTS = re.compile(r"(\d{1,4})[-/. 年]+(\d{1,2})[-/. 月]+(\d{1,4})[.日]?|(\d{4})(\d\d)(\d\d)")
_NAMED = re.compile(
    r"(?:(\d{1,4})(?:st|nd|rd|th)?[-/. ]*)?([^\W\d_]{3,})[-/. ]*"
    r"(?:(\d{1,2})(?:st|nd|rd|th)?[-/., ]+)?(\d{1,4})"
)
_SERIALS = (20_000, 80_000)  # the years 1954 to 2119, as spreadsheets count days
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()


class DateError(Exception):
    """A label that is no date, in a column of dates."""

    def __init__(self, label: str, cause: str) -> None:
        super().__init__(cause)
        self.label = label


@dataclass(frozen=True)
class Calendar:
    """A number for each label, equal for one day and rising with time.

    Attributes:
        dated: The numbers count calendar days.
        other: The numbers by a second reading, such as month first, if the labels allow one.
    """

    days: dict[str, float]
    dated: bool = False
    other: dict[str, float] | None = None


def read_calendar(labels: Sequence[str]) -> Calendar:
    """Read distinct labels as dates or as numbers; any other names keep the file's order."""
    day_first = {label: _date(label, "dmy") for label in labels}
    month_first = {label: _date(label, "mdy") for label in labels}
    whole = _complete(day_first, month_first)
    if whole:
        # 24-01-31 may start with the year. That is believed only if it brings the days closer.
        year_first = _complete({label: _date(label, "ymd") for label in labels})
        whole += [days for days in year_first if _span(days) < min(map(_span, whole))]
        return Calendar(whole[0], True, whole[-1] if whole[-1] != whole[0] else None)
    numbers = {label: value for label in labels if (value := plain_number(label)) is not None}
    if len(numbers) == len(labels):
        return Calendar(numbers)
    if any(day_first.values()) or any(month_first.values()):
        for label in labels:
            if day_first[label] is None and month_first[label] is None:
                raise DateError(label, f"{quote(label)} is not a date; write it like 2024-01-31")
        one = next(label for label in labels if month_first[label] is None)
        other = next(label for label in labels if day_first[label] is None)
        raise DateError(
            max(one, other, key=list(labels).index),
            f"{quote(one)} has the day first and {quote(other)} the month; "
            "write all dates like 2024-01-31",
        )
    return Calendar({label: float(position) for position, label in enumerate(_in_order(labels))})


def parse_weekdays(given: str | Sequence[str]) -> list[int]:
    """From a text such as ``mon-fri``, ``sat`` or ``mon,thu``."""
    text = given if isinstance(given, str) else ",".join(map(str, given))
    chosen: set[int] = set()
    for part in text.split(","):
        ends = [weekday(name) for name in re.split("[-\u2013]", part)]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            raise InputError(f"--weekdays takes days such as mon-fri or mon,thu, not {quote(text)}")
        chosen |= {(first + step) % 7 for step in range((last - first) % 7 + 1)}
    return sorted(chosen)


def parse_date(flag: str, text: str) -> datetime.date:
    """The value of an option, in any spelling that has just one meaning."""
    calendar = read_calendar([text])
    if not calendar.dated or calendar.other is not None:
        fault = "can be read as two dates" if calendar.dated else "is not a date"
        raise InputError(f"{flag}: {quote(text)} {fault}; write it like 2024-01-31")
    return datetime.date.fromordinal(int(calendar.days[text]))


def _complete(*readings: dict[str, int | None]) -> list[dict[str, float]]:
    """The readings in which every label is a date."""
    return [
        {label: float(day or 0) for label, day in reading.items()}
        for reading in readings
        if None not in reading.values()
    ]


def _span(days: dict[str, float]) -> float:
    return max(days.values()) - min(days.values())


def _in_order(labels: Sequence[str]) -> Sequence[str]:
    """Names of one pattern, such as ``day 9`` or ``2024-W05``, by number; others as they come."""
    numbers = {label: re.findall(r"\d{1,18}", label) for label in labels}
    same = len({re.sub(r"\d+", "0", label.casefold()) for label in labels}) == 1
    if same and all(
        len(parts) == 1 or (parts and len(parts[0]) == 4) for parts in numbers.values()
    ):
        return sorted(labels, key=lambda label: list(map(int, numbers[label])))
    return labels


def is_date(label: str) -> bool:
    """Whether the label is a date in any known spelling."""
    return _date(label, "dmy") is not None or _date(label, "mdy") is not None


def is_written_date(label: str) -> bool:
    """Like `is_date`, but not for a mere number, which may as well be an amount or an id."""
    return is_date(label) and plain_number(label) is None


def _date(label: str, order: str) -> int | None:
    """The ordinal of the day that `label` names; a time of day is dropped."""
    label = _TIME.sub("", _WEEKDAY.sub("", label[:80]))
    if found := _PARTS.fullmatch(label):
        first, second, third = (part for part in found.groups() if part)
        if len(first) == 4 or order == "ymd":
            return _ordinal(first, int(second), third)
        day, month = (first, second) if order == "dmy" else (second, first)
        return _ordinal(third, int(month), day)
    if found := _NAMED.fullmatch(label):
        before, name, after, last = found.groups()
        number = _MONTHS.get(name[:4].lower()) or _MONTHS.get(name[:3].lower())
        if number is None or bool(before) == bool(after):
            return None
        if before and len(before) == 4:
            return _ordinal(before, number, last)
        return _ordinal(last, number, before or after)
    serial = plain_number(label)
    if serial is not None and _SERIALS[0] <= serial < _SERIALS[1]:
        return _SERIAL_ZERO + int(serial)
    return None


def _ordinal(year: str, month: int, day: str) -> int | None:
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    try:
        return datetime.date(century + int(year), month, int(day)).toordinal()
    except ValueError:
        return None
