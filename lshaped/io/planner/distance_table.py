"""A distance table: square, with ids on both edges, from the row's place to the column's."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats
from lshaped.io.tables.grids import cell_text
from lshaped.io.tables.table import Table, TableSource, read_table
from lshaped.io.text import count, listing, quote
from recourse import InputError


def read_distances(
    source: TableSource, ids: Sequence[str], encoding: str | None
) -> tuple[Floats, list[str]]:
    """The matrix in the order of `ids`, and notes. The table may hold other places too."""
    labels = Labels(ids)
    if (ready := _from_numbers(source, labels)) is not None:
        return ready, []
    table = read_table(source, labels.count, encoding=encoding, name="the distance table")
    edge, *others = table.filled_columns()
    by_column = _positions(table, labels, [table.header[column] for column in others], "column")
    edge_labels = table.labels(edge)
    by_row = _positions(table, labels, edge_labels, "row")
    columns = [others[position] for position in by_column]

    for row, column in zip(by_row, columns, strict=True):
        table.cells[row, column] = "0"  # people leave the diagonal empty, or put a dash there
    matrix = table.amounts(columns, "a distance", blank=np.nan)
    if by_row != list(range(len(table))):
        matrix = matrix[by_row]
    notes = [*table.notes, *labels.respelled(edge_labels, table.name)]
    empty = np.isnan(matrix)
    if empty.any():
        below = np.tri(len(table), k=-1, dtype=bool)[np.ix_(by_row, by_row)]
        if not ((empty == below).all() or (empty == below.T).all()):
            row, position = np.argwhere(empty)[0]
            raise table.error(
                by_row[row], columns[position], "the cell is empty; every pair needs a distance"
            )
        matrix[empty] = matrix.T[empty]
        notes.append(f"{table.name} fills one triangle, so distances are the same both ways")
    if spare := len(table) - len(ids):
        notes.append(f"{table.name}: {count(spare, 'row')} for other places not used")
    return matrix, notes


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
        if not found:
            message += "; a distance table is square, with the ids in its first row and column"
        elif strangers := [label for label in edge if labels.find(label) is None]:
            message += f"; it has the unknown {listing(strangers)}"
        raise InputError(message)
    return [found[place] for place in range(len(labels.ids))]
