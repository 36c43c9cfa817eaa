"""An instance as JSON. Amounts are in the user's units, and a time that is not set is null."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from typing import Any

import numpy as np

from lshaped.core.instance import Instance
from lshaped.io.files import write_text
from lshaped.io.json.instance import LATER_KEYS, NEWEST
from lshaped.io.json.values import FORMAT
from lshaped.io.text import FilePath
from recourse.demand import Demand, IndependentDemand, NormalDemand, ScenarioDemand
from recourse.demand.families import demand_family
from recourse.errors import InputError

_PLAIN = (
    *("notes", "cost_unit", "load_unit", "collect", "minutes", "max_duration", "vehicle_cost"),
    *("refill_at", "unload_at", "one_day"),
)


def write_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance as JSON, from which `read` makes the same instance again."""
    content: dict[str, Any] = {
        "format": FORMAT,
        "name": instance.name,
        "capacity": instance.capacity,
        "ids": instance.place_ids,
        "demand": _describe(instance.demand, instance.unit),
        "rounding": instance.rounding,
    }
    optional = {key: getattr(instance, key) for key in _PLAIN} | _places(instance)
    optional["unit"] = instance.unit != 1 and instance.unit
    optional["fleet"] = [vehicle.record() for vehicle in instance.fleet]
    for key in ("holdout", "history"):
        if (days := getattr(instance, key)) is not None:
            same = key == "history" and days is instance.demand
            optional[key] = same or _describe(days, instance.unit)
    optional["measures"] = [
        {"name": each.name, "capacity": each.capacity}
        | {
            k: v.tolist()
            for k in ("amounts", "history", "holdout")
            if (v := getattr(each, k)) is not None
        }
        for each in instance.measures
    ]
    content |= {key: value for key, value in optional.items() if value}
    stationed = any(each.depot is not None or each.capacities for each in instance.fleet)
    if stationed or content.keys() & LATER_KEYS:
        content["format"] = NEWEST
    write_text(path, _layout(content) + "\n")


def _places(instance: Instance) -> dict[str, Any]:
    """Whatever has an entry for each place: the nodes, and then the sites."""
    sites, size, every = instance.sites, len(instance.ids), range(len(instance.place_ids))
    content: dict[str, Any] = {
        "sites": [site.id for site in sites],
        "depots": [site.id for site in sites if site.is_depot],
        "geographic": instance.geographic and instance.coordinates is not None,
        "distances": [instance.ways(place)[0].tolist() for place in every],
        "times": instance.times is not None
        and [instance.ways(at, True)[0].tolist() for at in every],
    }

    def add(key: str, nodes: Any, own: list[Any], usual: Any) -> None:
        given = nodes is not None and len(nodes) > 0
        if given or any(each != usual for each in own):
            values = [*(nodes if given else [usual] * size), *own]
            numbers = not isinstance(usual, str | list)
            content[key] = np.ma.masked_invalid(values).tolist() if numbers else values

    if instance.coordinates is not None:
        content["coordinates"] = [*instance.coordinates.tolist(), *(s.position for s in sites)]
    loading = [instance.loading, *[0.0] * (size - 1)] if instance.loading else None
    add("loading", loading, [site.loading for site in sites], 0.0)
    add("service", instance.service, [0.0] * len(sites), 0.0)
    add("windows", instance.windows, [site.window for site in sites], (0.0, math.inf))
    add("names", instance.names, [site.name for site in sites], "")
    add("addresses", instance.addresses, [site.address for site in sites], "")
    add("pins", instance.pins, [""] * len(sites), "")
    add("access", instance.access, [[]] * len(sites), [])
    return content


def _layout(value: Any, indent: str = "") -> str:
    """JSON with a line for each key and each row, where `indent=` would give one per number."""
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_layout(value[key], inner)}" for key in value]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], list | dict):
        return "[\n" + ",\n".join(inner + json.dumps(row) for row in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False)


def _describe(demand: Demand, unit: float) -> dict[str, Any]:
    mean, variance = (demand.mean[1:] * unit).tolist(), (demand.variance[1:] * unit**2).tolist()
    if isinstance(demand, ScenarioDemand):
        described = {"scenarios": (demand.values[1:].T * unit).tolist()}
        if np.ptp(demand.weights):
            described["weights"] = demand.weights.tolist()
        if demand.days:
            described["days"] = list(demand.days)
        return described
    if _is_family(demand):
        return {"family": demand.name, "nominal": mean}
    if isinstance(demand, NormalDemand):
        if demand.covariance is None:
            return {"mean": mean, "variance": variance}
        return {"mean": mean, "covariance": (demand.covariance[1:, 1:] * unit**2).tolist()}
    distributions = [
        {"values": (values * unit).tolist(), "probabilities": chances.tolist()}
        for values, chances in map(demand.distribution, range(1, len(demand) + 1))
    ]
    return {"distributions": distributions, "exact_mean": mean, "exact_variance": variance}


def _is_family(demand: IndependentDemand | NormalDemand) -> bool:
    """Whether the demand's name and means give all of it again."""
    with suppress(InputError):
        again = vars(demand_family(demand.name, demand.mean[1:]))
        return all(np.array_equal(again.get(key, ()), value) for key, value in vars(demand).items())
    return False
