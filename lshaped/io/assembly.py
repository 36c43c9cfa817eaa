"""From the files and the options to an instance, or to one refusal with all their problems."""

from __future__ import annotations

import logging
import os

from lshaped.core.instance import WARNING, Instance
from lshaped.core.new_days import no_estimate
from lshaped.core.vehicles import VehicleType
from lshaped.io.benchmarks.jabali import is_jabali, parse_jabali
from lshaped.io.benchmarks.solomon import is_solomon, parse_solomon
from lshaped.io.benchmarks.vrplib import parse_vrplib
from lshaped.io.benchmarks.vrplib_syntax import is_vrplib
from lshaped.io.draft import Draft, waive, warning
from lshaped.io.json.instance import parse_instance
from lshaped.io.json.values import is_json, parse_json
from lshaped.io.labels import Labels
from lshaped.io.matrix import distance_matrix
from lshaped.io.options import InputOptions
from lshaped.io.past_days import past_days, with_history
from lshaped.io.planner.customers import NO_DEPOT
from lshaped.io.planner.fleet import read_fleet
from lshaped.io.planner.history import History
from lshaped.io.planner.tables import PlannerFiles, with_distances
from lshaped.io.steps import capacity_doubts, demand_model, whole_steps
from lshaped.io.tables.layout import Reading
from lshaped.io.tables.overrules import option
from lshaped.io.tables.table import TableSource
from lshaped.io.tables.workbooks import is_workbook
from lshaped.io.text import Text, count, decode, listing, pasted, read_bytes
from lshaped.io.working_day import check_times, kept_day, with_fleet, with_times
from recourse.demand import ScenarioDemand
from recourse.errors import InputError

logger = logging.getLogger("lshaped")

SCENARIOS = 1000

_VRPLIB_SUFFIXES = (".vrp", ".svrp", ".tsp", ".atsp", ".vrptw")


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
            draft = with_history(draft, orders, options, notes)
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
    matrix, rounding = distance_matrix(draft, order, options.rounding, notes)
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
    record = reading.given.record() | options.record()
    record["no_order"] = draft.one_day and [draft.ids[place] for place in sorted(draft.left_out)]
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
            one_day=draft.one_day,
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
