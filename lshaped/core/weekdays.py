"""The days of the week, numbered from 0 for Monday."""

from __future__ import annotations

from collections.abc import Sequence

NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WEEKDAYS = tuple(name[:3].lower() for name in NAMES)


def weekday(name: str) -> int | None:
    """The number of a weekday that is written with three letters or more."""
    name = name.strip().capitalize()
    return next((day for day, full in enumerate(NAMES) if name[2:] and full.startswith(name)), None)


def weekdays_text(days: Sequence[int]) -> str:
    """As ``--weekdays`` takes them."""
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{WEEKDAYS[days[0]]}-{WEEKDAYS[days[-1]]}"
    return ",".join(WEEKDAYS[day] for day in days)
