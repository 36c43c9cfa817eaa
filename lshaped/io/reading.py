"""``read``: recognise a file by its content, apply the options, and make an instance."""

from __future__ import annotations

import dataclasses
import logging
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from lshaped.core.instance import MAX_DISTANCE, WARNING, Instance
from lshaped.core.new_days import no_estimate
from lshaped.core.problem import Problem
from lshaped.core.vehicles import VehicleType
from lshaped.io.benchmarks.jabali import is_jabali, parse_jabali
from lshaped.io.benchmarks.solomon import is_solomon, parse_solomon
from lshaped.io.benchmarks.vrplib import parse_vrplib
from lshaped.io.benchmarks.vrplib_syntax import is_vrplib
from lshaped.io.draft import Draft, waive, warning
from lshaped.io.json.instance import parse_instance
from lshaped.io.json.values import is_json, parse_json
from lshaped.io.labels import Labels
from lshaped.io.metrics import Floats, round_distances
from lshaped.io.options import InputOptions
from lshaped.io.past_days import DayOptions, past_days, with_history
from lshaped.io.planner.customers import NO_DEPOT
from lshaped.io.planner.days import History
from lshaped.io.planner.fleet import read_fleet
from lshaped.io.planner.tables import PlannerFiles, with_distances
from lshaped.io.settings import SEARCH, as_list, load_settings, overridden
from lshaped.io.steps import capacity_doubts, demand_model, whole_steps
from lshaped.io.tables.layout import Reading
from lshaped.io.tables.overrules import Names, Overrules, option
from lshaped.io.tables.table import TableSource
from lshaped.io.tables.workbooks import is_workbook
from lshaped.io.text import FilePath, Text, count, decode, listing, pasted, read_bytes
from lshaped.io.working_day import check_times, kept_day, with_fleet, with_times
from recourse.demand import ScenarioDemand
from recourse.errors import InputError

logger = logging.getLogger("lshaped")

SCENARIOS = 1000

_VRPLIB_SUFFIXES = (".vrp", ".svrp", ".tsp", ".atsp", ".vrptw")
_CLOSED_ROAD = 100  # times the median distance
_DISTORTION = 0.05  # rounding may move the average distance by this share without a warning


def read(
    source: TableSource,
    *,
    demand: str | None = None,
    history: TableSource | Sequence[TableSource] | None = None,
    distances: TableSource | None = None,
    capacity: float | None = None,
    unit: float | None = None,
    rounding: str | None = None,
    depot: str | int | None = None,
    holdout: float | None = None,
    ignore_unsupported: bool = False,
    encoding: str | None = None,
    column: Names | None = None,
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
    sheet: Names | None = None,
    ignore: str | Sequence[str] | None = None,
    leave_out: str | int | Sequence[str | int] | None = None,
    drop_unknown: bool = False,
    time_unit: str | None = None,
    settings: FilePath | None = None,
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
        One or more tables of past orders. Each day is a scenario, unless ``demand`` is given.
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
    sheet
        The sheets of workbooks by their role, such as ``{"times": "Minutes"}``.
    ignore
        Columns that are known and not needed.
    leave_out
        The ids of places that are not planned, and whose orders do not count.
    drop_unknown
        Leave out the orders with an unknown customer or no amount.
    time_unit
        ``"s"``, ``"min"`` or ``"h"``: that of ``times``, and of plain numbers in time columns.
    settings
        A TOML file of options, as ``lshaped check --write`` makes. The keywords override it.
    """
    given = {name: value for name, value in locals().items() if name != "source"}
    notes: list[str] = []
    if settings is not None:
        stated = {name: v for name, v in given.items() if v is not None and v is not False}
        given = overridden(_saved(settings, notes), stated)
    options = InputOptions(**given)
    reading = Reading(Overrules(options.column, options.sheet, options.ignore), options.encoding)
    reading.notes += notes
    return read_instance(source, options, reading)


def _saved(path: FilePath, notes: list[str]) -> dict[str, Any]:
    """The input options of a settings file. A warning names the others."""
    own = {field.name: field for field in dataclasses.fields(InputOptions)}
    model = [field.name for field in dataclasses.fields(Problem) if field.name != "instance"]
    saved = load_settings(path, [*own, *model, "fill_rate_model", *SEARCH])
    if others := listing([name for name in saved if name not in own], most=None):
        notes.append(
            warning(f"{path}: read does not apply {others}; give them to Problem or solve")
        )
    for name, value in (pair for pair in saved.items() if pair[0] in own):
        if (own[name].default is False) != isinstance(value, bool):
            raise InputError(f"{path}: {name} cannot be {value!r}")
    texts = {
        n: ",".join(map(str, as_list(saved[n]))) for n in ("encoding", "weekdays") if n in saved
    }
    return {name: value for name, value in saved.items() if name in own} | texts


def read_instance(source: TableSource, options: InputOptions, reading: Reading) -> Instance:
    """`read`, which leaves in ``reading`` how it took each table, whether or not it is refused."""
    try:
        with reading.attempt():
            instance = _instance(source, options, reading)
        reading.refuse_problems()
    except InputError as error:
        raise InputError(f"{error}{_other_sheets(reading)}") from None
    for note in instance.notes:
        if note.startswith(WARNING):
            logger.warning(note.removeprefix(WARNING))
    return instance


def _other_sheets(reading: Reading) -> str:
    """A fault in one table may come from taking the wrong sheet for another."""
    return "".join(
        f"\n{layout.table.name} was taken for the {kind}; {option(kind, 'NAME', 'sheet')} picks "
        f"another of {listing(list(layout.table.sheets), 12)}"
        for (kind, _), layout in reading.layouts.items()
        if len(layout.table.sheets) > 1
        and not (kind in reading.given.sheets or layout.table.rivals)
    )


def _instance(source: TableSource, options: InputOptions, reading: Reading) -> Instance:
    """Each file is tried, so that one refusal has the problems of them all."""
    days = DayOptions.of(options.weekdays, options.keep_empty_days, options.holdout)
    family, lenient, notes = options.family, options.ignore_unsupported, reading.notes
    files, vehicles = PlannerFiles(reading, options), tuple[VehicleType, ...]()
    with reading.attempt():
        vehicles = read_fleet(reading, options.fleet, lenient)
    draft, orders = _draft(source, files)
    notes += draft.notes
    with reading.attempt():
        notes += waive(draft.unsupported, draft.source, lenient)
    day, capacity, unit = kept_day(draft, lenient, notes), None, options.unit or draft.unit
    with reading.attempt():
        check_times(day, options)
    with reading.attempt():
        day, capacity = with_fleet(draft, day, vehicles, options.capacity, notes)
    orders = files.orders(draft) if files.histories else orders
    if (
        orders is not None
        or (draft.nominal is not None and not files.histories)
        or not reading.problems
    ):
        with reading.attempt():
            draft = with_history(draft, orders, days, notes)
            model = demand_model(draft, family, unit, capacity, notes)
            held_out = _held_out(draft, unit, notes)
    asked = options.capacity is not None or options.fleet is not None
    if not (capacity or asked or any("--capacity" in problem for problem in reading.problems)):
        fault = "no vehicle capacity is stated; give it with --capacity Q"
        reading.problems.append(f"{draft.source}: {fault}")
    table = None
    if draft.ids[draft.depot] != NO_DEPOT:
        with reading.attempt():
            table = files.matrix("times", draft)
        with reading.attempt():
            if found := files.matrix("distances", draft):
                draft = with_distances(draft, found, notes)
    reading.refuse_problems()
    assert capacity is not None
    _check_met(draft, options, reading, orders is not None)
    for size in [vehicle.capacity for vehicle in day.fleet] or [capacity]:
        notes += capacity_doubts(size, unit)
    order, drawn = [draft.depot, *draft.customers], int(options.scenarios or SCENARIOS)
    matrix, rounding = _distances(draft, order, options.rounding, notes)
    day = with_times(draft, day, matrix, table, options, rounding, notes)
    if table and day.minutes and not (table.unit or options.time_unit):
        reading.guessed["time_unit"] = "min"
    past = past_days(draft, model, family, unit)
    if past is not None and (reason := no_estimate(past)):
        notes.append(warning(f"{draft.demand_source or draft.source}: {reason}"))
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
    record = reading.given.record() | options.record() | days.record()
    record |= {"scenarios": family == "fitted" and drawn, "clock_times": bool(day.clock_cell)}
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
            history=past,
            names=[draft.names[place] for place in order if draft.names],
            addresses=[draft.addresses[place] for place in order if draft.addresses],
            cost_unit=str(own_unit if options.cost_unit is None else options.cost_unit).strip(),
            load_unit=str(
                draft.load_unit if options.load_unit is None else options.load_unit
            ).strip(),
            collect=bool(options.collect or draft.collect),
            reading={name: value for name, value in record.items() if value},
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


def _check_met(draft: Draft, options: InputOptions, reading: Reading, has_orders: bool) -> None:
    """No option may be without effect in silence."""
    labels = Labels(draft.ids)
    for label in reading.given.unmet("leave-out", options.leaving):
        if labels.find(label) is None:
            fault = f"{labels.unknown(label)}, in {draft.source} and in any history"
            if options.settings is None:  # which may well outlive a customer
                raise InputError(f"--leave-out {pasted(label)}: {fault}")
            reading.notes.append(warning(f"--leave-out {pasted(label)}: {fault}"))
    if options.drop_unknown and not has_orders:
        reading.notes.append("--drop-unknown is for orders, and there are none")
    if not reading.plan_follows:
        reading.notes += reading.check_met()


def _held_out(draft: Draft, unit: float | None, notes: list[str]) -> ScenarioDemand | None:
    if draft.held_out is None:
        return None
    own: list[str] = []
    steps = whole_steps(draft, draft.held_out, unit, own)
    notes += [note if note.startswith(WARNING) else f"held-out days: {note}" for note in own]
    return ScenarioDemand(steps, draft.held_out_weights, days=draft.held_out_days)


def _draft(source: TableSource, files: PlannerFiles) -> tuple[Draft, History | None]:
    """The places, and their orders if the source lists those."""
    options = files.options
    name = "the customer table"
    content: TableSource | Text | bytes = source
    if isinstance(source, str | os.PathLike):
        name, data = str(source), read_bytes(source)
        content = data if is_workbook(data) else decode(data, name, options.encoding)
        del data
    draft = (
        _instance_file(content, options.depot_id, options.unit)
        if isinstance(content, Text)
        else None
    )
    if draft is None:
        return files.customers(files.reading.open("customers", content, name))
    if options.depot_at is not None:
        raise InputError(f"{name}: this format has its own depot; drop --depot-at")
    return draft.without(options.leaving), None


def _instance_file(content: Text, depot: str | None, unit: float | None) -> Draft | None:
    """None if the text is in no instance format, and so may be a table."""
    name = content.name
    if is_json(content):
        draft = parse_instance(parse_json(content), unit, content.notes)
    elif is_solomon(content):
        draft = parse_solomon(content)
    elif is_jabali(content):
        draft = parse_jabali(content)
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
        matrix = (
            draft.matrix[np.ix_(order, order)] if draft.depot or draft.left_out else draft.matrix
        )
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
