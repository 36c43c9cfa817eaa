"""A distance table: square, from the row's place to the column's, or a list of pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lshaped.core.instance import MAX_DISTANCE
from lshaped.io.draft import warning
from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats
from lshaped.io.numerals import numeral
from lshaped.io.planner.days import distinct
from lshaped.io.tables import columns, roles
from lshaped.io.tables.grids import cell_text
from lshaped.io.tables.roles import NamedColumns
from lshaped.io.tables.table import Table, TableFile, names_score
from lshaped.io.text import count, listing, quote
from recourse import InputError

_FROM, _TO = names_score(columns.FROM), names_score(columns.TO)
_ROLES = ("from", "to", "distance")


@dataclass(frozen=True)
class Distances:
    """A matrix in the order of the ids. Without ``labelled``, the file's order was taken for it."""

    source: str
    matrix: Floats
    notes: tuple[str, ...] = ()
    unit: str = ""
    labelled: bool = True


def read_distances(
    file: TableFile,
    ids: Sequence[str],
    depot: int,
    named: NamedColumns,
    preferred: Sequence[str] = (),
) -> Distances:
    """The table may hold other places too. ``preferred`` are words for the column of a list."""
    labels = Labels(ids)
    if (ready := _from_numbers(file.source, labels)) is not None:
        found = _without_zero_triangle(Distances(file.name, ready), np.arange(len(ids)))
    else:
        found = _any_layout(file, labels, named, preferred)
    matrix, notes = found.matrix, list(found.notes)
    if matrix.max() > MAX_DISTANCE:
        row, column = np.argwhere(matrix > MAX_DISTANCE)[0]
        raise InputError(
            f"{found.source}: the distance from {ids[row]} to {ids[column]} is "
            f"{matrix[row, column]:g}; it must be between 0 and {MAX_DISTANCE:g}"
        )
    for ways, line, kind in ((matrix[:, depot], "column", "to"), (matrix[depot], "row", "from")):
        if matrix.any() and not ways.any():
            trips = "returns to" if kind == "to" else "trips from"
            notes.append(
                warning(
                    f"{found.source}: every distance {kind} the depot is 0, so {trips} the depot "
                    f"cost nothing, on extra trips too; put the true distances in its {line}"
                )
            )
    return replace(found, notes=tuple(notes))


def _any_layout(
    file: TableFile, labels: Labels, named: NamedColumns, preferred: Sequence[str]
) -> Distances:
    def list_header(cells: Sequence[str]) -> float:
        return bool(_FROM(cells) and _TO(cells)) + named.count(cells, _ROLES)

    heads = [cells for head in file.heads() for _, cells in head]
    if any(role in named for role in _ROLES) or any(map(list_header, heads)):
        return _from_list(file.table(list_header), labels, named, preferred)
    try:
        return _square(file.table(labels.count), labels)
    except InputError:
        if found := _unlabelled(file, labels) or _list_by_content(file, labels, named):
            return found
        raise


def _square(table: Table, labels: Labels) -> Distances:
    edge, *others = table.filled_columns()
    by_column = _positions(table, labels, [table.header[column] for column in others], "column")
    edge_labels = table.labels(edge)
    by_row = _positions(table, labels, edge_labels, "row")
    found = _matrix(table, by_row, [others[position] for position in by_column])
    notes = [*found.notes, *labels.respelled(edge_labels, table.name)]
    if spare := len(table) - len(by_row):
        notes.append(f"{table.name}: {count(spare, 'row')} for other places not used")
    unit = roles.unit_in(table.header[edge], columns.COST_UNITS)
    return replace(found, notes=tuple(notes), unit=unit)


def _matrix(table: Table, rows: list[int], columns: list[int]) -> Distances:
    """From the row and the column of each place."""
    table = replace(table, cells=table.cells.copy()) if len(table) < 1000 else table
    for row, column in zip(rows, columns, strict=True):
        table.cells[row, column] = "0"  # people leave the diagonal empty, or put a dash there
    matrix = table.amounts(columns, "a distance", blank=np.nan)
    if rows != list(range(len(table))):
        matrix = matrix[rows]
    notes, empty = list(table.notes), np.isnan(matrix)
    if empty.any():
        below = np.tri(len(table), k=-1, dtype=bool)[np.ix_(rows, rows)]
        if not ((empty == below).all() or (empty == below.T).all()):
            row, position = np.argwhere(empty)[0]
            raise table.error(
                rows[row], columns[position], "the cell is empty; every pair needs a distance"
            )
        matrix[empty] = matrix.T[empty]
        notes.append(f"{table.name} fills one triangle, so distances are the same both ways")
    return _without_zero_triangle(Distances(table.name, matrix, tuple(notes)), np.array(rows))


def _without_zero_triangle(found: Distances, rows: np.ndarray) -> Distances:
    """A triangle of zeros stands for empty cells. Two places are too few to tell."""
    matrix, below = found.matrix, rows[:, None] > rows
    for zeros in (below, below.T) if len(rows) > 2 and matrix.any() else ():
        if not np.any(matrix, where=zeros):
            message = (
                f"{found.source}: one triangle holds only zeros, so the other is taken for both "
                "ways; leave those cells empty, or fill them if the ways back differ"
            )
            return replace(found, matrix=matrix + matrix.T, notes=(*found.notes, warning(message)))
    return found


def _unlabelled(file: TableFile, labels: Labels) -> Distances | None:
    """A matrix of just the right size with zeros on its diagonal, and ids on one edge at most."""
    size = len(labels.ids)

    def score(cells: Sequence[str]) -> float:
        filled = [cell for cell in cells if cell]
        numbers = sum(numeral(c).value(".") is not None or "," in c for c in filled[:20])
        return len(filled) in (size, size + 1) and (
            labels.count(cells) == size or numbers >= min(size, 19)
        )

    if (table := file.likely_table(score)) is None:
        return None
    filled, order = table.filled_columns(), list(range(size))
    header = [table.header[column] for column in filled]
    labelled = len(table) == size and labels.count(header) == size
    if len(table) == size - 1 and table.header_row:
        table = table.with_header_as_row()
    if len(table) != size:
        return None
    if labelled:
        order = _positions(table, labels, header, "column")
    elif len(filled) == size + 1 and labels.count(edge := table.texts(filled[0])) == size:
        order, filled, labelled = _positions(table, labels, edge, "row"), filled[1:], True
    if len(filled) != size:
        return None
    if any(table.cells[at, column].strip("0.,-") for at, column in enumerate(filled)):
        return None
    found = _matrix(table, order, [filled[position] for position in order])
    note = "names the places on one edge, so the other is taken in the same order"
    if not labelled:
        note = "has no ids, so its rows and columns are taken in the order of the places"
    return replace(found, notes=(*found.notes, f"{table.name} {note}"), labelled=labelled)


def _list_by_content(file: TableFile, labels: Labels, named: NamedColumns) -> Distances | None:
    """A list whose header has none of the usual names."""

    def score(cells: Sequence[str]) -> float:
        filled = [cell for cell in cells if cell]
        return 3 <= len(filled) <= 12 and all(numeral(c).value(".") is None for c in filled)

    if (table := file.likely_table(score)) is None:
        return None
    ends = _id_columns(table, labels, [])
    is_list = len(ends) > 1 and len(table) >= len(labels.ids) * (len(labels.ids) - 1) / 2
    return _from_list(table, labels, named) if is_list else None


def _id_columns(table: Table, labels: Labels, taken: Sequence[int | None]) -> list[int]:
    return [
        column
        for column in table.filled_columns()
        if column not in taken
        and labels.count(list(set(table.texts(column)))) >= len(labels.ids) - 1
    ]


def _list_columns(
    table: Table, labels: Labels, named: NamedColumns, preferred: Sequence[str]
) -> tuple[int, int, int]:
    start, end, length = (
        named.find(table, role) if role in named else table.find(*usual)
        for role, usual in zip(_ROLES, (columns.FROM, columns.TO, columns.DISTANCE), strict=True)
    )
    if "distance" not in named:
        length = next(iter(roles.worded(table, preferred, [start, end])), length)
    usual = None not in (start, end, length)
    if start is None or end is None:
        ends = iter(_id_columns(table, labels, [start, end, length]))
        start, end = (next(ends, None) if at is None else at for at in (start, end))
    numeric = [
        column
        for column in table.filled_columns()
        if column not in (start, end)
        and table.header[column]
        and roles.holds_numbers(table, column)
    ]
    if length is None:
        worded = roles.worded(table, columns.DISTANCE[:4], [start, end])
        length = next(iter(worded or (numeric if len(numeric) == 1 else ())), None)
    if start is None or end is None or length is None:
        guesses = {"from": None, "to": None, "distance": next(iter(numeric), None)}
        absent = [role for role, at in zip(_ROLES, (start, end, length), strict=True) if at is None]
        raise table.header_error(roles.missing(table, absent, {r: guesses[r] for r in absent}))
    if not usual or len(numeric) > 1:
        found = zip(_ROLES, (start, end, length), strict=True)
        told = " ".join(roles.option(role, table.header[column]) for role, column in found)
        table.notes.append(f"{table.name} is read as with {told}")
    return start, end, length


def _from_list(
    table: Table, labels: Labels, named: NamedColumns, preferred: Sequence[str] = ()
) -> Distances:
    *ends, length = _list_columns(table, labels, named, preferred)
    table.note_unused([*ends, length])
    places, size = [], len(labels.ids)
    strangers: dict[str, None] = {}
    for column in ends:
        names, name_of_row = distinct(table.labels(column))
        found = [labels.find(name) for name in names]
        places.append(np.array([-1 if at is None else at for at in found])[name_of_row])
        strangers |= {name: None for name, at in zip(names, found, strict=True) if at is None}
        table.notes.extend(labels.respelled(names, table.name))
    known = (places[0] >= 0) & (places[1] >= 0)
    if not known.all():
        table.notes.append(
            f"{table.name}: {count(int((~known).sum()), 'row')} for other places not used"
        )
    kept = known & (places[0] != places[1])
    table, start, end = table.only(kept), places[0][kept], places[1][kept]
    values = table.amounts([length], "a distance", advice="remove the row or fill it")[:, 0]
    matrix = np.full((size, size), np.nan)
    pairs, firsts = np.unique(start * size + end, return_index=True)
    matrix.flat[pairs] = values[firsts]
    for row in np.flatnonzero(matrix[start, end] != values)[:1]:
        first = table.row_numbers[np.argmax((start == start[row]) & (end == end[row]))]
        raise table.error(row, length, f"row {first} gives another distance for the same pair")
    np.fill_diagonal(matrix, 0.0)
    if one_way := int((np.isnan(matrix) & ~np.isnan(matrix.T)).sum()):
        matrix = np.where(np.isnan(matrix), matrix.T, matrix)
        note = f"{table.name}: {count(one_way, 'pair')} listed one way only, and taken for both"
        partly = 2 * one_way < size * (size - 1)
        table.notes.append(warning(f"{note}; add the ways back if they differ") if partly else note)
    for one, other in (lacking := np.argwhere(np.triu(np.isnan(matrix))))[:1]:
        message = f"{table.name}: no distance between {quote(labels.ids[one])} and "
        message += f"{quote(labels.ids[other])}; {count(len(lacking), 'pair')} in all without one"
        raise InputError(
            message + f"; it has the unknown {listing(list(strangers))}" * bool(strangers)
        )
    unit = roles.unit_in(table.header[length], columns.COST_UNITS)
    return Distances(table.name, matrix, tuple(table.notes), unit)


def _from_numbers(frame: Any, labels: Labels) -> Floats | None:
    """A faultless DataFrame of numbers needs no detour through text. Anything else gives None."""
    if not hasattr(frame, "columns") or any(dtype.kind not in "iuf" for dtype in frame.dtypes):
        return None
    rows, columns = ([cell_text(label) for label in edge] for edge in (frame.index, frame.columns))
    if not sorted(rows) == sorted(columns) == sorted(labels.ids):
        return None
    order = [np.argsort([labels.find(label) or 0 for label in edge]) for edge in (rows, columns)]
    matrix: Floats = frame.to_numpy(np.float64, na_value=np.nan)[np.ix_(*order)]
    np.fill_diagonal(matrix, 0.0)
    return matrix if 0 <= matrix.min() <= matrix.max() < np.inf else None


def _positions(table: Table, labels: Labels, edge: list[str], kind: str) -> list[int]:
    """Where along one edge each place is."""
    found: dict[int, int] = {}
    for position, label in enumerate(edge):
        place = labels.find(label)
        if place is not None and found.setdefault(place, position) != position:
            cause = f"duplicate id {quote(label)}: a place has one {kind}"
            if kind == "row":
                raise table.error(position, table.filled_columns()[0], cause)
            raise table.header_error(cause)
    if missing := [label for place, label in enumerate(labels.ids) if place not in found]:
        message = f"{table.name}: no {kind} for {listing(missing)}"
        if strangers := found and [label for label in edge if labels.find(label) is None]:
            message += f"; it has the unknown {listing(strangers)}"
        if len(found) < len(missing):
            message += (
                "; a distance table is square, with the ids in its first row and column or with "
                f"just {len(labels.ids)} by {len(labels.ids)} numbers, or has the columns from, to "
                "and distance"
            )
        raise InputError(message)
    return [found[place] for place in range(len(labels.ids))]
