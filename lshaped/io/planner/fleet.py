"""A table of vehicle types."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.io.tables.table import TableSource, names_score, read_table
from lshaped.io.text import listing, quote
from recourse import InputError

_TYPE = ("type", "vehicle type", "vehicle", "name", "id")
_REMARKS = names_score(("remarks", "remark", "notes", "note", "comment", "comments", "description"))
_NUMBERS = (
    (("capacity", "payload", "max load"), None),
    (("count", "number", "available", "vehicles", "quantity"), math.nan),
    (("fixed cost", "fixed", "vehicle cost", "cost per day", "daily cost"), 0.0),
    (("distance cost", "cost per km", "cost per mile", "variable cost", "unit distance cost"), 1.0),
)


def read_fleet(
    source: TableSource | Sequence[VehicleType] | None, encoding: str | None
) -> tuple[VehicleType, ...]:
    """Only remarks are passed over: a column that is misspelt would change the plan."""
    if source is None or isinstance(source, list | tuple):
        if source is not None and not (source and all(isinstance(v, VehicleType) for v in source)):
            raise InputError("a fleet is a table, or a list of VehicleType")
        return tuple(source or ())
    score = names_score([*_TYPE, *(name for names, _ in _NUMBERS for name in names)])
    table = read_table(source, score, encoding=encoding, name="the fleet")  # type: ignore[arg-type]
    kind, _ = table.require(*_TYPE), table.require(*_NUMBERS[0][0])
    found = [table.find(*names) for names, _ in _NUMBERS]
    others = [table.header[at] for at in table.filled_columns() if at not in (kind, *found)]
    if unknown := [name for name in others if not _REMARKS([name])]:
        raise table.header_error(
            f"unknown column {listing(unknown)}; a fleet has type and capacity, and may have "
            "count, fixed cost, distance cost and remarks"
        )
    values = [
        np.full(len(table), blank)
        if at is None
        else table.amounts([at], f"a {names[0]}", blank)[:, 0]
        for at, (names, blank) in zip(found, _NUMBERS, strict=True)
    ]
    fleet: list[VehicleType] = []
    for row, name in enumerate(table.labels(kind)):
        capacity, count, fixed, each = (float(column[row]) for column in values)
        if any(name == vehicle.name for vehicle in fleet):
            raise table.error(row, kind, f"the type {quote(name)} is listed twice")
        if count % 1 > 0:
            raise table.error(row, found[1] or 0, f"a count is a whole number, not {count:g}")
        if not capacity:
            raise table.error(row, found[0] or 0, "a capacity must be above 0")
        fleet.append(
            VehicleType(name, capacity, None if math.isnan(count) else int(count), fixed, each)
        )
    return tuple(fleet)
