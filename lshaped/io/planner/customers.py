"""A customer table: a row per place, with its id, position and demand."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lshaped.io.draft import Draft, check_size, warning
from lshaped.io.labels import Labels
from lshaped.io.metrics import GREAT_CIRCLE, Floats, Metric
from lshaped.io.planner import constraints, positions
from lshaped.io.planner.place_columns import Beside, PlaceColumns, unique_columns
from lshaped.io.planner.windows import read_day
from lshaped.io.tables import columns, roles
from lshaped.io.tables.table import Table, column_key, names_score
from lshaped.io.text import UNREADABLE, UNSAVED, listing, quote
from recourse import InputError

_DEPOT = re.compile(r"depot\d*")
_DATED = names_score(columns.DATE)


def parse_customers(
    table: Table,
    found: PlaceColumns,
    beside: Beside,
    title: str,
    depot: str | None,
    depot_at: tuple[float, float] | None,
) -> Draft:
    """Read the places. With a history, the demand column only helps to find the depot."""
    assert found.id is not None
    demand, axes = found.demand, list(found.axes)
    if demand is not None and beside.history and not _is_amount(table, demand):
        demand = None
    ids = _ids(table, found.id)
    numeric = [*axes, *([] if demand is None else [demand])]
    values = table.numbers(numeric, blank=np.nan)
    points = values[:, :2] if axes else None
    nominal = None if demand is None else values[:, -1]
    outside = _outside_depot(table, ids, beside, depot, depot_at)
    check_size(len(table) + bool(outside), table.name)
    depots = [] if outside else _depots(table, ids, nominal, depot)
    if points is not None:
        _check_points(table, points, axes, found.metric)
    if nominal is not None and demand is not None:
        nominal[depots[:1]] = np.nan_to_num(nominal[depots[:1]])
        _check_demands(table, nominal, demand, beside.history)

    used = [found.id, *numeric]
    details = _details(table, used)
    other_ids = {table.header[at]: tuple(table.texts(at)) for at in unique_columns(table, used)}
    used += [column for group in details.values() for column in group]
    windows = constraints.window_columns(table, beside.named, used)
    day, unsupported, service = read_day(table, windows, beside, used)
    used += service
    table.note_unused([*used, *windows])
    table.notes.extend(constraints.constraint_doubts(table, [*used, *windows]))
    load_unit = ""
    if demand is not None and not beside.history:
        load_unit = roles.unit_in(table.header[demand], columns.LOAD_UNITS)
        if "demand" not in beside.named:
            table.notes.extend(constraints.load_doubts(table, demand, used))
    if len(depots) > 1:
        rows = ", ".join(map(str, table.row_numbers[depots[:5]]))
        unsupported.append(f"several depots (rows {rows}; --depot ID picks one)")
    draft = Draft(
        source=table.name,
        name=Path(title).stem,
        ids=tuple(ids),
        depot=depots[0] if depots else 0,
        points=points,
        metric=found.metric,
        geographic=found.metric is GREAT_CIRCLE,
        nominal=None if nominal is None else np.nan_to_num(nominal),
        notes=tuple(table.notes),
        unsupported=tuple(unsupported),
        other_ids=other_ids,
        names=_joined(table, details["names"]),
        addresses=_joined(table, details["addresses"]),
        cost_unit=_cost_unit(table, found),
        load_unit=load_unit,
        day=day,
    )
    if outside:
        draft = _with_depot(draft, outside, depot_at)
    axis_names = [table.header[axis] for axis in axes]
    trusted = beside.distances or "x" in beside.named or "y" in beside.named
    return replace(draft, notes=(*draft.notes, *positions.doubts(draft, axis_names, trusted)))


def _is_amount(table: Table, column: int) -> bool:
    return roles.holds_numbers(table, column) and UNSAVED not in table.texts(column)


def _ids(table: Table, column: int) -> list[str]:
    ids = [" ".join(label.split()) for label in table.labels(column)]
    rows: dict[str, int] = {}
    for row, label in enumerate(ids):
        if (first := rows.setdefault(label, row)) != row:
            cause = f"duplicate id {quote(label)}; it is also in row {table.row_numbers[first]}"
            if _DATED(table.header):
                cause += ". Past orders go in --history FILE, beside a table of customers"
            else:
                cause += ". If the rows are orders, name their day with --column date=NAME"
            raise table.error(row, column, cause)
    return ids


def _check_demands(table: Table, nominal: Floats, column: int, with_history: bool) -> None:
    for row in np.flatnonzero(nominal < 0)[:1]:
        raise table.error(row, column, f"a demand cannot be negative, and is {nominal[row]:g}")
    if with_history:
        return
    for row in np.flatnonzero(np.isnan(nominal))[:1]:
        raise table.error(row, column, "the cell is empty; write 0 for no demand")
    if column_key(table.header[column]) != "demand":
        table.notes.append(f"demand is the column {quote(table.header[column])}")


def called_depot(table: Table, ids: list[str]) -> list[int]:
    """The rows with that word as their id or else, unless all have it, in another column."""
    called = [row for row, label in enumerate(ids) if _DEPOT.fullmatch(column_key(label))]
    if not called:  # in a column of names or kinds, then
        called = [
            row
            for row, cells in enumerate(table.cells.tolist())
            if any(cell.casefold() in ("depot", "dépôt") for cell in cells)
        ]
    return called if len(called) < len(ids) else []


def _outside_depot(
    table: Table, ids: list[str], beside: Beside, named: str | None, at: tuple[float, float] | None
) -> str | None:
    """The id of a depot that has no row: it is at a given position, or in the distance table."""
    row = Labels(ids).find(named or "depot")
    if at is None:
        return named if named and row is None and beside.distances else None
    for row_there in [row] if row is not None else called_depot(table, ids)[:1]:
        raise InputError(
            f"{table.name}, row {table.row_numbers[row_there]}: {quote(ids[row_there])} is the "
            "depot, and --depot-at is for one that is not in the table; drop one of them"
        )
    return named or "depot"


def _with_depot(draft: Draft, label: str, at: tuple[float, float] | None) -> Draft:
    """Put a depot in front of the table's places."""
    points, note = None, f"the depot {quote(label)} has no position, so maps go by the distances"
    if at is not None:
        if draft.points is None:
            raise InputError(
                f"{draft.source}: --depot-at needs a table with positions; "
                "name the depot of the distance table with --depot ID"
            )
        if draft.geographic and (abs(at[0]) > 90 or abs(at[1]) > 180):
            raise InputError(f"--depot-at {at[0]:g},{at[1]:g} is no latitude and longitude")
        points, axes = np.vstack([at, draft.points]), "lat, lon" if draft.geographic else "x, y"
        note = f"the depot is at {axes} = {at[0]:.10g}, {at[1]:.10g}"
    service, windows = draft.day.service, draft.day.windows
    day = replace(
        draft.day,
        service=None if service is None else np.append(0.0, service),
        windows=None if windows is None else np.vstack([(0.0, np.inf), windows]),
    )
    return replace(
        draft,
        day=day,
        ids=(label, *draft.ids),
        points=points,
        geographic=draft.geographic and points is not None,
        nominal=None if draft.nominal is None else np.append(0.0, draft.nominal),
        other_ids={name: (label, *ids) for name, ids in draft.other_ids.items()},
        names=draft.names and ("", *draft.names),
        addresses=draft.addresses and ("", *draft.addresses),
        notes=(*draft.notes, note),
    )


def _depots(table: Table, ids: list[str], nominal: Floats | None, named: str | None) -> list[int]:
    if named is not None:
        row = Labels(ids).find(named)
        if row is None:
            raise InputError(
                f"{table.name}: --depot names {quote(named)}, but no row has that id; "
                "--depot-at gives the position of a depot that is not in the table"
            )
        return [row]
    if called := called_depot(table, ids):
        return called
    likely = [
        label
        for label, cells in zip(ids, table.cells.tolist(), strict=True)
        if any(len(cell) < 30 and roles.words(cell) & columns.DEPOT_WORDS for cell in cells)
    ]
    if nominal is not None and np.nan_to_num(nominal[0]) != 0:
        idle = [ids[row] for row in np.flatnonzero(np.nan_to_num(nominal) == 0)]
        raise InputError(
            f"{table.name}: no depot: no row is called depot, and the first row has a demand; "
            + depot_advice([label for label in idle if label in likely] or idle)
        )
    table.notes.append(f"the first row, {quote(ids[0])}, is the depot")
    if len(likely) == 1 and likely != ids[:1]:
        table.notes.append(
            warning(
                f"{table.name}: the first row is taken for the depot, but {listing(likely)} looks "
                f"like it; settle that with --depot {roles.pasted(likely[0])} or "
                f"--depot {roles.pasted(ids[0])}"
            )
        )
    return [0]


def depot_advice(idle: list[str]) -> str:
    """The way to the true depot, given the places that order nothing."""
    likely = [label for label in idle if roles.words(label) & columns.DEPOT_WORDS] or idle
    label = roles.pasted(likely[0]) if len(likely) == 1 else "ID"
    return f"name the depot with --depot {label}, or give its position with --depot-at A,B"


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


def _details(table: Table, used: list[int]) -> dict[str, list[int]]:
    """The column of names, and those that make up an address."""
    free = {at: roles.words(name) for at, name in enumerate(table.header) if at not in used}
    keys = {at: column_key(table.header[at]) for at in free}
    names = [at for name in columns.NAME for at in free if keys[at] == column_key(name)]
    address = [
        at
        for at, words in free.items()
        if (words & columns.ADDRESS_WORDS or keys[at] in columns.ADDRESS_WORDS)
        and not words & {"mail", "email", "ip", "web", "id"}
    ]
    return {"names": names[:1], "addresses": address}


def _joined(table: Table, group: list[int]) -> tuple[str, ...]:
    rows = table.cells[:, group].tolist() if group else []
    legible = ([c for c in row if c and c != UNSAVED and UNREADABLE not in c] for row in rows)
    return tuple(" ".join(", ".join(cells).split()) for cells in legible)


def _cost_unit(table: Table, found: PlaceColumns) -> str:
    if found.metric is GREAT_CIRCLE:
        return "km"
    return roles.unit_in(table.header[found.axes[0]], columns.COST_UNITS) if found.axes else ""
