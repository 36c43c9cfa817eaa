"""The JSON instance format, which holds any demand model. Amounts are in the user's units."""

from __future__ import annotations

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lshaped.core.instance import Instance
from lshaped.io.draft import Draft, check_size
from lshaped.io.files import write_text
from lshaped.io.json.values import FORMAT, Node
from lshaped.io.json.working_day import DAY_KEYS, describe_day, parse_day
from lshaped.io.metrics import GREAT_CIRCLE, PLANAR, Floats
from lshaped.io.text import FilePath, quote
from recourse.demand import Demand, IndependentDemand, NormalDemand, ScenarioDemand
from recourse.demand.families import demand_family
from recourse.errors import InputError

_KEYS = (
    *("format", "name", "comment", "capacity", "unit", "ids", "coordinates", "geographic"),
    *("distances", "rounding", "demand", "holdout", "notes", "history"),
    *("names", "addresses", "cost_unit", "load_unit", "collect"),
    *DAY_KEYS,
)
_KINDS = {
    "nominal": ("nominal", "family"),
    "scenarios": ("scenarios", "weights", "days"),
    "distributions": ("distributions", "exact_mean", "exact_variance"),
    "mean": ("mean", "variance", "covariance"),
}


def write_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance as JSON, from which `read` makes the same instance again."""
    content: dict[str, Any] = {
        "format": FORMAT,
        "name": instance.name,
        "capacity": instance.capacity,
        "ids": list(instance.ids),
        "demand": _describe(instance.demand, instance.unit),
        "distances": instance.distances.tolist(),
        "rounding": instance.rounding,
    }
    if instance.unit != 1:
        content["unit"] = instance.unit
    if instance.coordinates is not None:
        content |= {"coordinates": instance.coordinates.tolist(), "geographic": instance.geographic}
    if instance.holdout is not None:
        content["holdout"] = _describe(instance.holdout, instance.unit)
    if instance.history is not None:
        same = instance.history is instance.demand
        content["history"] = True if same else _describe(instance.history, instance.unit)
    for key in ("notes", "names", "addresses", "cost_unit", "load_unit", "collect"):
        if value := getattr(instance, key):
            content[key] = list(value) if isinstance(value, tuple) else value
    content |= describe_day(instance)
    write_text(path, _layout(content) + "\n")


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


def parse_instance(root: Node, unit: float | None, notes: Sequence[str] = ()) -> Draft:
    """Read an instance, whose first place is the depot. `unit` replaces the file's."""
    if root.get("status") and root.get("demand") is None:
        raise root.error("this is a result, not an instance")
    root.allow(_KEYS)
    root.check_format()
    stated = root.get("notes")
    notes = [*notes, *(note.label() for note in (stated.items() if stated else ()))]
    ids = _ids(root)
    geographic = _flag(root.get("geographic"))
    points = None
    if located := root.get("coordinates"):
        rows = located.items(len(ids), "place")
        points = np.array([row.numbers(2, "axis", signed=True) for row in rows])
        if geographic:
            points = points[:, ::-1]
            for row in np.flatnonzero((np.abs(points) > (90, 180)).any(axis=1))[:1]:
                raise rows[row].error("expected [longitude, latitude] within ±180 and ±90")
    given, title, rounded = root.get("distances"), root.get("name"), root.get("rounding")
    if rounded and rounded.value not in ("none", "nearest", "up", "down", "dimacs"):
        raise rounded.expected("none, nearest, up, down or dimacs")
    rounding = rounded.value if rounded else "none"
    draft = Draft(
        source=root.source,
        name=title.label() if title else Path(root.source).stem,
        ids=ids,
        depot=0,
        points=points,
        metric=replace(GREAT_CIRCLE if geographic else PLANAR, rounding=rounding),
        matrix=given.rows(len(ids), len(ids), "place") if given else None,
        geographic=geographic,
        rounded=rounding,
        capacity=_positive(root.get("capacity")),
        unit=_positive(root.get("unit")),
        names=_texts(root.get("names"), len(ids), "place"),
        addresses=_texts(root.get("addresses"), len(ids), "place"),
        cost_unit=label.label() if (label := root.get("cost_unit")) else "",
        load_unit=label.label() if (label := root.get("load_unit")) else "",
        collect=_flag(root.get("collect")),
        day=parse_day(root, len(ids), _flag(root.get("minutes"))),
    )
    if held := root.get("holdout"):
        held.allow(_KINDS["scenarios"])
        values, weights, days = _scenarios(held, len(ids) - 1)
        draft = replace(draft, held_out=values, held_out_weights=weights, held_out_days=days)
    if (past := root.get("history")) and isinstance(past.value, bool):
        draft = replace(draft, from_history=past.value)
    elif past:
        past.allow(_KINDS["scenarios"])
        values, weights, days = _scenarios(past, len(ids) - 1)
        steps = np.floor(values[:, 1:] / (unit or draft.unit or 1.0) + 0.5)
        try:
            draft = replace(draft, observed=ScenarioDemand(steps, weights, days=days))
        except InputError as error:
            raise past.error(str(error)) from None
    draft = _with_demand(draft, root["demand"], unit or draft.unit, notes)
    return replace(draft, notes=tuple(notes))


def _flag(node: Node | None) -> bool:
    if node and not isinstance(node.value, bool):
        raise node.expected("true or false")
    return bool(node and node.value)


def _texts(node: Node | None, size: int, each: str) -> tuple[str, ...]:
    return tuple(item.label() for item in node.items(size, each)) if node else ()


def _positive(node: Node | None) -> float | None:
    if node and node.number() == 0:
        raise node.expected("a number above 0")
    return node.number() if node else None


def _ids(root: Node) -> tuple[str, ...]:
    named = root.get("ids")
    listed = named or root.get("distances") or root.get("coordinates")
    if listed is None:
        raise root.error('"distances" or "coordinates" is missing')
    places = listed.items()
    check_size(len(places), root.source)
    if named is None:
        return tuple(map(str, range(len(places))))
    ids: dict[str, None] = {}
    for place in places:
        if not place.label() or place.label() in ids:
            raise place.error(f"the id {quote(place.label())} is empty or comes twice")
        ids[place.label()] = None
    return tuple(ids)


def _with_depot(values: Floats) -> Floats:
    return np.insert(values, 0, 0.0, axis=-1)


def _with_demand(draft: Draft, demand: Node, unit: float | None, notes: list[str]) -> Draft:
    customers = len(draft.ids) - 1
    kind = next((kind for kind in _KINDS if demand.get(kind)), None)
    if kind is None:
        raise demand.error(f"expected one of the keys {', '.join(_KINDS)}")
    demand.allow(_KINDS[kind])
    if kind == "nominal":
        family = demand.get("family")
        nominal = _with_depot(demand["nominal"].numbers(customers, "customer"))
        return replace(draft, nominal=nominal, family=family.label().lower() if family else None)
    if kind == "scenarios":
        scenarios, weights, days = _scenarios(demand, customers)
        return replace(draft, scenarios=scenarios, weights=weights, days=days)
    step = unit or 1.0
    with np.errstate(all="ignore"):  # the models refuse what overflows
        if kind == "mean":
            model: Demand = _normal(demand, customers, step)
        else:
            model = _independent(demand, customers, unit, notes)
    return replace(draft, model=model, nominal=model.mean * step)


def _scenarios(demand: Node, customers: int) -> tuple[Floats, Floats | None, tuple[str, ...]]:
    scenarios = _with_depot(demand["scenarios"].rows(None, customers, "customer"))
    weights = demand.get("weights")
    chances = _probabilities(weights, len(scenarios), "scenario") if weights else None
    return scenarios, chances, _texts(demand.get("days"), len(scenarios), "scenario")


def _probabilities(node: Node, size: int, each: str) -> Floats:
    chances = node.numbers(size, each)
    total = sum(chances.tolist())
    if abs(total - 1) > 1e-6:
        raise node.error(f"these sum to {total:.7g}, not 1; divide each by the sum")
    return chances


def _normal(demand: Node, customers: int, step: float) -> NormalDemand:
    mean = demand["mean"].numbers(customers, "customer")
    if matrix := demand.get("covariance"):
        if demand.get("variance"):
            raise demand.error('give "variance" or "covariance", not both')
        spread = matrix.rows(customers, customers, "customer", signed=True)
    else:
        spread = demand["variance"].numbers(customers, "customer")
    try:
        return NormalDemand(mean / step, spread / step / step)
    except InputError as error:
        raise demand.error(str(error)) from None


def _independent(
    demand: Node, customers: int, unit: float | None, notes: list[str]
) -> IndependentDemand:
    step = unit or 1.0
    pairs, moved = [], False
    for entry in demand["distributions"].items(customers, "customer"):
        entry.allow(("values", "probabilities"))
        steps = entry["values"].numbers() / step
        rounded = np.floor(steps + 0.5 + 1e-9)
        if (np.abs(steps - rounded) > 1e-6).any():
            if unit is None:
                raise entry["values"].error("fractional demand needs a step: give --unit")
            moved = True
        pairs.append((rounded, _probabilities(entry["probabilities"], len(steps), "value")))
    mean, variance = demand.get("exact_mean"), demand.get("exact_variance")
    if moved:
        notes.append(f"the distributions are rounded to steps of {step:g}")
        mean = variance = None
    means = mean.numbers(customers, "customer") / step if mean else None
    variances = variance.numbers(customers, "customer") / step / step if variance else None
    try:
        return IndependentDemand(pairs, mean=means, variance=variances)
    except InputError as error:
        raise demand.error(str(error)) from None
