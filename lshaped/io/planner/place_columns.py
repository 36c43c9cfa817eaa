"""Which columns of a customer table hold the id, the position and the demand."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lshaped.io.labels import loose
from lshaped.io.metrics import GREAT_CIRCLE, PLANAR, Metric
from lshaped.io.numerals import numeral
from lshaped.io.tables import columns, roles
from lshaped.io.tables.roles import NamedColumns
from lshaped.io.tables.table import HeaderScore, Table, names_score
from lshaped.io.text import quote

_GROUPS = [
    (names_score(columns.CLEAR_ID), frozenset()),
    (names_score(columns.X + columns.LONGITUDE), columns.LONGITUDE_WORDS),
    (names_score(columns.Y + columns.LATITUDE), columns.LATITUDE_WORDS),
    (names_score(columns.DEMAND), frozenset()),
]
_DATED = names_score(columns.DATE)
_ROLES = ("id", "x", "y", "lat", "lon", "demand", "customer")
_AXES = (
    (("lat", "lon"), (columns.LATITUDE, columns.LONGITUDE), GREAT_CIRCLE),
    (("x", "y"), (columns.X, columns.Y), PLANAR),
)


@dataclass(frozen=True)
class Beside:
    """What the options give beside the table.

    ``mentions`` gives the texts in the other files, as `loose` spells them.
    """

    named: NamedColumns
    history: bool
    distances: bool
    capacity: bool
    ignore_unsupported: bool
    mentions: Callable[[], set[str]]


@dataclass(frozen=True)
class PlaceColumns:
    """``axes`` are in the metric's order. With a ``date``, a row is an order and not a place; only
    then may there be no ``id``."""

    id: int | None
    axes: tuple[int, ...]
    metric: Metric | None
    demand: int | None
    date: int | None


def customer_header(named: NamedColumns) -> HeaderScore:
    """Scores a header by the kinds of column in it. A date hints at orders, not at customers."""

    def score(cells: Sequence[str]) -> float:
        every = set().union(*map(roles.words, cells[:200]))
        kinds = sum(bool(names(cells)) or 0.6 * bool(words & every) for names, words in _GROUPS)
        return kinds - 0.5 * bool(kinds and _DATED(cells)) + 2 * named.count(cells, _ROLES)

    return score


def place_columns(table: Table, beside: Beside) -> PlaceColumns:
    """Find the columns, or refuse with all that are missing."""
    named = beside.named
    axes, metric, axis_roles = _axes(table, named)
    demand = named.find(table, "demand", required=not beside.history)
    if "demand" not in named:
        demand = table.find(*columns.DEMAND)
    id_column = _id_column(table, beside, [*axes, demand])
    taken = [*axes, id_column]
    by_words = roles.load_columns(table, taken) if demand is None and not beside.history else []
    demand = by_words[0] if by_words else demand
    date = _order_date(table, beside, id_column, axes)
    absent = ["id"] * (id_column is None and date is None)
    if axes or not beside.distances:
        absent += [
            role for role, at in zip(axis_roles, axes or (None, None), strict=True) if at is None
        ]
    absent += ["demand"] * (demand is None and not beside.history)
    if absent:
        raise table.header_error(_refusal(table, beside, absent, [*taken, date, demand], by_words))
    return PlaceColumns(id_column, tuple(at for at in axes if at is not None), metric, demand, date)


def unique_columns(table: Table, taken: Sequence[int | None]) -> list[int]:
    """Those that could name the places: every row has a text of its own."""
    return [
        column
        for column in range(len(table.header))
        if column not in taken and len(set(table.texts(column)) - {""}) == len(table)
    ]


def _axes(
    table: Table, named: NamedColumns
) -> tuple[list[int | None], Metric | None, tuple[str, str]]:
    """The columns of the position, if there is either, with their metric and their roles."""
    asked = [kind for kind in _AXES if any(role in named for role in kind[0])]
    if len(asked) > 1:
        raise table.header_error("--column names lat or lon and also x or y; name one pair")
    for pair, names, metric in asked or _AXES:
        axes = [
            named.find(table, role) if role in named else table.find(*usual)
            for role, usual in zip(pair, names, strict=True)
        ]
        if axes != [None, None]:
            return _by_words(table, axes) if metric is GREAT_CIRCLE else axes, metric, pair
    axes = _by_words(table, [None, None])
    return ([], None, ("x", "y")) if axes == [None, None] else (axes, GREAT_CIRCLE, ("lat", "lon"))


def _by_words(table: Table, axes: list[int | None]) -> list[int | None]:
    """Fill in a latitude or longitude that only one name holds, as ``SHOP_LAT`` does."""
    for axis, words in enumerate((columns.LATITUDE_WORDS, columns.LONGITUDE_WORDS)):
        if axes[axis] is None and len(found := roles.worded(table, words, axes)) == 1:
            axes[axis] = found[0]
    return axes


def _id_column(table: Table, beside: Beside, taken: list[int | None]) -> int | None:
    """An unnamed first column is how pandas writes an index."""
    named = beside.named
    if "id" in named:
        return named.find(table, "id")
    if not beside.history and "customer" in named:
        return named.find(table, "customer")
    column, first = table.find(*columns.ID), table.filled_columns()[0]
    if column is not None or not table.header[first]:
        return first if column is None else column
    if not (beside.history or beside.distances):
        return None
    mentions = beside.mentions()
    matches = {
        column: sum(loose(text) in mentions for text in table.texts(column))
        + 0.5 * (not roles.holds_numbers(table, column))
        for column in unique_columns(table, taken)
    }
    column = max(matches, key=matches.__getitem__, default=None)
    if column is None or matches[column] < min(max(1, (len(table) - 1) / 2), 10):
        return None
    table.notes.append(f"{table.name}: the ids are the column {quote(table.header[column])}")
    return column


def _order_date(
    table: Table, beside: Beside, id_column: int | None, axes: list[int | None]
) -> int | None:
    """The column of dates, if the table lists orders: a customer or a position comes again."""
    keys = [at for at in ([id_column] if id_column is not None else axes) if at is not None]
    repeats = keys and len(set(zip(*map(table.texts, keys), strict=True))) < len(table)
    if beside.history and "date" in beside.named:
        return beside.named.find(table, "date", required=False) if repeats else None
    return roles.date_column(table, beside.named) if repeats or "date" in beside.named else None


def _refusal(
    table: Table, beside: Beside, absent: list[str], taken: list[int | None], by_words: list[int]
) -> str:
    numeric = [
        column
        for column in range(len(table.header))
        if column not in (*taken, *by_words) and roles.holds_numbers(table, column)
    ]
    guesses: dict[str, int | None] = {}
    if "id" in absent:
        unique = sorted(unique_columns(table, [*taken, *by_words]), key=numeric.__contains__)
        guesses["id"] = next(iter(unique), None)
    numeric = [column for column in numeric if column not in guesses.values()]
    values = {
        column: [
            numeral(t).with_point or numeral(t).with_comma or 0.0
            for t in roles.sample(table, column)
        ]
        for column in numeric
    }
    numeric.sort(key=lambda column: all(value % 1 == 0 for value in values[column]))
    axis_roles = [role for role in absent if role not in ("id", "demand")]
    unplaced = len(axis_roles) == 2
    sizes = [max(map(abs, values[column])) for column in numeric[:2]]
    if (
        unplaced
        and len(sizes) == 2
        and max(sizes) <= 180
        and any(v % 1 for v in values[numeric[1]])
    ):
        axis_roles = ["lat", "lon"] if sizes[0] <= 90 else ["lon", "lat"]
    for role in axis_roles:
        guesses[role] = numeric.pop(0) if numeric else None
    if by_words or "demand" in absent:
        guesses["demand"] = next(iter(by_words or numeric), None)
    advice = []
    if unplaced and _DATED(table.header):
        advice.append("Past orders go in --history FILE, beside a table of customers")
    elif unplaced:
        advice.append("If there are neither coordinates nor degrees, give --distances FILE")
    if "demand" in absent:
        advice.append("Past orders can stand in for the demand, with --history FILE")
    return roles.missing(table, absent, guesses, *advice) + " --capacity Q" * (not beside.capacity)
