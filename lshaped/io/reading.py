"""``read``: recognise a file by its content, apply the options, and make an instance."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence

import numpy as np

from lshaped.core.instance import MAX_DISTANCE, WARNING, Instance
from lshaped.core.vehicles import VehicleType
from lshaped.io.benchmarks.solomon import is_solomon, parse_solomon
from lshaped.io.benchmarks.vrplib import parse_vrplib
from lshaped.io.benchmarks.vrplib_syntax import is_vrplib
from lshaped.io.draft import Draft, waive, warning
from lshaped.io.json.instance import parse_instance
from lshaped.io.json.values import is_json, parse_json
from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats, round_distances
from lshaped.io.numerals import plain_number
from lshaped.io.past_days import DayOptions, past_days, with_history
from lshaped.io.planner.days import History
from lshaped.io.planner.fleet import read_fleet
from lshaped.io.planner.tables import PlannerFiles
from lshaped.io.steps import capacity_doubts, demand_model, whole_steps
from lshaped.io.tables.grids import cell_text
from lshaped.io.tables.roles import ColumnNames, NamedColumns
from lshaped.io.tables.table import TableFile, TableSource
from lshaped.io.tables.workbooks import is_workbook
from lshaped.io.text import Text, count, decode, quote, read_bytes
from lshaped.io.working_day import kept_day, with_fleet, with_times
from recourse.demand import ScenarioDemand
from recourse.errors import InputError, check_count, check_number

logger = logging.getLogger("lshaped")

SCENARIOS = 1000

_VRPLIB_SUFFIXES = (".vrp", ".svrp", ".tsp", ".atsp", ".vrptw")
_CLOSED_ROAD = 100  # times the median distance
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
    column: ColumnNames | None = None,
    depot_at: Sequence[float] | str | None = None,
    weekdays: str | Sequence[str] | None = None,
    keep_empty_days: bool = False,
    scenarios: int | None = None,
    cost_unit: str | None = None,
    load_unit: str | None = None,
    collect: bool = False,
    times: TableSource | None = None,
    speed: float | None = None,
    fleet: TableSource | Sequence[VehicleType] | None = None,
) -> Instance:
    """Read a VRPLIB, ``.svrp`` or JSON instance, or a table of customers or of orders.

    A table is a CSV file, a workbook or a DataFrame. Whatever had to be assumed is in the
    instance's ``notes``, and doubts are also logged as warnings.

    Parameters
    ----------
    demand
        A family such as ``"poisson"`` or ``"triangular:3"``; or with a history, ``"fitted"``
        for scenarios from a model fitted to it, or ``"empirical"`` for each customer's own
        histogram. The default is what the file holds, else Poisson.
    history
        A table of past orders. Each day is a scenario, unless ``demand`` is given.
    distances
        A square table or a list of pairs, in place of the file's distances.
    capacity
        In the file's units, in place of the file's capacity.
    unit
        Count demand in steps of this size. Demands that must be whole are then rounded to steps;
        without it, a fractional one is an error.
    rounding
        ``"nearest"``, ``"none"``, or ``"dimacs"`` for one decimal cut off. The default is what the
        VRPLIB distance type prescribes, and none for tables and explicit matrices.
    depot
        The id of the depot.
    holdout
        The share of the history's last days to keep out of planning. Results report on them.
    ignore_unsupported
        Warn of constraints that are not modelled instead of refusing them, and drop the file's time
        windows, duration limit, vehicle costs and fleet too.
    encoding
        For text files that are not Unicode, such as ``"cp1250"``.
    column
        The names of columns by their role, such as ``{"id": "Branch"}``.
    depot_at
        The position of a depot that is not in the table: latitude and longitude, or x and y.
    weekdays
        The days of the history to use, such as ``"mon-fri"`` or ``"mon,thu"``.
    keep_empty_days
        Count the days of the history on which nobody ordered.
    scenarios
        How many to draw for ``demand="fitted"``. The default is 1,000.
    cost_unit, load_unit
        Labels for reports. The default is a unit in a column's name.
    collect
        Let reports and sheets speak of collecting and unloading.
    times, speed
        Travel times, as a table like ``distances`` or as distance per hour. With a speed or with
        clock times, all times are minutes. With neither, time equals distance.
    fleet
        A table of vehicle types, or a list of them, in place of ``capacity``.
    """
    if rounding not in (None, "nearest", "none", "dimacs"):
        raise InputError(f"rounding must be 'nearest', 'none' or 'dimacs', not {rounding!r}")
    if demand is not None and not isinstance(demand, str):
        raise InputError("demand names a family, such as 'poisson'; Instance takes a demand model")
    if unit is not None:
        unit = check_number("the unit", unit, strict=True)
    if capacity is not None:
        capacity = check_number("the capacity", capacity, strict=True)
    family = None if demand is None else demand.strip().lower()
    if scenarios is not None and family != "fitted":
        raise InputError("--scenarios N is the number that --demand fitted draws; give that too")
    drawn = check_count("the number of scenarios", SCENARIOS if scenarios is None else scenarios)
    days, position = DayOptions.of(weekdays, keep_empty_days, holdout), _position(depot_at)
    files = PlannerFiles(
        NamedColumns(column),
        None if history is None else TableFile(history, encoding=encoding, name="the history"),
        None if distances is None else _matrix_file(distances, encoding, "distance"),
        None if times is None else _matrix_file(times, encoding, "time"),
        ignore_unsupported,
    )
    named_depot = None if depot is None else cell_text(depot).strip()
    vehicles = read_fleet(fleet, encoding)
    sized = capacity is not None or fleet is not None
    draft, orders = _draft(source, files, named_depot, position, unit, sized, encoding)
    notes = [*draft.notes, *waive(draft.unsupported, draft.source, ignore_unsupported)]
    day = kept_day(draft, ignore_unsupported, notes)
    day, capacity = with_fleet(draft, day, vehicles, capacity, notes)
    unit = unit or draft.unit
    draft = with_history(draft, files.orders(draft) if files.history else orders, days, notes)
    model = demand_model(draft, family, unit, capacity, notes)
    held_out = _held_out(draft, unit, notes)
    if capacity is None:
        raise InputError(
            f"{draft.source}: no vehicle capacity is stated; give it with --capacity Q"
        )
    for size in [vehicle.capacity for vehicle in day.fleet] or [capacity]:
        notes += capacity_doubts(size, unit)
    table = files.travel_times(draft) if files.times else None
    if files.distances:
        draft = files.with_distances(draft)
        notes += draft.notes
    files.named.check_found(
        [draft.source, *(f.name for f in (files.history, files.distances) if f)]
    )
    order = [draft.depot, *draft.customers]
    matrix, rounding = _distances(draft, order, rounding, notes)
    day = with_times(draft, day, order, matrix, table, speed, rounding, notes)
    past = past_days(draft, model, family, unit)
    if family == "fitted":
        from recourse.fitted import fitted_demand

        assert past is not None
        model = fitted_demand(past, matrix, drawn)
        fitted = count(len(past.weights), "day")
        notes.append(f"{count(drawn, 'scenario')} drawn from a model fitted to {fitted}")
    coordinates = None
    if draft.points is not None:
        points = draft.metric.positions(draft.points) if draft.metric else draft.points
        coordinates = points[order][:, [1, 0] if draft.geographic else [0, 1]]
    own_unit = "" if any(vehicle.distance_cost != 1 for vehicle in day.fleet) else draft.cost_unit
    reading = {
        "column": files.named.names,
        "depot_at": position and list(position),
        "speed": speed and float(speed),
        "times": files.times and files.times.name,
        "scenarios": family == "fitted" and drawn,
    }
    try:
        instance = Instance(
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
            history=past,
            names=[draft.names[place] for place in order if draft.names],
            addresses=[draft.addresses[place] for place in order if draft.addresses],
            cost_unit=own_unit if cost_unit is None else str(cost_unit).strip(),
            load_unit=draft.load_unit if load_unit is None else str(load_unit).strip(),
            collect=bool(collect or draft.collect),
            reading={name: value for name, value in (reading | days.record()).items() if value},
            times=day.times,
            service=None if day.service is None else day.service[order],
            windows=None if day.windows is None else day.windows[order],
            minutes=day.minutes,
            max_duration=day.max_duration,
            vehicle_cost=day.vehicle_cost,
            fleet=day.fleet,
        )
    except InputError as error:
        raise InputError(f"{draft.source}: {error}") from None
    for note in instance.notes:
        if note.startswith(WARNING):
            logger.warning(note.removeprefix(WARNING))
    return instance


def _position(given: Sequence[float] | str | None) -> tuple[float, float] | None:
    if given is None:
        return None
    parts = given.split(",") if isinstance(given, str) else np.ravel(given).tolist()
    values = [plain_number(str(part).strip()) for part in parts]
    if len(values) != 2 or values[0] is None or values[1] is None:
        raise InputError(f"--depot-at takes two numbers, such as 48.1,11.5, not {quote(given)}")
    return values[0], values[1]


def _matrix_file(source: TableSource, encoding: str | None, kind: str) -> TableFile:
    if isinstance(source, np.ndarray) and source.ndim == 2:
        rows = (",".join(map(cell_text, row)) for row in source.tolist())
        return TableFile(Text(f"the {kind}s", "\n".join(rows) + "\n"), name=f"the {kind}s")
    return TableFile(source, encoding=encoding, name=f"the {kind} table")


def _held_out(draft: Draft, unit: float | None, notes: list[str]) -> ScenarioDemand | None:
    if draft.held_out is None:
        return None
    own: list[str] = []
    steps = whole_steps(draft, draft.held_out, unit, own)
    notes += [note if note.startswith(WARNING) else f"held-out days: {note}" for note in own]
    return ScenarioDemand(steps, draft.held_out_weights, days=draft.held_out_days)


def _draft(
    source: TableSource,
    files: PlannerFiles,
    depot: str | None,
    depot_at: tuple[float, float] | None,
    unit: float | None,
    has_capacity: bool,
    encoding: str | None,
) -> tuple[Draft, History | None]:
    """The places, and their orders if the source lists those."""
    name = "the customer table"
    content: TableSource | Text | bytes = source
    if isinstance(source, str | os.PathLike):
        name, data = str(source), read_bytes(source)
        content = data if is_workbook(data) else decode(data, name, encoding)
        del data
    draft = _instance_file(content, depot, unit) if isinstance(content, Text) else None
    if draft is None:
        return files.customers(TableFile(content, name=name), depot, depot_at, has_capacity)
    if depot_at is not None:
        raise InputError(f"{name}: this format has its own depot; drop --depot-at")
    return draft, None


def _instance_file(content: Text, depot: str | None, unit: float | None) -> Draft | None:
    """None if the text is in no instance format, and so may be a table."""
    name = content.name
    if is_json(content):
        draft = parse_instance(parse_json(content), unit, content.notes)
    elif is_solomon(content):
        draft = parse_solomon(content)
    elif is_vrplib(content) or name.lower().endswith(_VRPLIB_SUFFIXES):
        return parse_vrplib(content, depot)
    elif name.lower().endswith(".sol"):
        raise InputError(f"{name}: this is a plan, not an instance; the instance comes first")
    else:
        return None
    if depot is not None and Labels(draft.ids).find(depot) != 0:
        raise InputError(f"{name}: in this format the depot is the first place; drop --depot")
    return draft


def _distances(
    draft: Draft, order: list[int], rounding: str | None, notes: list[str]
) -> tuple[Floats, str]:
    """The matrix with the depot first, and the name of its rounding."""
    if draft.matrix is not None:
        matrix = draft.matrix[np.ix_(order, order)] if draft.depot else draft.matrix
        if rounding not in ("nearest", "dimacs"):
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
    if rounding not in ("none", "dimacs") and draft.scale != 1:
        notes.append(
            f"SCALE : {draft.scale:g} rounds distances to multiples of {1 / draft.scale:g}"
        )
    usual = exact <= _CLOSED_ROAD * np.median(exact[exact > 0]) if exact.any() else exact == 0
    change = np.abs(sample - exact)[usual].sum() / (exact[usual].sum() or 1.0)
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
