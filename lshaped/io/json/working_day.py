"""The times and the fleet in a JSON instance. A missing service time or closing time is null."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np

from lshaped.core.instance import Instance
from lshaped.core.vehicles import VehicleType
from lshaped.io.draft import WorkingDay
from lshaped.io.json.values import Node
from recourse.errors import InputError

DAY_KEYS = ("times", "service", "windows", "minutes", "max_duration", "vehicle_cost", "fleet")


def describe_day(instance: Instance) -> dict[str, Any]:
    arrays = {key: getattr(instance, key) for key in DAY_KEYS[:3]}
    content: dict[str, Any] = {
        key: np.ma.masked_invalid(values).tolist()
        for key, values in arrays.items()
        if values is not None
    }
    content |= {key: value for key in DAY_KEYS[3:-1] if (value := getattr(instance, key))}
    if instance.fleet:
        content["fleet"] = [vehicle.record() for vehicle in instance.fleet]
    return content


def parse_day(root: Node, places: int, minutes: bool) -> WorkingDay:
    times, service, windows, _, longest, cost, fleet = map(root.get, DAY_KEYS)

    def numbers(node: Node, size: int, each: str, nulls: tuple[float, ...]) -> list[float]:
        items = enumerate(node.items(size, each))
        return [
            nulls[at % len(nulls)] if item.value is None else item.number() for at, item in items
        ]

    rows = windows.items(places, "place") if windows else []
    return WorkingDay(
        times=times.rows(places, places, "place") if times else None,
        service=np.array(numbers(service, places, "place", (math.nan,))) if service else None,
        windows=np.array([numbers(row, 2, "end", (0, math.inf)) for row in rows]) if rows else None,
        minutes=minutes,
        max_duration=longest.number() if longest else None,
        vehicle_cost=cost.number() if cost else 0.0,
        fleet=tuple(map(_vehicle, fleet.items())) if fleet else (),
    )


def _vehicle(node: Node) -> VehicleType:
    keys = [field.name for field in dataclasses.fields(VehicleType)]
    node.allow(keys)
    name, capacity = node["name"].label(), node["capacity"].number()
    others: dict[str, Any] = {key: at.number() for key in keys[2:] if (at := node.get(key))}
    if "count" in others and others["count"].is_integer():
        others["count"] = int(others["count"])
    try:
        return VehicleType(name, capacity, **others)
    except InputError as error:
        raise node.error(str(error)) from None
