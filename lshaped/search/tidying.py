"""Of plans of the same cost, the one that shows best what is driven."""

from __future__ import annotations

import numpy as np

from lshaped.core.model import Model, Plan, Tour, Tours
from lshaped.core.vehicle_class import VehicleClass
from lshaped.search.state import Search


def tidied(search: Search, model: Model, tours: Tours) -> Tours:
    """Only for vehicles that are all alike, and drive one route each."""
    if model.problem.instance.fleet or len(model.classes) > 1 or model.problem.multi_trip:
        return tours
    vehicle, plan = model.largest, tuple(stops for _, stops in tours)
    if not vehicle.weight:
        plan = _safer_directions(vehicle, plan)
    elif model.namer is None:  # or else the split may be a move too many
        plan = _split_at_closed_roads(search, vehicle, plan)
    return tuple(Tour(0, stops) for stops in plan)


def _safer_directions(vehicle: VehicleClass, plan: Plan) -> Plan:
    """Where recourse is not in the objective and directions tie, take the one with less of it."""
    cost = vehicle.evaluator.cost

    def safer(route: tuple[int, ...]) -> tuple[int, ...]:
        back = route[::-1]
        tied = vehicle.cost(back) <= vehicle.cost(route) * (1 + 1e-12) and vehicle.allows(back)
        return back if tied and cost(back) < cost(route) else route

    return tuple(map(safer, plan))


def _split_at_closed_roads(search: Search, vehicle: VehicleClass, plan: Plan) -> Plan:
    """A driver who restocks can pass a closed road by way of the depot. Where two routes cost the
    same as that and the fleet has room, they show better what is driven."""
    routes = list(plan)
    if not vehicle.evaluator.restocks or search.can_reject or search.changes:
        return plan
    cost = abs(sum(map(vehicle.cost, plan)))
    for route in routes:  # which grows
        stops = np.array(route)
        closed = np.flatnonzero(vehicle.setting.legs.straight(stops[:-1], stops[1:]) > cost)
        if len(closed) and len(plan) < vehicle.max_routes:
            parts = route[: closed[0] + 1], route[closed[0] + 1 :]
            rise = sum(map(vehicle.cost, parts)) - vehicle.cost(route)
            if abs(rise) <= 1e-12 * cost and all(map(vehicle.allows, parts)):
                plan = tuple(sorted({*plan, *parts} - {route}))
                routes.append(parts[1])
    return plan
