"""The time windows and service times of a customer table, as numbers or as clock times."""

from __future__ import annotations

import math
import re
from collections.abc import Collection

import numpy as np

from lshaped.io.draft import WorkingDay, warning
from lshaped.io.metrics import Floats
from lshaped.io.numerals import plain_number
from lshaped.io.planner.constraints import span_the_day
from lshaped.io.planner.place_columns import Beside
from lshaped.io.tables import columns, roles
from lshaped.io.tables.table import Table, column_key
from lshaped.io.text import NO_VALUE, UNSAVED, quote
from recourse import InputError

_CLOCK = re.compile(
    r"(?:(?:1899-12-3[01]|1900-01-01) )?(\d{1,2}|\d{3}(?=:))"
    r"(?:[:h](\d\d)(?::(\d\d(?:\.\d+)?))?|h|(?:\.(\d\d))?(?=\s*[ap]))\s*(?:([ap])\.?m\.?)?",
    re.IGNORECASE,
)
_RANGE = re.compile(r"\s*(?:[-\u2013]|to)\s*")


def read_day(
    table: Table, found: list[int], beside: Beside, taken: Collection[int | None]
) -> tuple[WorkingDay, list[str], list[int]]:
    """From the columns of windows that were ``found``: the day, the constraints that cannot be
    read, and the column of service times if there is one."""
    named, clocks = beside.named, list[str]()
    column = named.find(table, "service") if "service" in named else table.find(*columns.SERVICE)
    service, unit = None, ""
    if column is not None and column not in taken:
        try:
            service = _times(table, column, [])
            unit = "" if any(":" in text for text in table.texts(column)) else table.header[column]
        except InputError as error:
            # A column that is called just that, and has no digit, holds kinds of service.
            bare = column_key(table.header[column]) == "service"
            timed = not bare or any(re.search(r"\d|^[#=]", text) for text in table.texts(column))
            if "service" in named or (timed and not beside.ignore_unsupported):
                raise
            if timed:
                table.notes.append(warning(f"{error}; no service time is taken from this column"))
    used = [] if service is None or column is None else [column]
    day = WorkingDay(service=service, service_unit=roles.unit_in(unit, columns.COST_UNITS))
    asked = "opens" in named or "closes" in named
    if not found or (not asked and span_the_day(table, found)):
        return day, [], used
    words = f"time windows (column {', '.join(quote(table.header[at]) for at in found)}"
    ends = _ends(table, found, beside)
    if ends is None or (beside.ignore_unsupported and not asked):
        way = "; --column opens=NAME and --column closes=NAME pick one pair" * (ends is None)
        return day, [f"{words}{way})"], used
    windows = _windows(table, *ends, clocks)
    cell = clocks[0] if clocks else ""
    return (
        WorkingDay(None, service, windows, clock_cell=cell, service_unit=day.service_unit),
        [],
        used,
    )


def _ends(table: Table, found: list[int], beside: Beside) -> tuple[int | None, int | None] | None:
    """The columns that open and close. They are one column if its cells are like 8:00-12:00."""
    opens, closes = (beside.named.find(table, role) for role in ("opens", "closes"))
    if opens is not None and closes is not None:
        return opens, closes
    if len(found) == 1 and any(
        len(_RANGE.split(text)) == 2 for text in roles.sample(table, found[0])
    ):
        return found[0], found[0]
    ends = []
    for given, words in ((opens, columns.OPENING_WORDS), (closes, columns.CLOSING_WORDS)):
        fitting = [at for at in found if roles.words(table.header[at]) & words]
        ends.append(
            [given] if given is not None else [at for at in fitting if at not in (opens, closes)]
        )
    if sorted(at for end in ends for at in end) != sorted(found) or max(map(len, ends)) > 1:
        return None
    return next(iter(ends[0]), None), next(iter(ends[1]), None)


def _windows(table: Table, opens: int | None, closes: int | None, clocks: list[str]) -> Floats:
    windows = np.tile((0.0, math.inf), (len(table), 1))
    for end, column in enumerate((opens, closes)):
        if column is not None:
            values = _times(table, column, clocks, end if opens == closes else None)
            windows[:, end] = np.where(np.isnan(values), windows[:, end], values)
    for row in np.flatnonzero(windows[:, 1] < windows[:, 0])[:1]:
        assert opens is not None and closes is not None
        cause = f"the window closes before it opens, at {quote(table.cells[row, opens])}"
        raise table.error(row, closes, f"{cause}; write a time after midnight like 25:30")
    return windows


def _times(table: Table, column: int, clocks: list[str], part: int | None = None) -> Floats:
    """A column's times, or that part of its ranges; NaN where empty. Clock times give minutes, and
    the first one's cell is added to ``clocks``."""
    values, kinds = np.full(len(table), np.nan), dict[bool, int]()
    cells = table.texts(column)
    # pandas dates every bare time 1900-01-01, but among undated ones that is a sheet's next day.
    undated = any(":" in cell and not cell.startswith("1900-") for cell in cells)
    for row, cell in enumerate(cells):
        if not cell or cell == "-":
            continue
        parts = [cell] if part is None else _RANGE.split(cell)
        if part is not None and len(parts) != 2:
            raise table.error(
                row, column, f"expected one window, like 8:00-12:00, not {quote(cell)}"
            )
        minutes = _minutes(parts[part or 0])
        value = plain_number(parts[part or 0]) if minutes is None else minutes
        if value is None or value < 0:
            cause = f"expected a number or a time like 08:30, not {quote(cell)}"
            raise table.error(row, column, NO_VALUE if cell == UNSAVED else cause)
        values[row] = value + 24 * 60 * (undated and cell.startswith("1900-01-01 "))
        if value:
            kinds.setdefault(minutes is not None, row)
    if len(kinds) > 1:
        cause = "this is a number among clock times; write it like 08:30"
        raise table.error(kinds[False], column, cause)
    if True in kinds:
        clocks.append(
            f"{table.place(kinds[True], column)}: {quote(table.cells[kinds[True], column])}"
        )
    return values


def _minutes(text: str) -> float | None:
    found = _CLOCK.fullmatch(text)
    if found is None:
        return None
    hours, minutes, seconds = int(found[1]), int(found[2] or found[4] or 0), float(found[3] or 0)
    if max(minutes, seconds) >= 60 or (found[5] and not 1 <= hours <= 12):
        return None
    if found[5]:
        hours = hours % 12 + 12 * (found[5].lower() == "p")
    return 60 * hours + minutes + seconds / 60
