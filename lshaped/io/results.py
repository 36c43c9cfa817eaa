"""A result as files: JSON, a CVRPLIB ``.sol`` file, and a CSV table with a row per stop."""

from __future__ import annotations

import csv
import io
import json
from typing import TYPE_CHECKING

from lshaped.core.result import Result
from lshaped.io.files import write_text
from lshaped.io.json.values import parse_json
from lshaped.io.numerals import plain_number
from lshaped.io.text import FilePath, read_text
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.core.instance import Instance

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


def write_stops(instance: Instance, result: Result, path: FilePath) -> None:
    """Write a row per stop, in driving order. `read_plan` reads it back."""
    axes = ["lon", "lat"] if instance.geographic else ["x", "y"]
    located = instance.coordinates is not None
    details = {"name": instance.names, "address": instance.addresses}
    details = {column: texts for column, texts in details.items() if texts}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        ["route", "stop", "customer", *(axes if located else ()), "expected_demand"]
        + ["cumulative_demand", "distance_from_previous"]
        + [f"route_{name}" for name in _ROUTE_NUMBERS]
        + list(details)
        + ["vehicle"] * any(route.vehicle for route in result.routes)
        + ["arrival"] * any(route.arrivals for route in result.routes)
    )
    for number, route in enumerate(result.routes, start=1):
        totals = [getattr(route, name) for name in _ROUTE_NUMBERS]
        previous, load = 0, 0.0
        for stop, node in enumerate(route.nodes, start=1):
            demand = instance.demand.mean[node] * instance.unit
            load += demand
            point = () if instance.coordinates is None else instance.coordinates[node]
            values = [*point, demand, load, instance.distances[previous, node], *totals]
            customer = spreadsheet_safe(instance.ids[node])
            about = [spreadsheet_safe(texts[node]) for texts in details.values()]
            about += [spreadsheet_safe(route.vehicle)] if route.vehicle else []
            about += [f"{route.arrivals[stop - 1]:.10g}"] if route.arrivals else []
            writer.writerow([number, stop, customer, *(f"{v:.10g}" for v in values), *about])
            previous = node
    content = text.getvalue()
    # Excel shows accents rightly only after a byte-order mark.
    write_text(path, content, "utf-8" if content.isascii() else "utf-8-sig")


def spreadsheet_safe(text: str) -> str:
    """Text for a CSV cell: an apostrophe keeps a spreadsheet from running it as a formula."""
    if text.lstrip(" ").startswith(_FORMULA_STARTS) and plain_number(text) is None:
        return "'" + text
    return text
