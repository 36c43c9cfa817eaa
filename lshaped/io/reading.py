"""``read``: recognise a file by its content, apply the options, and make an instance."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from lshaped.core.instance import MAX_DISTANCE, Instance
from lshaped.io.benchmarks.solomon import is_solomon, parse_solomon
from lshaped.io.benchmarks.vrplib import parse_vrplib
from lshaped.io.benchmarks.vrplib_syntax import is_vrplib
from lshaped.io.draft import Draft, check_most, waive, warning
from lshaped.io.json.instance import parse_instance
from lshaped.io.json.values import is_json, parse_json
from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats, round_distances
from lshaped.io.planner.customers import customer_header, parse_customers
from lshaped.io.planner.distance_table import read_distances
from lshaped.io.planner.history import read_history
from lshaped.io.steps import demand_model, whole_steps
from lshaped.io.tables import columns
from lshaped.io.tables.grids import cell_text, is_workbook
from lshaped.io.tables.table import TableSource, read_table
from lshaped.io.text import Text, count, decode, quote, read_bytes
from recourse.demand import ScenarioDemand
from recourse.errors import InputError, check_number

_VRPLIB_SUFFIXES = (".vrp", ".svrp", ".tsp", ".atsp", ".vrptw")
_DISTORTION = 0.05  # rounding may move the average distance by this share without a warning


def read(
    source: TableSource,
    *,
    demand: str | None = None,
    history: TableSource | None = None,
    distances: TableSource | None = None,
    capacity: float | None = None,
    unit: float | None = None,
    rounding: str | None = None,
    depot: str | int | None = None,
    holdout: float | None = None,
    ignore_unsupported: bool = False,
    encoding: str | None = None,
) -> Instance:
    """Read a VRPLIB, ``.svrp`` or JSON instance, or a customer table (CSV, XLSX, DataFrame).

    Whatever had to be assumed is in the instance's ``notes``.

    Parameters
    ----------
    demand
        A family such as ``"poisson"`` or ``"triangular:3"``, or ``"empirical"`` for each
        customer's own histogram. The default is what the file holds, else Poisson.
    history
        A table of past orders, wide or long. Each day is a scenario, unless ``demand`` is given.
    distances
        A square table with ids on both edges, in place of the file's distances.
    capacity
        In the file's units, in place of the file's capacity.
    unit
        Count demand in steps of this size. Demands that must be whole are then rounded to steps;
        without it, a fractional one is an error.
    rounding
        ``"nearest"`` or ``"none"``. The default is what the VRPLIB distance type prescribes,
        and none for tables and explicit matrices.
    depot
        The id of the depot.
    holdout
        The share of the history's last days to keep out of planning. Results report on them.
    ignore_unsupported
        Warn of constraints that are not modelled, such as time windows, instead of refusing.
    encoding
        For text files that are not Unicode, such as ``"cp1250"``.
    """
    if rounding not in (None, "nearest", "none"):
        raise InputError(f"rounding must be 'nearest' or 'none', not {rounding!r}")
    if demand is not None and not isinstance(demand, str):
        raise InputError("demand names a family, such as 'poisson'; Instance takes a demand model")
    if unit is not None:
        unit = check_number("the unit", unit, strict=True)
    if capacity is not None:
        capacity = check_number("the capacity", capacity, strict=True)
    if holdout is not None:
        check_number("the share to hold out (--holdout)", holdout, 0, 1, strict=True)
        if history is None:
            raise InputError("--holdout keeps the last days of a history out; give --history FILE")

    named_depot = None if depot is None else cell_text(depot).strip()
    draft = _draft(source, named_depot, unit, history is not None, encoding)
    notes = [*draft.notes, *waive(draft.unsupported, draft.source, ignore_unsupported)]
    unit = unit or draft.unit
    if history is not None:
        draft = _with_history(draft, history, holdout, encoding, notes)
    elif draft.nominal is not None and draft.nominal[draft.depot]:
        notes.append(warning(f"the depot's demand of {draft.nominal[draft.depot]:g} is not used"))
    if draft.scenarios is not None and draft.scenarios[:, draft.depot].any():
        raise InputError(
            f"{draft.source}: the depot {quote(draft.ids[draft.depot])} has demand in a scenario"
        )
    capacity = capacity or draft.capacity
    model = demand_model(draft, demand, unit, capacity, notes)
    held_out = None
    if draft.held_out is not None:
        held_notes: list[str] = []
        held_out = ScenarioDemand(
            whole_steps(draft, draft.held_out, unit, held_notes), draft.held_out_weights
        )
        notes += [f"held-out days: {note}" for note in held_notes]
    if capacity is None:
        raise InputError(
            f"{draft.source}: no vehicle capacity is stated; give it with --capacity Q"
        )
    if distances is not None:
        matrix, table_notes = read_distances(distances, draft.ids, encoding)
        notes += table_notes
        draft = replace(draft, matrix=matrix, rounded="none", scale=1.0)
    order = [draft.depot, *draft.customers]
    matrix, rounding = _distances(draft, order, rounding, notes)
    coordinates = None
    if draft.points is not None:
        coordinates = draft.points[order][:, [1, 0] if draft.geographic else [0, 1]]
    try:
        return Instance(
            matrix,
            model,
            capacity,
            ids=[draft.ids[place] for place in order],
            coordinates=coordinates,
            geographic=draft.geographic,
            unit=unit or 1.0,
            name=draft.name,
            rounding=rounding,
            holdout=held_out,
            notes=list(dict.fromkeys(notes)),
        )
    except InputError as error:
        raise InputError(f"{draft.source}: {error}") from None


def _draft(
    source: TableSource,
    depot: str | None,
    unit: float | None,
    with_history: bool,
    encoding: str | None,
) -> Draft:
    name = "the customer table"
    content: TableSource | Text | bytes = source
    if isinstance(source, str | os.PathLike):
        name, data = str(source), read_bytes(source)
        content = data if is_workbook(data) else decode(data, name, encoding)
        del data
    if isinstance(content, Text):
        draft = None
        if is_json(content):
            draft = parse_instance(parse_json(content), unit, content.notes)
        elif is_solomon(content):
            draft = parse_solomon(content)
        elif is_vrplib(content) or name.lower().endswith(_VRPLIB_SUFFIXES):
            return parse_vrplib(content, depot)
        elif name.lower().endswith(".sol"):
            raise InputError(f"{name}: this is a plan, not an instance; the instance comes first")
        if draft is not None:
            if depot is not None and Labels(draft.ids).find(depot) != 0:
                raise InputError(
                    f"{name}: in this format the depot is the first place; drop --depot"
                )
            return draft
    table = read_table(content, customer_header, name=name, check_rows=check_most)
    if hasattr(content, "rename_axis") and table.find(*columns.ID) is None:
        table = read_table(content.rename_axis("id"), customer_header, name=name)  # the index
    if not customer_header(table.header):
        raise table.header_error(
            "not a VRPLIB or JSON instance, and no header of a customer table was found; "
            "it needs the columns id, x and y (or lat and lon), and demand"
        )
    title = name if isinstance(content, Text | bytes) else "customers"
    return parse_customers(table, title, depot, with_history)


def _with_history(
    draft: Draft, source: TableSource, holdout: float | None, encoding: str | None, notes: list[str]
) -> Draft:
    history = read_history(source, draft.ids, draft.depot, encoding)
    notes += history.notes
    if draft.nominal is not None or draft.scenarios is not None:
        notes.append(f"the history replaces the demands in {draft.source}")
    planned, held_out = history.demands, None
    if holdout is not None:
        planned, held_out = history.split(holdout)
        notes.append(
            f"planning on the first {count(len(planned), 'day')}, "
            f"with the last {len(held_out):,} held out"
            + (f", from {history.days[len(planned)]} on" if history.days else "")
        )
    return replace(
        draft,
        demand_source=history.source,
        scenarios=planned,
        held_out=held_out,
        nominal=None,
        weights=None,
        held_out_weights=None,
        model=None,
    )


def _distances(
    draft: Draft, order: list[int], rounding: str | None, notes: list[str]
) -> tuple[Floats, str]:
    """The matrix with the depot first, and the name of its rounding."""
    if draft.matrix is not None:
        matrix = draft.matrix[np.ix_(order, order)] if draft.depot else draft.matrix
        if rounding != "nearest":
            return matrix, draft.rounded
    elif draft.metric is not None and draft.points is not None:
        if np.abs(draft.points).max() > MAX_DISTANCE:
            raise InputError(f"{draft.source}: a coordinate is over the limit of {MAX_DISTANCE:g}")
        matrix = draft.metric.matrix(draft.points[order])
        rounding = rounding or draft.metric.rounding
        if draft.metric.name != "EUC_2D":
            notes.append(f"distances: {draft.metric.name}")
    else:
        raise InputError(
            f"{draft.source}: there are neither coordinates (x and y, or lat and lon) nor "
            "distances; add them, or give a table with --distances FILE"
        )
    sample = matrix[:: max(1, len(matrix) // 100)]
    exact = sample.copy()
    round_distances(matrix, rounding, draft.scale)
    if rounding != "none" and draft.scale != 1:
        notes.append(
            f"SCALE : {draft.scale:g} rounds distances to multiples of {1 / draft.scale:g}"
        )
    change = np.abs(sample - exact).sum() / (exact.sum() or 1.0)
    if change > _DISTORTION:
        message = f"rounding changes the distances by {change:.0%}; use --rounding none"
        if draft.matrix is None and _may_be_degrees(draft):
            message += (
                ". If the coordinates are degrees, a customer table with the columns lat and lon "
                "gives kilometres"
            )
        notes.append(warning(message))
    return matrix, {"next": "up"}.get(rounding, rounding)


def _may_be_degrees(draft: Draft) -> bool:
    points = draft.points
    if points is None or draft.geographic:
        return False
    return bool(np.abs(points).max() <= 180 and (points != np.round(points)).any())
