"""A table of orders that carries its own positions, and so needs no customer list."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

import numpy as np

from lshaped.io.draft import check_most, warning
from lshaped.io.planner.customers import called_depot, depot_advice
from lshaped.io.planner.place_columns import PlaceColumns
from lshaped.io.tables.table import Table
from lshaped.io.text import count, listing
from recourse import InputError


def with_ids(table: Table, found: PlaceColumns) -> tuple[Table, PlaceColumns]:
    """Where the orders name no customer, each position is one."""
    if found.id is not None:
        return table, found
    first, second = (table.labels(axis) for axis in found.axes)
    ids = np.array([f"{a} {b}" for a, b in zip(first, second, strict=True)], table.cells.dtype)
    table.notes.append(f"{table.name}: no column names the customers, so each position is one")
    table = replace(table, header=(*table.header, "site"), cells=np.c_[table.cells, ids])
    return table, replace(found, id=len(table.header) - 1)


def places_of(orders: Table, found: PlaceColumns, has_depot: bool) -> Table:
    """A row for each customer: its first order at its most frequent position."""
    assert found.id is not None
    ids = [" ".join(label.split()) for label in orders.labels(found.id)]
    positions = orders.cells[:, list(found.axes)].tolist()
    keys = [(label, *position) for label, position in zip(ids, positions, strict=True)]
    first_row = {key: row for row, key in reversed(list(enumerate(keys)))}
    rows: dict[str, int] = {}
    moved: dict[str, None] = {}
    for key, _ in sorted(Counter(keys).items(), key=lambda pair: ("" in pair[0], -pair[1])):
        if rows.setdefault(key[0], first_row[key]) != first_row[key] and "" not in key:
            moved[key[0]] = None
    check_most(len(rows), orders.name)
    kept = sorted(rows.values())
    notes = [*orders.notes, f"{orders.name} lists orders, of {count(len(kept), 'place')}"]
    if moved:
        notes.append(
            warning(
                f"{orders.name}: the most frequent position is taken for customers that have "
                f"several; give each site an id of its own: {listing(list(moved), most=None)}"
            )
        )
    cells = orders.cells[kept]
    places = replace(orders, cells=cells, row_numbers=orders.row_numbers[kept], notes=notes)
    if not has_depot and not called_depot(places, [ids[row] for row in kept]):
        raise InputError(f"{orders.name}: this lists orders, and no depot; {depot_advice([])}")
    return places
