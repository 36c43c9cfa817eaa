"""Reading the JSON instance format, which holds any demand model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from lshaped.core.vehicles import VehicleType
from lshaped.io.draft import Draft, Fleet, WorkingDay, check_size, faults_at
from lshaped.io.json.values import Node
from lshaped.io.metrics import GREAT_CIRCLE, PLANAR, Floats
from lshaped.io.text import quote
from recourse.demand import Demand, IndependentDemand, NormalDemand, ScenarioDemand

NEWEST = 2
LATER_KEYS = (
    *("sites", "depots", "refill_at", "unload_at", "loading"),
    *("measures", "access", "pins", "one_day"),
)
"""Those that came with format 2."""

_KEYS = (
    *("format", "name", "comment", "capacity", "unit", "ids", "coordinates", "geographic"),
    *("distances", "rounding", "demand", "holdout", "notes", "history"),
    *("names", "addresses", "cost_unit", "load_unit", "collect"),
    *("times", "service", "windows", "minutes", "max_duration", "vehicle_cost", "fleet"),
    *LATER_KEYS,
)
_KINDS = {
    "nominal": ("nominal", "family"),
    "scenarios": ("scenarios", "weights", "days"),
    "distributions": ("distributions", "exact_mean", "exact_variance"),
    "mean": ("mean", "variance", "covariance"),
}


def parse_instance(root: Node, unit: float | None, notes: Sequence[str] = ()) -> Draft:
    """Read an instance, whose first place is the depot. `unit` replaces the file's."""
    if root.get("status") and root.get("demand") is None:
        raise root.error("this is a result, not an instance")
    root.check_format(required=False, newest=NEWEST)  # a later one has unknown keys too
    root.allow(_KEYS)
    root.check_format(newest=NEWEST)
    notes, ids, geographic = [*notes, *root.texts("notes")], _ids(root), root.flag("geographic")
    size, given, rounded = len(ids), root.get("distances"), root.get("rounding")
    if rounded and rounded.value not in ("none", "nearest", "up", "down", "dimacs"):
        raise rounded.expected("none, nearest, up, down or dimacs")
    rounding, sites = root.text("rounding") or "none", root.texts("sites")
    if sites != ids[max(size - len(sites), 2) :]:
        raise root["sites"].error("these must be the last of the ids, after at least one customer")
    for key in ("depots", "refill_at", "unload_at"):
        for label in (label for label in root.texts(key) if label not in (ids[0], *sites)):
            raise root[key].error(f"{quote(label)} is neither the first place nor among the sites")
    allowed = root["access"].items(size, "place") if root.get("access") else []
    draft = Draft(
        source=root.source,
        name=root.text("name") if root.get("name") else Path(root.source).stem,
        ids=ids,
        depot=0,
        more_depots=tuple(sorted(set(map(ids.index, root.texts("depots"))) - {0})),
        other_sites=tuple(range(size - len(sites), size)),
        refill_at=root.texts("refill_at"),
        unload_at=root.texts("unload_at"),
        points=_points(root, size, size - len(sites) if given else size, geographic),
        metric=replace(GREAT_CIRCLE if geographic else PLANAR, rounding=rounding),
        matrix=given.rows(size, size, "place") if given else None,
        geographic=geographic,
        rounded=rounding,
        capacities=tuple(filter(None, [root.positive("capacity")])),
        unit=root.positive("unit"),
        names=root.texts("names", size, "place"),
        addresses=root.texts("addresses", size, "place"),
        pins=root.texts("pins", size, "place"),
        access=tuple(tuple(name.label() for name in names.items()) for names in allowed),
        access_cells={at: names.place for at, names in enumerate(allowed)},
        cost_unit=root.text("cost_unit"),
        load_unit=root.text("load_unit"),
        collect=root.flag("collect"),
        one_day=root.flag("one_day"),
        day=_day(root, size),
    )
    if held := root.get("holdout"):
        values, weights, days = _scenarios(held, draft)
        draft = replace(draft, held_out=values, held_out_weights=weights, held_out_days=days)
    if (past := root.get("history")) and isinstance(past.value, bool):
        draft = replace(draft, from_history=past.value)
    elif past:
        values, weights, days = _scenarios(past, draft)
        steps = np.floor(values[:, draft.customers] / (unit or draft.unit or 1.0) + 0.5)
        with faults_at(past.place):
            draft = replace(draft, observed=ScenarioDemand(steps, weights, days=days))
    draft = _with_demand(draft, root["demand"], unit or draft.unit, notes)
    if (measures := root.get("measures")) and measures.items():
        draft = _with_measures(draft, measures.items())
    return replace(draft, notes=tuple(notes))


def _points(root: Node, size: int, needed: int, geographic: bool) -> Floats | None:
    """The places after those that are ``needed`` may have null."""
    if (located := root.get("coordinates")) is None:
        return None
    rows, points = located.items(size, "place"), np.full((size, 2), np.nan)
    for at in (at for at in range(size) if at < needed or rows[at].value is not None):
        points[at] = rows[at].numbers(2, "axis", signed=True)
        if geographic and (np.abs(points[at]) > (180, 90)).any():
            raise rows[at].error("expected [longitude, latitude] within ±180 and ±90")
    return points[:, ::-1] if geographic else points


def _day(root: Node, size: int) -> WorkingDay:
    def numbers(node: Node, each: str, nulls: Sequence[float]) -> Floats:
        items = zip(node.items(len(nulls), each), nulls, strict=True)
        return np.array([null if item.value is None else item.number() for item, null in items])

    keys = ("times", "service", "loading", "windows", "max_duration", "vehicle_cost", "fleet")
    times, service, loading, windows, longest, cost, fleet = map(root.get, keys)
    rows, vehicles = windows.items(size, "place") if windows else [], fleet.items() if fleet else []
    return WorkingDay(
        times=times.rows(size, size, "place") if times else None,
        service=numbers(service, "place", [math.nan] * size) if service else None,
        loading=numbers(loading, "place", [0.0] * size) if loading else None,
        windows=np.array([numbers(row, "end", (0, math.inf)) for row in rows]) if rows else None,
        minutes=root.flag("minutes"),
        max_duration=longest.number() if longest else None,
        vehicle_cost=cost.number() if cost else 0.0,
        fleet=Fleet(tuple(map(_vehicle, vehicles)), {v.text("depot"): v.place for v in vehicles}),
    )


def _vehicle(node: Node) -> VehicleType:
    node.allow([field.name for field in fields(VehicleType)])
    name, capacity = node["name"].label(), node["capacity"].number()
    keys = ("count", "fixed_cost", "distance_cost")
    others: dict[str, Any] = {key: at.number() for key in keys if (at := node.get(key))}
    if "count" in others and others["count"].is_integer():
        others["count"] = int(others["count"])
    further = tuple(node["capacities"].numbers()) if node.get("capacities") else ()
    depot = node.text("depot") or None
    with faults_at(node.place):
        return VehicleType(name, capacity, depot=depot, capacities=further, **others)


def _with_measures(draft: Draft, measures: list[Node]) -> Draft:
    """Each table has the rows that the first measure's has."""

    def tables(key: str, like: Floats | None) -> Floats | None:
        if like is None:
            return None
        found = [each[key].rows(None, len(draft.customers), "customer") for each in measures]
        for each, table in zip(measures, found, strict=True):
            if len(table) != len(like):
                raise each[key].error(f"expected {len(like)} rows, not {len(table)}")
        return _by_place(draft, np.array(found))

    for each in measures:
        each.allow(("name", "capacity", "amounts", "history", "holdout"))
    listed = tables("amounts", np.zeros(1) if draft.scenarios is None else None)
    sizes = [each.positive("capacity") or each["capacity"].number() for each in measures]
    return replace(
        draft,
        measures=(draft.load_unit, *(each["name"].label() for each in measures)),
        capacities=draft.capacities and (*draft.capacities, *sizes),
        further=None if listed is None else listed[:, 0],
        further_scenarios=tables("amounts", draft.scenarios),
        further_held_out=tables("holdout", draft.held_out),
        further_observed=tables(
            "history", None if draft.observed is None else draft.observed.weights
        ),
    )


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


def _by_place(draft: Draft, values: Floats) -> Floats:
    """From a column for each customer."""
    return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(1, len(draft.other_sites))])


def _with_demand(draft: Draft, demand: Node, unit: float | None, notes: list[str]) -> Draft:
    customers = len(draft.customers)
    kind = next((kind for kind in _KINDS if demand.get(kind)), None)
    if kind is None:
        raise demand.error(f"expected one of the keys {', '.join(_KINDS)}")
    demand.allow(_KINDS[kind])
    if kind == "nominal":
        nominal = _by_place(draft, demand["nominal"].numbers(customers, "customer"))
        return replace(draft, nominal=nominal, family=demand.text("family").lower() or None)
    if kind == "scenarios":
        scenarios, weights, days = _scenarios(demand, draft)
        return replace(draft, scenarios=scenarios, weights=weights, days=days)
    step = unit or 1.0
    with np.errstate(all="ignore"):  # the models refuse what overflows
        if kind == "mean":
            model: Demand = _normal(demand, customers, step)
        else:
            model = _independent(demand, customers, unit, notes)
    return replace(draft, model=model, nominal=_by_place(draft, model.mean[1:] * step))


def _scenarios(demand: Node, draft: Draft) -> tuple[Floats, Floats | None, tuple[str, ...]]:
    demand.allow(_KINDS["scenarios"])
    scenarios = _by_place(draft, demand["scenarios"].rows(None, len(draft.customers), "customer"))
    weights = demand.get("weights")
    chances = _probabilities(weights, len(scenarios), "scenario") if weights else None
    return scenarios, chances, demand.texts("days", len(scenarios), "scenario")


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
    with faults_at(demand.place):
        return NormalDemand(mean / step, spread / step / step)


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
    with faults_at(demand.place):
        return IndependentDemand(pairs, mean=means, variance=variances)
