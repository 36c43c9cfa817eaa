"""Columns that state more than the model holds: time windows, other limits and a second load."""

from __future__ import annotations

import re
from collections.abc import Collection

from lshaped.io.draft import warning
from lshaped.io.numerals import plain_number
from lshaped.io.tables import columns, roles
from lshaped.io.tables.table import Table, names_score
from lshaped.io.text import listing, quote

_CLOCK = r"\d{1,2}(?:[:h.]\d\d(?::\d\d)?\s*(?:[ap]\.?m\.?)?|\s*[ap]\.?m\.?|\s*h)"
_TIMES = re.compile(
    rf"(?:\w+ )?{_CLOCK}|(?:{_CLOCK}|\d+)\s*(?:[-\u2013]|to)\s*(?:{_CLOCK}|\d+)", re.I
)
_ALL_DAY = re.compile(r"(?:(?:0?0[:.]00(?::00)?|23[:.]59(?::\d\d)?|24[:.]00(?::00)?|0|1440)[ -]*)+")
_NO_ENTRY = re.compile(r"[#=].+|[-?]+|n/?a|none|null|nan|tbd", re.I)
_USUAL_WINDOW = names_score(columns.TIME_WINDOW)


def window_columns(
    table: Table, named: roles.NamedColumns, taken: Collection[int | None]
) -> list[int]:
    """The columns of time windows."""
    given = [named.find(table, role, required=True) for role in ("opens", "closes")]
    return [
        column
        for column, name in enumerate(table.header)
        if (cells := roles.sample(table, column))
        and column not in taken
        and (column in given or _USUAL_WINDOW([name]) or _is_window(table, column, cells))
    ]


def span_the_day(table: Table, found: list[int]) -> bool:
    """Whether no plan could break the windows in these columns."""
    return all(
        _ALL_DAY.fullmatch(text) for column in found for text in set(table.texts(column)) - {""}
    )


def _is_window(table: Table, column: int, cells: list[str]) -> bool:
    """By the words of its name, if it holds times. ``open`` may as well hold yes and no."""
    words = roles.words(table.header[column])
    clocks = any(_TIMES.search(cell) and not cell.replace(".", "").isdigit() for cell in cells)
    # A few bad cells must not hide a column: they are reported when it is read.
    stated = {cell for cell in cells if not _NO_ENTRY.fullmatch(cell)} - {"0", "1"}
    numeric = [plain_number(cell) is not None for cell in stated]
    plain = words in ({"opens"}, {"closes"})
    numbers = bool(stated) and (roles.holds_numbers(table, column) or all(numeric))
    numbers |= plain and any(numeric)
    if plain and any(cell[0] in "#=" for cell in cells):
        return True
    if words & {"date", "year", "since"} or roles.holds_dates(table, column):
        return bool(words & {"window", "tw", "deadline"}) and clocks
    if words & columns.WINDOW_WORDS:
        return clocks or numbers or bool(words & {"window", "windows", "timewindow"})
    timed = bool(words & {"time", "delivery", "service", "hour", "hours", "arrival"})
    return bool(words & columns.END_WORDS) and (clocks or (timed and numbers))


def constraint_doubts(table: Table, taken: Collection[int | None]) -> list[str]:
    """A warning of the columns left that look like a limit on the routes."""
    found = [
        name
        for column, name in enumerate(table.header)
        if column not in taken
        and (cells := roles.sample(table, column))
        and not all(map(_ALL_DAY.fullmatch, cells))
        and (
            roles.words(name) & columns.CONSTRAINT_WORDS
            or roles.words(name) >= {"vehicle", "type"}
            or all(":" in cell and _TIMES.fullmatch(cell) for cell in cells)
        )
    ]
    if not found:
        return []
    return [
        warning(
            f"{table.name}: {listing(found, most=None)} may be a constraint, and the plan does not "
            "keep to it; check the routes against it, or remove the column if it is none"
        )
    ]


def load_doubts(table: Table, chosen: int, taken: Collection[int | None]) -> list[str]:
    """A warning if another column than the chosen one could be the load."""
    others = [
        table.header[column]
        for column in roles.load_columns(table, [chosen, *taken])
        if (table.cells[:, column] != table.cells[:, chosen]).any()
    ]
    if not others:
        return []
    choices = " or ".join(roles.option("demand", name) for name in (*others, table.header[chosen]))
    return [
        warning(
            f"{table.name}: the load is taken from {quote(table.header[chosen])}, but "
            f"{listing(others, most=None)} could be it too, and is not kept within any capacity; "
            f"say which --capacity is for with {choices}"
        )
    ]
