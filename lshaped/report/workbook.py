"""The workbook that a dispatcher sends on: summary, routes, stops, changes and driver sheets."""

from __future__ import annotations

import os

from lshaped.analysis import Sheet, simulate
from lshaped.analysis.columns import Column, Kind, filled, time_kind
from lshaped.analysis.days import usual_days
from lshaped.analysis.sheets import has_sheets, is_fixed, sheets_of
from lshaped.analysis.simulation import time_measures
from lshaped.analysis.tables import amount
from lshaped.analysis.wording import wording
from lshaped.core.evaluation import PlanLike, evaluate
from lshaped.core.instance import WARNING, Instance
from lshaped.core.model import Model
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.io.files import atomic_path
from lshaped.io.stops import visits
from lshaped.report import tables
from lshaped.report.spreadsheet import Book
from lshaped.report.summary import model_rows, verdict
from recourse.errors import InputError


def save_workbook(problem: Problem, result: PlanLike, path: str | os.PathLike[str]) -> None:
    """Write an ``.xlsx`` file, ready to print. Its sheet "Stops" reads back as a plan."""
    model, instance = Model(problem), problem.instance
    if not isinstance(result, Result):
        result = evaluate(problem, result)
    if not result.routes:
        raise InputError(f"cannot write {path}: the result has no plan")
    plan, book = tables.stated_plan(model, result), Book()
    timed = model.largest.can_drive and time_measures(model)
    days = simulate(problem, plan, usual_days(instance)) if timed else None
    heading = f"Route plan: {instance.name}" if instance.name else "Route plan"
    book.add_facts("Summary", heading, _summary(model, result))
    book.add_table("Routes", tables.route_columns(instance, result, days))
    book.add_table("Stops", _stop_columns(instance, result))
    if changes := tables.change_columns(instance, result):
        book.add_table("Changes", changes)
    else:
        cause = (
            "there is no start plan" if result.changes is None else "all is as in the start plan"
        )
        book.add_facts("Changes", "No changes", [("Why", cause)])
    for sheet in sheets_of(model, plan) if has_sheets(model) else ():
        name = f"Vehicle {sheet.route}" if problem.multi_trip else sheet.title
        book.add_table(name, sheet.columns(), sheet.title, sheet.instructions)
        if grids := _allocations(sheet):
            book.add_grids(f"Tables for {name[0].lower()}{name[1:]}", grids)
    with atomic_path(path) as temporary:
        temporary.write_bytes(book.content())


def _summary(model: Model, result: Result) -> list[tuple[str, object]]:
    instance = model.problem.instance
    unit = f" ({instance.cost_unit})" if instance.cost_unit else ""
    notes = dict.fromkeys([*instance.notes, *result.notes])
    rows: list[tuple[str, object]] = [
        ("Warning", note.removeprefix(WARNING)) for note in notes if note.startswith(WARNING)
    ]
    rows += [("Status", f"{result.status}. {verdict(result, instance)}")]
    rows += [("Broken rule", fault) for fault in result.violations]
    costs = {
        "Cost" if is_fixed(instance) else "Cost of an average day": result.objective,
        "Travel": result.travel_cost,
        "Extra trips": result.recourse_cost,
        "Vehicle costs": result.fixed_cost or None,
        "Added terms": result.extra_cost or None,
        "Forced trips, not counted": result.unplanned_recourse_cost,
        "No plan costs under": result.bound,
        "On new days, about": result.new_days and result.new_days["cost"],
        "On the held-out days": result.holdout and result.holdout["cost"],
    }
    rows += [(name + unit, cost) for name, cost in costs.items() if cost is not None]
    rows += [("Customers", instance.num_customers), ("Routes", len(result.routes))]
    rows += [("Shifts", result.routes[-1].shift)] * model.problem.multi_trip
    if result.changes is not None:
        kinds = tables.CHANGES | {"retimed": "Over an hour earlier or later"}
        rows += [(words, len(result.changes.get(kind, ()))) for kind, words in kinds.items()]
    rows += model_rows(model.problem, result)
    if not has_sheets(model):
        rows.append(("Driver sheets", f"none, since no driver can follow {model.policy.name}"))
    return rows + [("Note", note) for note in notes if not note.startswith(WARNING)]


def _stop_columns(instance: Instance, result: Result) -> list[Column]:
    rows, fixed, words = list(visits(instance, result)), is_fixed(instance), wording(instance)
    size = words.fixed_order if fixed else "Average order"
    kind: Kind = "amount" if fixed else "rough"
    skips = result.model.get("skip_absent")
    arrival = "Time with every stop" if skips else "Planned time"
    return filled(
        [
            Column("Route", "text", [row.route_name for row in rows]),
            Column("Stop", "amount", [row.stop for row in rows]),
            Column("Customer", "text", [row.place.id for row in rows]),
            Column("Name", "text", [row.place.name for row in rows]),
            Column("Address", "text", [row.place.address for row in rows]),
            Column("Vehicle", "text", [row.route.vehicle for row in rows]),
            Column("Depot", "text", [row.route.depot for row in rows]),
            Column("Shift", "amount", [row.route.shift for row in rows]),
            Column(arrival, time_kind(instance.minutes), [row.arrival for row in rows]),
            Column("Leg", "cost", [row.distance for row in rows], instance.cost_unit),
            Column(size, kind, [row.demand for row in rows], instance.load_unit),
            *(
                Column(size, kind, [row.further[each.name] for row in rows], each.name)
                for each in instance.measures
            ),
            Column("Extra trips to", "text", [row.extra_trips_to for row in rows]),
        ]
    )


def _allocations(sheet: Sheet) -> list[tuple[str, list[Column]]]:
    grids, corner = [], f"{sheet.words.load} \\ {sheet.words.order}"
    for stop in sheet.stops:
        if table := stop.allocation:
            given = zip(table.orders, zip(*table.amounts, strict=True), strict=True)
            columns = [Column(amount(order), "amount", amounts) for order, amounts in given]
            grids.append((sheet.caption(stop), [Column(corner, "amount", table.loads), *columns]))
    return grids
