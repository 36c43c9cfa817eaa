"""The tables that the report and the workbook share: routes, changes and further moves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from lshaped.analysis import Simulation
from lshaped.analysis.columns import Column, Kind, filled, time_kind
from lshaped.analysis.further_moves import further_moves
from lshaped.analysis.sheets import is_fixed
from lshaped.analysis.tables import figure
from lshaped.core import itinerary
from lshaped.core.evaluation import resolve_plan
from lshaped.core.instance import Instance
from lshaped.core.model import Model, Plan
from lshaped.core.named_route import NamedRoute
from lshaped.core.result import Result
from recourse.errors import InputError

CHANGES = {
    "moved": "Moved",
    "taken_over": "Taken over",
    "added": "New",
    "removed": "Removed",
    "no_order": "No order today",
}
_TIME_SHARES = {"overtime_share": "Days with overtime", "late_share": "Days late"}


def stated_plan(model: Model, result: Result) -> Plan:
    """A result's routes on its own vehicles, if it is a result of this model."""
    labels = [label._replace(free=False) for label in result.labels]
    plan = resolve_plan(model, map(NamedRoute, (each.customers for each in result.routes), labels))
    again, stated = model.plan_cost(plan), (result.objective or 0.0) - result.extra_cost
    slack = 1e-9 + 1e-11 * abs(result.extra_cost)
    if not math.isclose(again, stated, rel_tol=1e-6, abs_tol=slack):
        raise InputError(
            f"the result costs {figure(stated)}, but {figure(again)} under this problem; "
            "report on evaluate(problem, result) instead"
        )
    return plan


def route_columns(instance: Instance, result: Result, days: Simulation | None) -> list[Column]:
    """A row for each route. The chance of overflow comes last."""

    def column(head: str, kind: Kind, key: str, unit: str = "") -> Column:
        return Column(head, kind, [getattr(route, key) for route in result.routes], unit)

    routes, cost, fixed = result.routes, instance.cost_unit, is_fixed(instance)
    skips, load = result.model.get("skip_absent"), "Load" if fixed else "Average load"
    size: Kind = "amount" if fixed else "rough"
    further = [
        Column(load, size, [float(each.mean[list(r.nodes)].sum()) for r in routes], each.name)
        for each in instance.measures
    ]
    shares = [
        Column(head, "share", days.routes[name].tolist())
        for name, head in _TIME_SHARES.items()
        if days and name in days.routes
    ]
    duration = "Duration with every stop" if skips else "Planned duration"
    return filled(
        [
            Column("Route", "text", itinerary.route_names(result)),
            column("Shift", "amount", "shift"),
            column("Vehicle", "text", "vehicle"),
            column("Depot", "text", "depot"),
            Column("Stops", "amount", [len(route.customers) for route in routes]),
            column("Average route" if skips else "Planned route", "cost", "travel_cost", cost),
            column("Extra trips", "cost", "recourse_cost", cost),
            column(load, size, "expected_load", instance.load_unit),
            *further,
            column("Collective fill rate", "chance", "fill_rate"),
            *[column("Leaves", time_kind(instance.minutes), "departure")] * (not skips),
            column(duration, "rough", "duration", "min" if instance.minutes else ""),
            *shares,
            column("Chance of overflow", "chance", "overflow_probability"),
        ]
    )


def change_columns(instance: Instance, result: Result) -> list[Column]:
    """A row for each customer with any change. No columns if nobody has one."""
    changes = result.changes or {}
    names = zip(itinerary.route_names(result), result.routes, strict=True)
    now = {customer: name for name, route in names for customer in route.customers}
    before = {customer: name for name, ids in changes.get("start", {}).items() for customer in ids}
    times = {row["customer"]: row for row in changes.get("retimed", ())}
    kinds = changed_customers(changes)
    for customer, row in times.items():
        way = "later" if row["to"] > row["from"] else "earlier"
        kinds[customer] = f"{kinds.get(customer, 'Same route')}, over an hour {way}"
    kinds = dict(sorted(kinds.items(), key=lambda pair: pair[0] not in now))
    called = dict(zip(instance.ids, instance.names, strict=False))
    return filled(
        [
            Column("Customer", "text", list(kinds)),
            Column("Name", "text", list(map(called.get, kinds))),
            Column("Change", "text", list(kinds.values())),
            Column("Was on", "text", list(map(before.get, kinds))),
            Column("Now on", "text", list(map(now.get, kinds))),
            Column("Was at", "clock", [times.get(each, {}).get("from") for each in kinds]),
            Column("Now at", "clock", [times.get(each, {}).get("to") for each in kinds]),
        ]
    )


def changed_customers(changes: Mapping[str, Any]) -> dict[str, str]:
    """The words of ``CHANGES`` by id."""
    return {
        row if isinstance(row, str) else row["customer"]: words
        for kind, words in CHANGES.items()
        for row in changes.get(kind, ())
    }


def saving_columns(model: Model, result: Result, plan: Plan) -> list[Column] | None:
    """A row for each further move or swap. None where a user's callback may see them otherwise."""
    if result.changes is None or result.extensions.get("callbacks") or result.extra_cost:
        return None
    instance, tours = model.problem.instance, model.tours(plan)
    names = [trip.name for trip in model.trips(tours)]
    home = {customer: name for name, ids in result.changes["start"].items() for customer in ids}
    for row in result.changes["taken_over"]:
        del home[row["customer"]]
    away = {row["customer"] for row in result.changes["moved"]}
    steps, cost, rows = further_moves(model, tours), result.objective or 0.0, []
    for step in steps:
        parts = []
        for node, source, target in step.transfers:
            customer = instance.ids[node]
            parts.append(f"{customer} from route {names[source]} to {names[target]}")
            away.discard(customer)
            if home.get(customer, names[target]) != names[target]:
                away.add(customer)
        cost -= step.saving
        rows.append((", and ".join(parts), step.saving, cost, len(away)))
    heads: list[tuple[str, Kind, str]] = [
        ("Next, move", "text", ""),
        ("Saves", "cost", instance.cost_unit),
        ("The plan then costs", "cost", instance.cost_unit),
        ("Moves in all", "amount", ""),
    ]
    columns = zip(heads, zip(*rows, strict=True), strict=False)
    return [Column(head, kind, values, unit) for (head, kind, unit), values in columns]
