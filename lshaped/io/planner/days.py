"""The days of a history: their order, which of them count, and which are held out."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lshaped.io.draft import warning
from lshaped.io.metrics import Floats
from lshaped.io.tables.dates import DateError, read_calendar
from lshaped.io.tables.table import Table
from lshaped.io.text import count, quote
from recourse import InputError

Indices = NDArray[np.intp]

MAX_HISTORY_VALUES = 50_000_000  # days times places

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_FULL = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_UNLIKE_TOTALS, _UNLIKE_CUSTOMERS = 1.4, 0.4
"""Weekdays differ too much at this ratio of their totals, or if they explain this share of the
variance of the customers' orders."""


@dataclass(frozen=True)
class Days:
    """Days in order of time.

    Attributes:
        names: What each is called, if the file says. Dates that are sure are like 2024-01-31.
        ordinals: Their numbers in the calendar, if they are dates that are sure.
        other: If the dates can be read in two ways, as 01/02/2024 can, their numbers by the second.
        doubt: Then a message that names such a date and its cell.
        written: Each day as the file has it.
    """

    names: tuple[str, ...] = ()
    dated: bool = False
    ordinals: Indices | None = None
    other: Floats | None = None
    doubt: str = ""
    written: tuple[str, ...] = ()

    def only(self, kept: Indices) -> Days:
        return replace(
            self,
            names=self.names and tuple(self.names[day] for day in kept),
            ordinals=None if self.ordinals is None else self.ordinals[kept],
            other=None if self.other is None else self.other[kept],
        )

    def weekdays(self) -> Indices | None:
        """From 0 for Monday, if the dates or the names tell."""
        if self.ordinals is not None:
            return (self.ordinals - 1) % 7
        found = [weekday(re.split(r"[\W\d_]", name)[0]) for name in self.names]
        return np.array(found) if found and None not in found else None


@dataclass(frozen=True)
class History:
    """Demands in the file's units: a row per day, oldest first, and a column per place.

    ``by_order`` says that the file has rows only for orders, and so none for a day without any.
    ``seen`` has the places with a row, where a place can lack one.
    """

    source: str
    demands: Floats
    days: Days
    notes: tuple[str, ...]
    unit: str = ""
    by_order: bool = False
    seen: frozenset[int] | None = None

    def only(self, kept: Indices, *notes: str) -> History:
        days = self.days.only(kept)
        return replace(self, demands=self.demands[kept], days=days, notes=(*self.notes, *notes))

    def split(self, share: float) -> tuple[History, History]:
        """The days to plan on, and the last `share` of the days, rounded to the nearest day."""
        days, other = len(self.demands), self.days.other
        kept = days - int(share * days + 0.5)
        if not 0 < kept < days:
            raise InputError(
                f"--holdout {share:g} of the {count(days, 'day')} in {self.source} leaves no day "
                f"to {'test' if kept else 'plan'} on"
            )
        if other is not None and other[kept:].min() < other[:kept].max():
            raise InputError(self.days.doubt.format("that --holdout keeps out"))
        return self.only(np.arange(kept)), self.only(np.arange(kept, days))


def order_days(labels: list[str], place: Callable[[int], str]) -> tuple[Days, Indices]:
    """The days that the labels name, and each label's among them. ``place`` names its cell."""
    names, name_of_label = distinct(labels)
    try:
        calendar = read_calendar(names)
    except DateError as fault:
        raise InputError(f"{place(labels.index(fault.label))}: {fault}") from None
    times, first, day_of_name = np.unique(
        [calendar.days[name] for name in names], return_index=True, return_inverse=True
    )
    days = Days(tuple(names[name] for name in first), calendar.dated)
    if calendar.other is not None:
        example = next(name for name in names if calendar.days[name] != calendar.other[name])
        cell = f"{place(labels.index(example))}: {quote(example)}"
        doubt = cell.replace("{", "{{").replace("}", "}}")
        doubt += " can be read as two dates, which changes the days {}; write dates like 2024-01-31"
        days = replace(days, other=np.array([calendar.other[n] for n in days.names]), doubt=doubt)
    elif calendar.dated:
        days = _from_ordinals(times.astype(np.intp))
    return replace(days, written=tuple(names[name] for name in first)), day_of_name[name_of_label]


def first_days(table: Table, column: int) -> list[int]:
    """A ``since`` column as numbers in the calendar, with 0 for an empty cell."""
    rows = np.flatnonzero(table.cells[:, column] != "")
    found, texts = np.zeros(len(table), np.intp), table.cells[rows, column].tolist()
    if texts:
        days, day_of_row = order_days(texts, lambda at: table.place(rows[at], column))
        if days.doubt:
            raise InputError(days.doubt.format("that count"))
        if days.ordinals is None:
            cause = f"{quote(texts[0])} is not a date; write it like 2024-01-31"
            raise table.error(rows[0], column, cause)
        found[rows] = days.ordinals[day_of_row]
    return list(found.tolist())


def _from_ordinals(ordinals: Indices) -> Days:
    names = tuple(datetime.date.fromordinal(day).isoformat() for day in ordinals.tolist())
    return Days(names, True, ordinals)


def distinct(texts: list[str]) -> tuple[list[str], Indices]:
    """The different texts in order of appearance, and the position of each row's among them."""
    positions = {text: position for position, text in enumerate(dict.fromkeys(texts))}
    return list(positions), np.fromiter(map(positions.__getitem__, texts), np.intp, len(texts))


def check_size(source: str, days: int, places: int) -> None:
    if days * places > MAX_HISTORY_VALUES:
        raise InputError(
            f"{source}: {days:,} days for {places - 1:,} customers are over the limit of "
            f"{MAX_HISTORY_VALUES:,} values; use fewer days"
        )


def weekday(name: str) -> int | None:
    """The number of a weekday that is written with three letters or more."""
    name = name.strip().casefold()
    return next((day for day, full in enumerate(_FULL) if name[2:] and full.startswith(name)), None)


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


def weekdays_text(days: Sequence[int]) -> str:
    """As ``--weekdays`` takes them."""
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        return f"{WEEKDAYS[days[0]]}-{WEEKDAYS[days[-1]]}"
    return ",".join(WEEKDAYS[day] for day in days)


def choose_days(history: History, weekdays: Sequence[int] | None, keep_empty: bool) -> History:
    """The days that count, with notes on the others and a warning if weekdays differ much."""
    history = _with_calendar(history, keep_empty and history.by_order)
    if weekdays is not None:
        history = _on_weekdays(history, weekdays)
    ordered, source = history.demands.any(axis=1), history.source
    empty = count(int((~ordered).sum()), "day")
    if not ordered.any():
        return history.only(
            np.arange(len(history.demands)), warning(f"{source}: nobody orders on any day")
        )
    if not (keep_empty or ordered.all()):
        note = f"{source}: {empty} on which nobody ordered left out; --keep-empty-days counts them"
        history = history.only(np.flatnonzero(ordered), note)
    return replace(history, notes=(*history.notes, *_unlike_weekdays(history)))


def _with_calendar(history: History, fill: bool) -> History:
    """Say how many days of the calendar have no row or, with ``fill``, count them as empty."""
    ordinals = history.days.ordinals
    if fill and history.days.doubt:
        raise InputError(history.days.doubt.format("that --keep-empty-days adds"))
    if ordinals is None or len(ordinals) < 2 or not history.by_order:
        return history
    every = np.arange(ordinals[0], ordinals[-1] + 1, np.gcd.reduce(np.diff(ordinals)))
    gaps = count(len(every) - len(ordinals), "calendar day")
    if len(every) == len(ordinals):
        return history
    if not fill:
        note = f"{gaps} with no row at all left out; --keep-empty-days counts them"
        return replace(history, notes=(*history.notes, note))
    check_size(history.source, len(every), history.demands.shape[1])
    demands = np.zeros((len(every), history.demands.shape[1]))
    demands[np.searchsorted(every, ordinals)] = history.demands
    notes = (*history.notes, f"{gaps} with no row at all counted, with no orders")
    return replace(history, demands=demands, days=_from_ordinals(every), notes=notes)


def _on_weekdays(history: History, chosen: Sequence[int]) -> History:
    found, option = history.days.weekdays(), f"--weekdays {weekdays_text(chosen)}"
    if history.days.doubt:
        raise InputError(history.days.doubt.format("that --weekdays picks"))
    if found is None:
        raise InputError(f"{history.source}: {option} needs dates, or weekdays by name")
    kept = np.flatnonzero(np.isin(found, chosen))
    if not history.demands[kept].any():
        ordering = np.unique(found[history.demands.any(axis=1)]).tolist()
        raise InputError(
            f"{history.source}: {option} leaves no day with an order; "
            f"there are orders on {weekdays_text(ordering) or 'no day'}"
        )
    return history.only(kept, f"{option} keeps {len(kept):,} of {count(len(found), 'day')}")


def _unlike_weekdays(history: History) -> list[str]:
    """By an analysis of variance, of the days' totals and of each customer's orders."""
    found, demands = history.days.weekdays(), history.demands
    if found is None:
        return []
    days, group, sizes = np.unique(found, return_inverse=True, return_counts=True)
    if len(days) < 2 or len(found) < len(days) + 3 or demands.max() > 1e100:
        return []
    from scipy.special import fdtrc

    means = np.array([demands[group == each].mean(axis=0) for each in range(len(days))])
    between, within = means[group] - demands.mean(axis=0), demands - means[group]
    freedom = len(days) - 1, len(found) - len(days)

    def is_real(explained: float, left: float) -> bool:
        ratio = explained / freedom[0] / (left / freedom[1]) if left else np.inf
        return bool(explained > 0 and fdtrc(*freedom, ratio) < 0.01)

    totals = means.sum(axis=1)
    real = is_real((between.sum(axis=1) ** 2).sum(), (within.sum(axis=1) ** 2).sum())
    if real and totals.max() > _UNLIKE_TOTALS * totals.min():
        ranked = np.sort(totals)
        high = totals > ranked[np.diff(ranked).argmax()]
        (busy, much), (calm, little) = (
            (weekdays_text(days[part].tolist()), np.average(totals[part], weights=sizes[part]))
            for part in (high, ~high)
        )
        cause = f"a day's orders average {much:,.5g} on {busy} and {little:,.5g} on {calm}"
        advice = f"plan them apart, with --weekdays {busy} and with --weekdays {calm}"
    else:
        explained, left = (between**2).sum(), (within**2).sum()
        beyond_chance = explained - left * freedom[0] / freedom[1]
        varies = explained + left > 0.05 * (demands**2).sum()
        if not (varies and beyond_chance > _UNLIKE_CUSTOMERS * (explained + left)):
            return []
        if not is_real(explained, left):
            return []
        cause = "who orders, and how much, depends on the weekday"
        advice = f"plan each apart, as with --weekdays {WEEKDAYS[days[0]]}"
    return [warning(f"{history.source}: {cause}, so one plan suits no weekday well; {advice}")]
