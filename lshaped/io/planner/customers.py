"""A customer table: a row per place, with its id, position and demand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from lshaped.io.draft import Draft, check_size
from lshaped.io.labels import Labels
from lshaped.io.metrics import GREAT_CIRCLE, PLANAR, Floats, Metric
from lshaped.io.tables import columns
from lshaped.io.tables.table import Table, column_key, names_score
from lshaped.io.text import quote
from recourse import InputError

_GROUPS = [
    names_score(names)
    for names in (
        columns.CLEAR_ID,
        columns.X + columns.LONGITUDE,
        columns.Y + columns.LATITUDE,
        columns.DEMAND,
    )
]
_DEPOT = re.compile(r"depot\d*")
_DATED = names_score(columns.DATE)


def customer_header(cells: Sequence[str]) -> float:
    """Score a header by the kinds of column in it. A date hints at orders, not at customers."""
    kinds = sum(bool(group(cells)) for group in _GROUPS)
    return kinds - 0.5 * bool(kinds and _DATED(cells))


def parse_customers(table: Table, title: str, depot: str | None, with_history: bool) -> Draft:
    """Read the places. With a history, the demand column only helps to find the depot."""
    id_column = _id_column(table)
    axes, metric = _axes(table)
    demand_column = table.find(*columns.DEMAND) if with_history else _demand_column(table)
    check_size(len(table), table.name)
    ids = _ids(table, id_column)

    numeric = [*axes, *([] if demand_column is None else [demand_column])]
    values = table.numbers(numeric, blank=np.nan)
    points = values[:, :2] if axes else None
    nominal = None if demand_column is None else values[:, -1]
    depot_row, *other_depots = _depots(table, ids, nominal, depot)
    if points is not None:
        _check_points(table, points, axes, metric)
    if nominal is not None and demand_column is not None:
        nominal[depot_row] = np.nan_to_num(nominal[depot_row])
        for row in np.flatnonzero(nominal < 0)[:1]:
            cause = f"a demand cannot be negative, and is {nominal[row]:g}"
            raise table.error(row, demand_column, cause)
        if not with_history:
            for row in np.flatnonzero(np.isnan(nominal))[:1]:
                raise table.error(row, demand_column, "the cell is empty; write 0 for no demand")
        if column_key(table.header[demand_column]) != "demand" and not with_history:
            table.notes.append(f"demand is the column {quote(table.header[demand_column])}")

    windows = [
        column
        for column, name in enumerate(table.header)
        if names_score(columns.TIME_WINDOW)([name]) and any(table.texts(column))
    ]
    table.note_unused([id_column, *numeric, *windows])
    named = ", ".join(quote(table.header[column]) for column in windows)
    unsupported = [f"time windows (column {named})"] if windows else []
    if other_depots:
        rows = ", ".join(map(str, table.row_numbers[[depot_row, *other_depots[:4]]]))
        unsupported.append(f"several depots (rows {rows}; --depot ID picks one)")
    return Draft(
        source=table.name,
        name=Path(title).stem,
        ids=tuple(ids),
        depot=depot_row,
        points=points,
        metric=metric,
        geographic=metric is GREAT_CIRCLE,
        nominal=None if nominal is None else np.nan_to_num(nominal),
        notes=tuple(table.notes),
        unsupported=tuple(unsupported),
    )


def _id_column(table: Table) -> int:
    """The ids. An unnamed first column is how pandas writes an index."""
    filled = table.filled_columns()
    if table.find(*columns.ID) is None and not table.header[filled[0]]:
        return filled[0]
    return table.require(*columns.ID)


def _demand_column(table: Table) -> int:
    try:
        return table.require(*columns.DEMAND)
    except InputError as error:
        raise InputError(f"{error}. Past orders can stand in for it: --history FILE") from None


def _axes(table: Table) -> tuple[list[int], Metric | None]:
    """The two columns of the position, in the metric's order; none if there are none."""
    for first, second, metric in (
        (columns.LATITUDE, columns.LONGITUDE, GREAT_CIRCLE),
        (columns.X, columns.Y, PLANAR),
    ):
        if table.find(*first) is not None or table.find(*second) is not None:
            return [table.require(*first), table.require(*second)], metric
    return [], None


def _ids(table: Table, column: int) -> list[str]:
    ids = [" ".join(label.split()) for label in table.labels(column)]
    rows: dict[str, int] = {}
    for row, label in enumerate(ids):
        if (first := rows.setdefault(label, row)) != row:
            cause = f"duplicate id {quote(label)}; it is also in row {table.row_numbers[first]}"
            if _DATED(table.header):
                cause += ". Past orders go in --history FILE, beside a table of customers"
            raise table.error(row, column, cause)
    return ids


def _depots(table: Table, ids: list[str], nominal: Floats | None, named: str | None) -> list[int]:
    if named is not None:
        row = Labels(ids).find(named)
        if row is None:
            raise InputError(f"{table.name}: --depot names {quote(named)}, but no row has that id")
        return [row]
    called = [row for row, label in enumerate(ids) if _DEPOT.fullmatch(column_key(label))]
    if not called:  # in a column of names or kinds, then
        called = [
            row
            for row, cells in enumerate(table.cells.tolist())
            if any(cell.casefold() in ("depot", "dépôt") for cell in cells)
        ]
    if 0 < len(called) < len(ids):
        return called
    if nominal is not None and np.nan_to_num(nominal[0]) != 0:
        raise InputError(
            f"{table.name}: no depot: no row is called depot, and the first row has a demand; "
            "add the depot or name it with --depot ID"
        )
    table.notes.append(f"the first row, {quote(ids[0])}, is the depot")
    return [0]


def _check_points(table: Table, points: Floats, axes: list[int], metric: Metric | None) -> None:
    for row, axis in np.argwhere(np.isnan(points))[:1]:
        raise table.error(row, axes[axis], "the cell is empty; every place needs a position")
    if metric is not GREAT_CIRCLE:
        return
    for row, axis in np.argwhere(np.abs(points) > (90, 180))[:1]:
        name, limit = (("latitude", 90), ("longitude", 180))[axis]
        cause = f"{name} {points[row, axis]:g} is not between -{limit} and {limit}"
        if abs(points[row, 0]) <= 180 and abs(points[row, 1]) <= 90:
            cause += "; are latitude and longitude swapped?"
        raise table.error(row, axes[axis], cause)
