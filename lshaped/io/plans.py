"""Reading a plan: a CVRPLIB ``.sol`` file, a JSON result, or a table with a row per stop."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lshaped.io.json.values import Node, is_json, parse_json
from lshaped.io.labels import Labels, loose
from lshaped.io.numerals import plain_number
from lshaped.io.tables import columns
from lshaped.io.tables.table import Table, TableSource, names_score, read_table
from lshaped.io.tables.workbooks import is_workbook
from lshaped.io.text import Text, decode, quote, read_bytes
from recourse import InputError

if TYPE_CHECKING:
    from lshaped.core.instance import Instance

# Published files have lost the R of "Route", so any word will do before a "#".
_ROUTE = re.compile(
    r"(?:(?:route|vehicle|tour)\s*#?\s*\d*|[a-z]*\s*#\s*\d+)\s*:(.*)", re.IGNORECASE
)
_REMARK = re.compile(r"#.*|eof|[a-z][a-z_ ]*(:.*|\s\S+)", re.IGNORECASE)
_ROUTE_COLUMN = ("route", "route id", "route no", "route number", "vehicle", "tour", "truck")
_ORDER_COLUMN = ("stop", "position", "sequence", "stop no", "stop number")
_CUSTOMER_COLUMN = tuple(name for name in columns.CUSTOMER if not name.startswith("stop"))


class _Stop(NamedTuple):
    node: int
    label: str
    place: str


def read_plan(
    source: TableSource, instance: Instance, *, encoding: str | None = None
) -> list[list[int]]:
    """Read routes as lists of node numbers, in driving order and without the depot.

    A ``.sol`` file numbers the customers from 1; JSON and tables name them by id. An unknown or
    repeated customer is an error. A customer left out is not: `evaluate` reports it.
    """
    name = "the plan"
    content: TableSource | Text | bytes = source
    if isinstance(source, str | os.PathLike):
        name, data = str(source), read_bytes(source)
        content = data if is_workbook(data) else decode(data, name, encoding)
    labels = Labels(instance.ids)
    if isinstance(content, Text) and is_json(content):
        routes = _from_json(parse_json(content), labels)
    elif isinstance(content, Text) and _is_sol(content):
        routes = _from_sol(content, len(instance.ids) - 1)
    else:
        score = names_score(_ROUTE_COLUMN + _CUSTOMER_COLUMN)
        routes = _from_table(read_table(content, score, name=name), labels)
    return _checked(routes, name)


def _checked(routes: list[list[_Stop]], name: str) -> list[list[int]]:
    seen: dict[int, _Stop] = {}
    plan = []
    for route in routes:
        for position, stop in enumerate(route):
            if stop.node == 0 and 0 < position < len(route) - 1:
                raise InputError(f"{stop.place}: the depot is inside a route; make it two routes")
            if stop.node and (first := seen.setdefault(stop.node, stop)) is not stop:
                where = first.place.removeprefix(f"{name}, ")
                raise InputError(
                    f"{stop.place}: customer {quote(stop.label)} is visited twice (also {where})"
                )
        if customers := [stop.node for stop in route if stop.node]:
            plan.append(customers)
    if not plan:
        raise InputError(f"{name}: the file holds no route")
    return plan


def _sol_lines(text: Text) -> list[str]:
    return [line.strip(' \t",;') for line in text.content.split("\n")]


def _is_sol(text: Text) -> bool:
    return text.name.lower().endswith((".sol", ".opt")) or any(
        map(_ROUTE.fullmatch, _sol_lines(text))
    )


def _from_sol(text: Text, customers: int) -> list[list[_Stop]]:
    routes = []
    for number, line in enumerate(_sol_lines(text), start=1):
        place = f"{text.name}, line {number}"
        found = _ROUTE.fullmatch(line)
        if found is None:
            if line and (not _REMARK.fullmatch(line) or re.match(r"route\b", line, re.IGNORECASE)):
                raise InputError(
                    f"{place}: expected a line like 'Route #1: 3 1', not {quote(line)}"
                )
            continue
        route = []
        for word in re.findall(r'[^\s,;"]+', found[1]):
            value = plain_number(word)
            if value is None or not value.is_integer() or not 0 <= value <= customers:
                raise InputError(
                    f"{place}: unknown customer {quote(word)}; a .sol file numbers the customers "
                    f"from 1 to {customers}, whatever their ids"
                )
            route.append(_Stop(int(value), word, place))
        routes.append(route)
    return routes


def _named(label: str, place: str, labels: Labels) -> _Stop:
    node = labels.find(label)
    if node is None:
        raise InputError(f"{place}: {labels.unknown(label)}")
    return _Stop(node, label, place)


def _from_json(root: Node, labels: Labels) -> list[list[_Stop]]:
    """A result, or just its routes, each of which may be just a list of ids."""
    if isinstance(root.value, dict):
        root.check_format(required=False)
        root = root["routes"]
    routes = []
    for route in root.items():
        stops = route["customers"] if isinstance(route.value, dict) else route
        routes.append([_named(stop.label(), stop.place, labels) for stop in stops.items()])
    return routes


def _from_table(table: Table, labels: Labels) -> list[list[_Stop]]:
    """Stops in the order of their numbers if they have any, else in the order of the rows."""
    if table.find(*_ROUTE_COLUMN) is None:
        raise InputError(
            f"{table.name}: not a plan; expected lines like 'Route #1: 3 1', a JSON result, "
            "or a table with the columns route and customer"
        )
    names = list(map(loose, table.labels(table.require(*_ROUTE_COLUMN))))
    customer = table.require(*_CUSTOMER_COLUMN)
    ids = table.labels(customer)
    order = table.find(*_ORDER_COLUMN)
    positions = np.arange(len(table)) if order is None else table.numbers([order])[:, 0]
    routes: dict[str, dict[float, _Stop]] = {name: {} for name in names}
    for row in np.argsort(positions, kind="stable"):
        stops = routes[names[row]]
        if order is not None and positions[row] in stops:
            raise table.error(row, order, f"route {quote(names[row])} has this stop number twice")
        stops[positions[row]] = _named(ids[row], table.place(row, customer), labels)
    return [list(stops.values()) for stops in routes.values()]
