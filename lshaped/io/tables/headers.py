"""Deciding where a table is: on which sheet or at which separator, and under which row."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lshaped.io.tables.columns import SHEET_WORDS
from lshaped.io.tables.grids import Grid, Row
from recourse import InputError

HEADER_ROWS = 30

HeaderScore = Callable[[Sequence[str]], float]
"""How much a row looks like the wanted header; 0 for not at all."""

_NEVER = {"customers": "fleet", "history": "fleet", "distances": "times", "times": "distances"}
_NEVER["orders"] = "customers"
"""A sheet whose title names this other kind is a last resort."""


class Header(NamedTuple):
    rank: tuple[float, ...]
    grid: Grid
    number: int
    cells: list[str]
    points: float


def find_headers(grids: list[Grid], score: HeaderScore, kind: str) -> list[Header]:
    """The row that scores highest, and after it those of other sheets that fit just as well."""
    heads = [grid.head(HEADER_ROWS) for grid in grids]
    marked = [head for grid, head in zip(grids, heads, strict=True) if grid.separator != " "]
    separated = set().union(*map(_separated_rows, marked))
    found = []
    for grid, head in zip(grids, heads, strict=True):
        title = set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", grid.title).lower()))
        own, foreign = (
            bool(title & SHEET_WORDS.get(k, set())) for k in (kind, _NEVER.get(kind, ""))
        )
        rows = []
        # A DataFrame says which row is its header.
        for number, cells in head[:1] if head and head[0][0] == 0 else head:
            spaced = grid.separator == " "
            points = 0 if spaced and number in separated else score(cells)
            # With no likely header, the widest row gives the most useful message.
            width = 0 if points or spaced else sum(map(bool, cells))
            rank = (
                points > 0,
                own or not foreign,
                points,
                own,
                len(cells) > 1 and not spaced,
                width,
            )
            rows.append(Header(rank, grid, number, cells, points))
        found += sorted(rows, key=lambda row: row.rank, reverse=True)[:1]
    if not found:
        raise InputError(f"{grids[0].name}: the table is empty, or a quote is left open")
    best, *others = sorted(found, key=lambda row: row.rank, reverse=True)
    return [
        best,
        *(row for row in others if row.rank == best.rank and row.points and row.grid.title),
    ]


def _separated_rows(head: list[Row]) -> set[int]:
    """The rows of words that this separator cuts as it does the next: a space is no rival there."""
    return {
        number
        for (number, cells), (_, following) in zip(head, head[1:], strict=False)
        if len(cells) == len(following) > 1 and any(map(str.isalpha, cells[1]))
    }
