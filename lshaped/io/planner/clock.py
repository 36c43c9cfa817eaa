"""Clock times, with or without a date in front."""

from __future__ import annotations

import re

from lshaped.io.tables.dates import is_written_date

DAY = 24 * 60
RANGE = re.compile(r"\s*(?:[-\u2013]|to)\s*")

_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|1900-01-01) )?(\d{1,2}|\d{3}(?=:))"
    r"(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?|h|(?:\.(\d\d))?(?=\s*[ap]))\s*(?:([ap])\.?m\.?)?",
    re.IGNORECASE,
)
_DATED = re.compile(r"(.{6,30}?)[T ,]+(\d{1,2}:\d\d[\d:.]*(?: ?[ap]m)?) ?(Z|UTC|[+-][\d:]+)?", re.I)


def split_date(text: str) -> tuple[str, str, str]:
    """The date, the time and the zone. A workbook gives midnight as the date alone."""
    if not text.startswith(("1899-", "1900-")) and is_written_date(text):
        found = _DATED.fullmatch(text)
        return (found[1], found[2], found[3] or "") if found else (text, "0:00", "")
    return "", text, ""


def without_date(text: str) -> str:
    return split_date(text)[1]


def minutes_of(text: str) -> float | None:
    """From midnight, or None if it is no clock time."""
    found = _CLOCK.fullmatch(text)
    if found is None:
        return None
    hours, minutes, seconds = int(found[1]), int(found[2] or found[4] or 0), float(found[3] or 0)
    if max(minutes, seconds) >= 60 or (found[5] and not 1 <= hours <= 12):
        return None
    if found[5]:
        hours = hours % 12 + 12 * (found[5].lower() == "p")
    return 60 * hours + minutes + seconds / 60
