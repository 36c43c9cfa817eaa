"""A customer table: a row per place, with its id, position and demand."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from lshaped.io.draft import Draft, Fleet, WorkingDay, check_size
from lshaped.io.metrics import GREAT_CIRCLE, PLANAR, Floats
from lshaped.io.options import InputOptions
from lshaped.io.places import with_place_options
from lshaped.io.planner import positions, windows
from lshaped.io.planner.days import Indices, first_days
from lshaped.io.planner.depots import Rows
from lshaped.io.planner.depots import depot_advice as depot_advice
from lshaped.io.planner.orders import places_of
from lshaped.io.planner.place_columns import axes, type_names, unique_columns
from lshaped.io.tables import columns, roles
from lshaped.io.tables.layout import Layout, Reading
from lshaped.io.tables.table import Table
from lshaped.io.text import UNREADABLE, UNSAVED, count, pasted, quote
from recourse import InputError

NO_DEPOT = "(no depot)"
"""Stands in for a depot that is not found, so that the other files can still be checked."""


def parse_customers(
    reading: Reading, layout: Layout, options: InputOptions, fleet: Fleet, title: str
) -> Draft:
    """Read the places. With a history, the demand column only helps to find the depot.

    A fault goes to the reading's problems, and leaves that part of the draft empty.
    """
    table, ids, place_of_row = places_of(layout, options)
    demands = deviation = points = None
    with reading.attempt():
        demands = _demands(layout, place_of_row, bool(options.histories))
    rows, depots = Rows(layout, table, ids, demands), [NO_DEPOT]
    with reading.attempt():
        depots = rows.depots(options, fleet.cells)
    trips = [*options.refill_ids, *options.unload_ids]
    absent = [*depots, *trips * (options.distances is not None)]
    outside = [label for label in dict.fromkeys(absent) if rows.labels.find(label) is None]
    check_size(len(table) + len(outside), table.name)
    needed, sites = np.ones(len(ids), bool), rows.labels.places([*depots, *trips])
    needed[rows.labels.places(options.leaving)] = False
    with reading.attempt():
        points = positions.read_points(
            layout, table, ids, needed, sites, options.distances is not None
        )
    needed[sites] = False
    if demands is not None and not options.histories:
        way = "the cell is empty; write 0 for no demand, or plan without it by --leave-out"
        loads, blank = layout.columns("demand", "further"), np.argwhere(np.isnan(demands) & needed)
        if faults := [(row, loads[at], f"{way} {pasted(ids[row])}") for at, row in blank]:
            reading.problems.append(str(table.errors(faults)))
    if "deviation" in layout:
        with reading.attempt():
            spreads = table.only(needed).amounts([layout["deviation"]], "a deviation")
            deviation = np.zeros(len(ids))
            deviation[needed] = spreads[:, 0]
    day = WorkingDay()
    with reading.attempt():
        day = windows.by_place(layout, windows.read_day(layout, options), place_of_row, ids)
        day = windows.at_sites(layout, day, ids, rows.labels.places(depots), sites)
    if options.depot is None and not set(depots) & set(outside):
        reading.guessed["depot"] = depots if depots[1:] else depots[0]
    geographic, load_unit = "lat" in layout and points is not None, ""
    if "demand" in layout and not options.histories:
        unit = roles.unit_in(layout.name("demand"), columns.LOAD_UNITS)
        load_unit = layout.measure("demand", unit)
    others = unique_columns(table, sorted([*layout.free(), *layout.columns("name", "address")]))
    every, front = (*outside, *ids), len(outside)

    def padded(values: Floats | None, usual: object = 0.0, axis: int = 0) -> Floats | None:
        return None if values is None else np.insert(values, [0] * front, usual, axis)  # type: ignore[call-overload]

    loaded = None if demands is None else padded(np.nan_to_num(demands), axis=1)
    draft = Draft(
        source=table.name,
        name=Path(title).stem,
        ids=every,
        depot=every.index(depots[0]),
        more_depots=tuple(map(every.index, depots[1:])),
        points=padded(points),
        metric=None if points is None else GREAT_CIRCLE if geographic else PLANAR,
        geographic=geographic,
        measures=tuple(options.capacities or fleet.measures),
        nominal=None if loaded is None else loaded[0],
        further=loaded[1:] if loaded is not None and len(loaded) > 1 else None,
        deviation=padded(deviation),
        id_name=layout.name("id"),
        other_ids={table.header[at]: (*outside, *table.texts(at)) for at in others},
        names=_joined(table, layout.columns("name"), front),
        addresses=_joined(table, layout.columns("address"), front),
        cost_unit="km" if geographic else _cost_unit(layout),
        load_unit=load_unit,
        day=replace(
            day,
            service=padded(day.service),
            loading=padded(day.service),
            windows=padded(day.windows, (0.0, np.inf)),
        ),
    )
    if outside:
        refused = depots == [NO_DEPOT] or (bool(reading.problems) and points is None)
        draft = _positioned(draft, outside, None if refused else options.position)
    with reading.attempt():
        draft = _with_terms(
            draft, layout, np.where(needed, np.arange(len(ids)) + front, -1)[place_of_row], fleet
        )
    draft = with_place_options(draft, options)
    if depots != [NO_DEPOT]:
        rows.doubt_customers(draft)
    axis_names = [table.header[axis] for axis in axes(layout)]
    trusted = options.distances is not None or layout.is_named("x") or layout.is_named("y")
    return replace(draft, notes=(*draft.notes, *positions.doubts(draft, axis_names, trusted)))


def _demands(layout: Layout, place_of_row: Indices, with_history: bool) -> Floats | None:
    """By measure and place, NaN where its cells are empty. Those of dated orders are a history."""
    table, loads = layout.table, layout.columns("demand", "further")
    if not loads or "date" in layout:
        return None
    if with_history and any(
        not roles.holds_numbers(table, at) or UNSAVED in table.texts(at) for at in loads
    ):
        layout.aside |= dict.fromkeys(loads, "the history gives the demand")
        for role in ("demand", "further"):
            layout.chosen.pop(role, None)
        return None
    values = table.amounts(loads, "a demand", np.nan, marked_like=axes(layout))
    return np.array([np.bincount(place_of_row, each) for each in values.T], np.float64)


def _positioned(draft: Draft, outside: list[str], at: tuple[float, float] | None) -> Draft:
    """For the places in front of the table's, of which the first may be ``at`` a position."""
    if at is not None and draft.points is None:
        raise InputError(
            f"{draft.source}: --depot-at needs a table with positions; "
            "name the depot of the distance table with --depot ID"
        )
    if at is not None and draft.geographic and (abs(at[0]) > 90 or abs(at[1]) > 180):
        raise InputError(f"--depot-at {at[0]:g},{at[1]:g} is no latitude and longitude")
    if at is None or draft.points is None or outside[1:]:
        label = outside[at is not None]
        what = "depot" if draft.ids.index(label) in draft.depots else "place"
        note = f"the {what} {quote(label)} has no position, so maps go by the distances"
        return replace(draft, points=None, geographic=False, notes=(*draft.notes, note))
    pair = "lat, lon" if draft.geographic else "x, y"
    note = f"the depot is at {pair} = {at[0]:.10g}, {at[1]:.10g}"
    return replace(draft, points=np.vstack([at, draft.points[1:]]), notes=(*draft.notes, note))


def _with_terms(draft: Draft, layout: Layout, customer_of_row: Indices, fleet: Fleet) -> Draft:
    """Each customer's vehicles, route and first day. A row that is no customer's has -1."""
    table, every = layout.table, range(len(draft.ids))

    def stated(role: str) -> dict[int, int]:
        """By customer, the row whose cell is filled."""
        found: dict[int, int] = {}
        column, texts = layout[role], table.cells[:, layout[role]]
        filled = (texts != "") & (texts != "-") & (customer_of_row >= 0)
        table.only(filled).labels(column)
        for row in np.flatnonzero(filled).tolist():
            if texts[first := found.setdefault(int(customer_of_row[row]), row)] != texts[row]:
                other = f"row {table.row_numbers[first]} has {quote(texts[first])}"
                raise table.error(row, column, f"{other} for the same customer; make them agree")
        return found

    if "vehicles" in layout:
        rows, column = stated("vehicles"), layout["vehicles"]
        access = {at: type_names(table.cells[row, column], fleet) for at, row in rows.items()}
        cells = {at: table.place(row, column) for at, row in rows.items()}
        draft = replace(draft, access=tuple(access.get(at, ()) for at in every), access_cells=cells)
    if "route" in layout and (rows := stated("route")):
        column = layout["route"]
        pins = {at: " ".join(table.cells[row, column].split()) for at, row in rows.items()}
        draft = replace(draft, pins=tuple(pins.get(at, "") for at in every))
        table.notes.append(
            f"{table.name}: with --start, {quote(layout.name('route'))} keeps "
            f"{count(len(pins), 'customer')} on their routes; "
            f"--ignore {pasted('customers.' + layout.name('route'))} frees them"
        )
    if "since" in layout and (rows := stated("since")):
        chosen = np.isin(np.arange(len(table)), list(rows.values()))
        days = first_days(table.only(chosen), layout["since"])
        ids = [draft.ids[at] for at in customer_of_row[chosen]]
        draft = replace(draft, since=dict(zip(ids, days, strict=True)))
    return draft


def _joined(table: Table, group: list[int], front: int) -> tuple[str, ...]:
    rows = [[]] * front + table.cells[:, group].tolist() if group else []
    legible = ([c for c in row if c and c != UNSAVED and UNREADABLE not in c] for row in rows)
    return tuple(" ".join(", ".join(cells).split()) for cells in legible)


def _cost_unit(layout: Layout) -> str:
    if "x" not in layout:
        return ""
    return layout.measure("x", roles.unit_in(layout.name("x"), columns.COST_UNITS))
