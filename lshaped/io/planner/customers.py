"""A customer table: a row per place, with its id, position and demand."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from lshaped.io.draft import Draft, WorkingDay, check_size, warning
from lshaped.io.labels import Labels
from lshaped.io.metrics import GREAT_CIRCLE, PLANAR, Floats
from lshaped.io.options import InputOptions
from lshaped.io.planner import positions, windows
from lshaped.io.planner.days import Indices
from lshaped.io.planner.orders import places_of
from lshaped.io.planner.place_columns import axes, unique_columns
from lshaped.io.tables import columns, roles
from lshaped.io.tables.layout import Layout, Reading
from lshaped.io.tables.table import Table, column_key
from lshaped.io.text import UNREADABLE, UNSAVED, listing, pasted, quote
from recourse import InputError

_DEPOT = re.compile(r"depot\d*")
NO_DEPOT = "(no depot)"
"""Stands in for a depot that is not found, so that the other files can still be checked."""


def parse_customers(reading: Reading, layout: Layout, options: InputOptions, title: str) -> Draft:
    """Read the places. With a history, the demand column only helps to find the depot.

    A fault goes to the reading's problems, and leaves that part of the draft empty.
    """
    table, ids, place_of_row = places_of(layout, options)
    left_out = frozenset(at for at in map(Labels(ids).find, options.leaving) if at is not None)
    nominal = deviation = points = None
    with reading.attempt():
        nominal = _demands(layout, place_of_row, bool(options.histories))
    outside, depots = NO_DEPOT, []
    with reading.attempt():
        found = _outside_depot(table, ids, options)
        depots = [] if found else _depots(layout, table, ids, nominal, options.depot_id, left_out)
        outside = found or ""
    check_size(len(table) + bool(outside), table.name)
    needed = np.array([place not in left_out for place in range(len(ids))])
    with reading.attempt():
        points = positions.read_points(
            layout, table, ids, needed, (*depots, -1)[0], options.distances is not None
        )
    needed[depots[:1]] = False
    if nominal is not None and not options.histories:
        way = "the cell is empty; write 0 for no demand, or plan without it by --leave-out"
        if blank := np.flatnonzero(np.isnan(nominal) & needed).tolist():
            faults = [(row, layout["demand"], f"{way} {pasted(ids[row])}") for row in blank]
            reading.problems.append(str(table.errors(faults)))
    if "deviation" in layout:
        with reading.attempt():
            deviation = np.zeros(len(ids))
            deviation[needed] = table.only(needed).amounts([layout["deviation"]], "a deviation")[
                :, 0
            ]
    day = WorkingDay()
    with reading.attempt():
        day = windows.by_place(layout, windows.read_day(layout, options), place_of_row, ids)
        day = windows.around_depot(layout, day, ids, depots[0]) if depots else day
    if depots and options.depot is None:
        reading.guessed["depot"] = ids[depots[0]]
    rows = ", ".join(map(str, table.row_numbers[depots[:5]]))
    several = f"several depots (rows {rows}; --depot ID picks one)"
    geographic, load_unit = "lat" in layout and points is not None, ""
    if "demand" in layout and not options.histories:
        load_unit = layout.measure(
            "demand", roles.unit_in(layout.name("demand"), columns.LOAD_UNITS)
        )
    others = sorted([*layout.free(), *layout.columns("name", "address")])
    draft = Draft(
        source=table.name,
        name=Path(title).stem,
        ids=tuple(ids),
        depot=depots[0] if depots else 0,
        points=points,
        metric=None if points is None else GREAT_CIRCLE if geographic else PLANAR,
        geographic=geographic,
        nominal=None if nominal is None else np.nan_to_num(nominal),
        deviation=deviation,
        unsupported=(several,) * (len(depots) > 1),
        id_name=layout.name("id"),
        other_ids={
            table.header[at]: tuple(table.texts(at)) for at in unique_columns(table, others)
        },
        names=_joined(table, layout.columns("name")),
        addresses=_joined(table, layout.columns("address")),
        cost_unit="km" if geographic else _cost_unit(layout),
        load_unit=load_unit,
        day=day,
    )
    if outside:
        refused = outside == NO_DEPOT or (bool(reading.problems) and points is None)
        draft = _with_depot(draft, outside, None if refused else options.position)
    draft = draft.without(options.leaving)
    axis_names = [table.header[axis] for axis in axes(layout)]
    trusted = options.distances is not None or layout.is_named("x") or layout.is_named("y")
    return replace(draft, notes=(*draft.notes, *positions.doubts(draft, axis_names, trusted)))


def _demands(layout: Layout, place_of_row: Indices, with_history: bool) -> Floats | None:
    """Each place's, NaN where its cells are empty. Those of dated orders are a history."""
    table, column = layout.table, layout.get("demand")
    if column is None or "date" in layout:
        return None
    if with_history and (not roles.holds_numbers(table, column) or UNSAVED in table.texts(column)):
        layout.aside[layout.chosen.pop("demand").columns[0]] = "the history gives the demand"
        return None
    values = table.amounts([column], "a demand", np.nan, marked_like=axes(layout))[:, 0]
    totals = np.bincount(place_of_row, np.nan_to_num(values)).astype(np.float64)
    totals[place_of_row[np.isnan(values)]] = np.nan
    return totals


def _called_depot(table: Table, ids: list[str]) -> list[int]:
    """The rows with that word as their id or else, unless all have it, in another column."""
    called = [row for row, label in enumerate(ids) if _DEPOT.fullmatch(column_key(label))]
    if not called:  # in a column of names or kinds, then
        called = [
            row
            for row, cells in enumerate(table.cells.tolist())
            if any(cell.casefold() in ("depot", "dépôt") for cell in cells)
        ]
    return called if len(called) < len(ids) else []


def _outside_depot(table: Table, ids: list[str], options: InputOptions) -> str | None:
    """The id of a depot that has no row: it is at a given position, or in the distance table."""
    named = options.depot_id
    row = Labels(ids).find(named or "depot")
    if options.position is None:
        return named if named and row is None and options.distances is not None else None
    for row_there in [row] if row is not None else _called_depot(table, ids)[:1]:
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
        deviation=None if draft.deviation is None else np.append(0.0, draft.deviation),
        other_ids={name: (label, *ids) for name, ids in draft.other_ids.items()},
        names=draft.names and ("", *draft.names),
        addresses=draft.addresses and ("", *draft.addresses),
        notes=(*draft.notes, note),
    )


def _depots(
    layout: Layout,
    table: Table,
    ids: list[str],
    nominal: Floats | None,
    named: str | None,
    left_out: frozenset[int],
) -> list[int]:
    if named is not None:
        row = Labels(ids).find(named)
        if row is None:
            raise InputError(
                f"{table.name}: --depot names {quote(named)}, but no row has that id; "
                "--depot-at gives the position of a depot that is not in the table"
            )
        return [row]
    if called := [row for row in _called_depot(table, ids) if row not in left_out]:
        return called
    likely = [
        label
        for label, cells in zip(ids, table.cells.tolist(), strict=True)
        if any(len(cell) < 30 and roles.words(cell) & columns.DEPOT_WORDS for cell in cells)
    ]
    if "date" in layout:
        raise InputError(f"{table.name}: this lists orders, and no depot; {depot_advice([])}")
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
                f"like it; settle that with --depot {pasted(likely[0])} or "
                f"--depot {pasted(ids[0])}"
            )
        )
    return [0]


def depot_advice(idle: list[str]) -> str:
    """The way to the true depot, given the places that order nothing."""
    likely = [label for label in idle if roles.words(label) & columns.DEPOT_WORDS] or idle
    label = pasted(likely[0]) if len(likely) == 1 else "ID"
    return f"name the depot with --depot {label}, or give its position with --depot-at A,B"


def _joined(table: Table, group: list[int]) -> tuple[str, ...]:
    rows = table.cells[:, group].tolist() if group else []
    legible = ([c for c in row if c and c != UNSAVED and UNREADABLE not in c] for row in rows)
    return tuple(" ".join(", ".join(cells).split()) for cells in legible)


def _cost_unit(layout: Layout) -> str:
    if "x" not in layout:
        return ""
    return layout.measure("x", roles.unit_in(layout.name("x"), columns.COST_UNITS))
