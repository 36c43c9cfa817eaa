"""A result as files: JSON, a CVRPLIB ``.sol`` file, and a CSV table with a row per stop."""

from __future__ import annotations

import csv
import io
import json
import logging
from typing import TYPE_CHECKING, Any

from lshaped.core.result import Result
from lshaped.io.files import write_text
from lshaped.io.json.values import parse_json
from lshaped.io.numerals import plain_number
from lshaped.io.stops import Visit, visits
from lshaped.io.text import FilePath, read_text
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.core.instance import Instance

logger = logging.getLogger("lshaped")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROUTE_NUMBERS = ("travel_cost", "recourse_cost", "expected_load", "overflow_probability")


def write_result(result: Result, path: FilePath) -> None:
    """Write the result file, whatever the status."""
    write_text(path, json.dumps(result.to_dict(), indent=2, default=repr) + "\n")


def read_result(path: FilePath) -> Result:
    """Read what `write_result` wrote."""
    root = parse_json(read_text(path))
    root.check_format()
    costs = ("travel_cost", "recourse_cost", "fixed_cost", "extra_cost")
    for key in ("objective", "bound", *costs, "seconds"):
        if number := root.get(key):
            root.value[key] = number.number(signed=True)
    records = ("model", "options", "versions", "cuts", "statistics", "extensions")
    for key in ("holdout", "new_days", *records):
        if (member := root.get(key)) and not isinstance(member.value, dict):
            raise member.expected("an object")
    for route in root["routes"].items():
        customers = [customer.label() for customer in route["customers"].items()]
        nodes = [int(node) for node in route["nodes"].numbers(len(customers), "customer")]
        numbers = {key: route[key].number(signed=True) for key in _ROUTE_NUMBERS}
        route.value.update(numbers, customers=customers, nodes=nodes)
    try:
        return Result.from_dict(root.value)
    except InputError as error:
        raise root.error(str(error)) from None


def write_sol(result: Result, path: FilePath) -> None:
    """Write the routes as CVRPLIB does: customers numbered from 1, and the cost last."""
    if result.objective is None:
        raise InputError(f"cannot write {path}: the result has no plan")
    lines = [
        f"Route #{number}: {' '.join(map(str, route.nodes))}"
        for number, route in enumerate(result.routes, start=1)
    ]
    write_text(path, "\n".join([*lines, f"Cost {result.objective:.12g}", ""]))
    labels = list(enumerate(result.labels, 1))
    stated = {
        "names": any(label.name not in (None, str(number)) for number, label in labels),
        "vehicle types": any(label.vehicle and not label.free for _, label in labels),
        "depots": any(label.depot for _, label in labels),
        "shifts": any(label.shift for _, label in labels),
    }
    if lost := [what for what, is_there in stated.items() if is_there]:
        logger.warning(
            f"{path} lacks the routes' {' and '.join(lost)}, which a .sol file cannot hold; "
            "--json, --csv and --xlsx keep them"
        )


def write_stops(instance: Instance, result: Result, path: FilePath) -> None:
    """Write a row per stop, in driving order. `read_plan` reads it back."""
    rows = [_stop_row(instance, visit) for visit in visits(instance, result)]
    filled = (key for row in rows for key, value in row.items() if value is not None)
    columns = list(dict.fromkeys(["route", "stop", "customer", *filled]))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row[key]) for key in columns] for row in rows)
    content = text.getvalue()
    # Excel shows accents rightly only after a byte-order mark.
    write_text(path, content, "utf-8" if content.isascii() else "utf-8-sig")


def _stop_row(instance: Instance, visit: Visit) -> dict[str, Any]:
    route, axes = visit.route, ("lon", "lat") if instance.geographic else ("x", "y")
    return {
        "route": visit.route_name,
        "stop": visit.stop,
        "customer": visit.place.id,
        **dict(zip(axes, visit.place.position or (), strict=False)),
        "expected_demand": visit.demand,
        "cumulative_demand": visit.cumulative,
        "distance_from_previous": visit.distance,
        **{f"route_{name}": getattr(route, name) for name in _ROUTE_NUMBERS},
        "name": visit.place.name if instance.names else None,
        "address": visit.place.address if instance.addresses else None,
        "vehicle": route.vehicle,
        "arrival": visit.arrival,
        "depot": route.depot,
        "shift": route.shift,
        "extra_trips_to": visit.extra_trips_to,
        **{f"expected_demand_{name}": amount for name, amount in visit.further.items()},
    }


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    return spreadsheet_safe(value) if isinstance(value, str) else f"{value:.10g}"


def spreadsheet_safe(text: str) -> str:
    """Text for a CSV cell: an apostrophe keeps a spreadsheet from running it as a formula."""
    if text.lstrip(" ").startswith(_FORMULA_STARTS) and plain_number(text) is None:
        return "'" + text
    return text
