"""The times and the fleet of a VRPLIB file, the latter in PyVRP's dialect."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.io.benchmarks.vrplib_syntax import Document, Section
from lshaped.io.draft import WorkingDay
from lshaped.io.metrics import Floats
from recourse import InputError

_DURATIONS = {
    "DISTANCE": "a route-length limit",
    **dict.fromkeys(
        ("DURATION", "MAX_DURATION", "VEHICLES_MAX_DURATION"), "a route-duration limit"
    ),
}
_FLEET_SECTIONS = {
    "CAPACITY_SECTION": "a mixed fleet",
    "VEHICLES_FIXED_COST_SECTION": "a fixed cost per vehicle",
    "VEHICLES_UNIT_DISTANCE_COST_SECTION": "a distance cost per vehicle",
}


def working_day(
    document: Document, capacity: float | None, rows: Callable[[Section, int], Floats], places: int
) -> tuple[WorkingDay, float | None]:
    """Pop them from the document, and give them with the capacity that all vehicles have.

    ``rows`` reads so many numbers for each node of a section.
    """
    waivable, limits, windows = [], [], None
    for key, words in _DURATIONS.items():
        if limit := _amount(document, key):  # 0 is written for "none"
            limits.append(limit)
            waivable.append(f"{words} ({key} : {limit:g})")
    if cost := _amount(document, "VEHICLES_FIXED_COST"):
        waivable.append(f"a fixed cost per vehicle (VEHICLES_FIXED_COST : {cost:g})")
    for name in ("TIME_WINDOW_SECTION", "TIME_WINDOWS_SECTION"):
        if section := document.sections.pop(name, None):
            windows = np.where(np.isnan(stated := rows(section, 2)), (0.0, np.inf), stated)
            waivable.append(f"time windows ({name}, line {section.heading.number})")
    each = _amount(document, "SERVICE_TIME")
    service = np.full(places, each) if each else None
    if section := document.sections.pop("SERVICE_TIME_SECTION", None):
        service = np.where(np.isnan(stated := rows(section, 1)[:, 0]), each or np.nan, stated)
    fleet, capacity = _fleet(document, capacity, waivable)
    longest = min(limits, default=None)
    day = WorkingDay(None, service, windows, False, longest, cost, fleet, tuple(waivable))
    return day, capacity


def _amount(document: Document, key: str) -> float:
    line = document.keys.pop(key, None)
    return float(line.values([line.text], key)[0]) if line else 0.0


def _fleet(
    document: Document, capacity: float | None, waivable: list[str]
) -> tuple[tuple[VehicleType, ...], float | None]:
    """Each section has a line per vehicle. Those that are alike make a type."""
    columns, found = [], {}
    for name in _FLEET_SECTIONS:
        if section := document.sections.pop(name, None):
            found[name] = section
        lines = section.lines if section else []
        # The number follows the vehicle's own, if the line has that.
        columns.append([float(x.values(x.text.split()[:2][-1:], name)[0]) for x in lines])
    if len(set(columns[0])) == 1:
        if capacity not in (None, columns[0][0]):
            raise found["CAPACITY_SECTION"].heading.error(
                f"CAPACITY_SECTION gives every vehicle {columns[0][0]:g}, but CAPACITY is "
                f"{capacity:g}; make them agree, or remove one"
            )
        capacity = columns[0][0]
        del found["CAPACITY_SECTION"]
    if not any(columns) or not found:
        return (), capacity
    size = max(map(len, columns))
    for name, section in found.items():
        waivable.append(f"{_FLEET_SECTIONS[name]} ({name}, line {section.heading.number})")
        if len(section.lines) != size:
            raise section.heading.error(f"{name} has {len(section.lines)} vehicles, not {size}")
    if not columns[0] and capacity is None:
        raise InputError(f"{document.source}: the vehicles have costs, but no capacity")
    filled = [
        column or [usual] * size
        for column, usual in zip(columns, (capacity or 0.0, 0.0, 1.0), strict=True)
    ]
    kinds = enumerate(Counter(zip(*filled, strict=False)).items(), 1)
    try:
        fleet = [VehicleType(str(n), kind[0], count, *kind[1:]) for n, (kind, count) in kinds]
    except InputError as error:
        raise InputError(f"{document.source}: {error}") from None
    return tuple(fleet), capacity
