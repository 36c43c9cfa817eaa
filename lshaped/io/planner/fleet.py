"""A table of vehicle types."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.io.tables import roles
from lshaped.io.tables.layout import Layout, Reading
from lshaped.io.tables.table import TableFile, TableSource, names_score
from lshaped.io.text import listing, quote
from recourse import InputError

_TYPE = ("type", "vehicle type", "vehicle", "name", "id", "vehicle id", "truck", "truck id")
_REMARKS = names_score(("remarks", "remark", "notes", "note", "comment", "comments", "description"))
_NUMBERS = {
    "capacity": (("capacity", "payload", "max load", "vehicle capacity"), None),
    "count": (("count", "number", "available", "vehicles", "quantity"), math.nan),
    "fixed-cost": (("fixed cost", "fixed", "vehicle cost", "cost per day", "daily cost"), 0.0),
    "distance-cost": (
        ("distance cost", "cost per km", "cost per mile", "variable cost", "unit distance cost"),
        1.0,
    ),
}
_WORDS = {
    "capacity": {"capacity", "cap", "payload", "load", "weight", "volume", "kg", "pallets"},
    "count": {"count", "number", "num", "available", "quantity"},
    "fixed-cost": {"fixed", "day", "daily"},
    "distance-cost": {"km", "mile", "variable"},
}


def read_fleet(
    reading: Reading, source: TableSource | Sequence[VehicleType] | None, lenient: bool
) -> tuple[VehicleType, ...]:
    """Unless ``lenient``, only remarks are passed over: a misspelt column would change the plan."""
    if source is None or isinstance(source, list | tuple):
        if source is not None and not (source and all(isinstance(v, VehicleType) for v in source)):
            raise InputError("a fleet is a table, or a list of VehicleType")
        return tuple(source or ())
    layout = _layout(reading, reading.open("fleet", source, "the fleet"), lenient)  # type: ignore[arg-type]
    table = layout.table
    values = [
        table.amounts([layout[role]], f"a {names[0]}", blank)[:, 0]
        if role in layout
        else np.full(len(table), blank)
        for role, (names, blank) in _NUMBERS.items()
    ]
    fleet: dict[str, VehicleType] = {}
    for row, name in enumerate(table.labels(layout["type"])):
        capacity, count, fixed, each = (float(column[row]) for column in values)
        if name in fleet and "count" not in layout:  # a row for each vehicle
            count = (fleet[name].count or 1) + 1
        if name in fleet and ("count" in layout or (capacity, fixed, each) != _terms(fleet[name])):
            cause = f"the type {quote(name)} is listed twice; --column type=# numbers the rows"
            raise table.error(row, layout["type"], cause)
        if count % 1 > 0:
            raise table.error(row, layout["count"], f"a count is a whole number, not {count:g}")
        if not capacity:
            raise table.error(row, layout["capacity"], "a capacity must be above 0")
        number = None if math.isnan(count) else int(count)
        fleet[name] = VehicleType(name, capacity, number, fixed, each)
    if len(fleet) < len(table):
        fleet = {name: replace(each, count=each.count or 1) for name, each in fleet.items()}
        layout.warn("a type comes in several rows, so each row is taken for one vehicle")
    elif "count" not in layout and len({each.capacity for each in fleet.values()}) < len(fleet):
        layout.warn(
            "there is no count, so each row is a type with any number of vehicles; "
            "--column count=1 makes each row one vehicle"
        )
    reading.notes += layout.finish()
    return tuple(fleet.values())


def _terms(vehicle: VehicleType) -> tuple[float, float, float]:
    return vehicle.capacity, vehicle.fixed_cost, vehicle.distance_cost


def _layout(reading: Reading, file: TableFile, lenient: bool) -> Layout:
    usual = names_score([*_TYPE, *(name for names, _ in _NUMBERS.values() for name in names)])
    table = file.table(lambda row: usual(row) + 2 * reading.given.count(row, "fleet", _NUMBERS))
    layout = reading.lay_out(file, table, "a row for each type of vehicle")
    for role in ("type", *_NUMBERS):
        layout.take_named(role)
    for role, (names, _) in {"type": (_TYPE, None), **_NUMBERS}.items():
        if role not in layout:
            layout.find(role, names)
    unknown = [at for at in layout.free() if table.header[at] and not _REMARKS([table.header[at]])]
    hints: dict[str, int] = {}
    for role in (role for role in _NUMBERS if role not in layout):
        fitting = roles.worded(
            table, _WORDS[role], [at for at in unknown if at not in hints.values()]
        )
        hints |= {role: fitting[0]} if fitting else {}
    if "type" not in layout:
        layout.number_rows("type", "no column names the types, so the rows are numbered")
    named = [layout.either(role, [column]) for role, column in hints.items()]
    ways = " ".join([*named, layout.ignoring(at for at in unknown if at not in hints.values())])
    columns = (
        "a fleet has type and capacity, and may have count, fixed-cost, distance-cost and remarks. "
        f"Name a column's role or ignore it, as in: {ways.strip()}"
    )
    if "capacity" not in layout:
        raise layout.missing(["capacity"], {}, *[columns.replace("a", "A", 1)] * bool(unknown))
    listed = listing([table.header[column] for column in unknown], most=None)
    if unknown and not lenient:
        raise table.header_error(f"unknown column {listed}; {columns}")
    if unknown:
        layout.warn(f"ignoring the column {listed}; {columns}")
    return layout
