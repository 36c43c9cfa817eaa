"""A vehicle's cost and rules in the form in which a search kernel calls them."""

from typing import Any, NamedTuple

import numpy as np

from lshaped.core.vehicle_class import VehicleClass
from lshaped.pricing.network import Network
from lshaped.pricing.simd import inlined
from lshaped.search.work import recourse_ticks, rule_ticks
from recourse.demand import Floats, Stops
from recourse.python_function import PythonFunction
from recourse.rules import RouteCheck
from recourse.setting import RouteFunction, Tables


class BoundKernel(NamedTuple):
    """A ``RouteFunction``. One that is not ``active`` only fills the place."""

    active: bool
    function: Any
    tables: Tables
    work: Floats
    ticks: int  # the work for each stop


class RouteFunctions(NamedTuple):
    """``guard`` is a hereditary rule, tested on every path; ``verdict`` is all the others.

    A route costs its sum of ``arc_cost`` plus ``weight`` times ``cost``, as its class splits it.
    """

    arc_cost: Floats
    ties: Floats
    rounding: float
    weight: float
    mean: Floats
    load_limit: float
    guard: BoundKernel
    verdict: BoundKernel
    cost: BoundKernel


def bound_kernel(vehicle: VehicleClass, function: RouteFunction | None, ticks: int) -> BoundKernel:
    chosen = function or vehicle.evaluator.cost
    active = function is not None
    return BoundKernel(active, chosen.pointer, chosen.tables, chosen.work, ticks * active)


def route_functions(network: Network, checks: tuple[RouteCheck, ...]) -> tuple[RouteFunctions, Any]:
    """The kernels, and the Python object behind one of them, which must be kept for as long."""
    vehicle = network.vehicle
    guard = next((check for check in checks if check.hereditary), None)
    others = [check.excess for check in checks if check is not guard]
    verdict = others[0] if others else None
    if len(others) > 1:
        verdict = PythonFunction(
            lambda route: max(f(route) for f in others), vehicle.setting.tables
        )
    functions = RouteFunctions(
        vehicle.arc_cost,
        network.ties,
        network.rounding,
        vehicle.weight,
        np.array(vehicle.mean),
        float(vehicle.load_limit),
        bound_kernel(vehicle, guard.excess if guard else None, rule_ticks(vehicle)),
        bound_kernel(vehicle, verdict, rule_ticks(vehicle)),
        bound_kernel(
            vehicle, vehicle.shifted_recourse if vehicle.weight else None, recourse_ticks(vehicle)
        ),
    )
    return functions, verdict


@inlined
def value(call: BoundKernel, route: Stops) -> float:
    return call.function(call.tables, route, call.work) if call.active else 0.0


@inlined
def may_grow(functions: RouteFunctions, path: Stops) -> bool:
    """Whether a path can be part of an allowed route."""
    load = 0.0
    for customer in path:
        load += functions.mean[customer]
    return load <= functions.load_limit and value(functions.guard, path) <= 0


@inlined
def along(arcs: Floats, path: Stops) -> float:
    """The sum of ``arcs`` from the depot to the end of a path."""
    total, previous = 0.0, 0
    for customer in path:
        total += arcs[previous, customer]
        previous = customer
    return total
