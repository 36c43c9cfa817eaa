"""A model's cost and rules in the form in which a search kernel calls them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from lshaped.core.vehicle_class import VehicleClass
from lshaped.pricing.network import Network
from lshaped.search.functions import call, function_table
from lshaped.search.work import recourse_ticks, rule_ticks
from recourse.demand import Floats, Ints, Stops
from recourse.jit import inlined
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
    """A route costs its sum of ``arc_cost`` plus ``weight`` times ``cost``.

    ``guards`` is a function table of the hereditary rules, which are tested on every path, and
    ``verdicts`` one of the others. Their ticks are for each stop.
    """

    arc_cost: Floats
    ties: Floats
    rounding: float
    weight: float
    cost: BoundKernel
    load: Floats
    load_limit: float
    guards: Ints
    guard_ticks: int
    verdicts: Ints
    verdict_ticks: int


def bound_kernel(vehicle: VehicleClass, function: RouteFunction | None) -> BoundKernel:
    """For a function that is about as much work as the recourse cost."""
    chosen, active = function or vehicle.evaluator.cost, function is not None
    ticks = recourse_ticks(vehicle) * active
    return BoundKernel(active, chosen.pointer, chosen.tables, chosen.work, ticks)


def rule_table(checks: Sequence[RouteCheck]) -> Ints:
    """The checks' ``excess``, with the scratch space of the calling thread."""
    return function_table([(check.excess, check.directed) for check in checks])


def route_functions(network: Network, checks: Sequence[RouteCheck]) -> RouteFunctions:
    """For the calling thread."""
    vehicle = network.vehicle
    guards = [check for check in checks if check.hereditary]
    verdicts = [check for check in checks if not check.hereditary]
    return RouteFunctions(
        vehicle.arc_cost,
        network.ties,
        network.rounding,
        vehicle.weight,
        bound_kernel(vehicle, vehicle.shifted_recourse if vehicle.weight else None),
        network.load,
        float(network.limit),
        rule_table(guards),
        rule_ticks(vehicle) * bool(guards),
        rule_table(verdicts),
        rule_ticks(vehicle) * bool(verdicts),
    )


@inlined
def value(bound: BoundKernel, route: Stops) -> float:
    return bound.function(bound.tables, route, bound.work) if bound.active else 0.0


@inlined
def _meets(rules: Ints, route: Stops) -> bool:
    rule = 0
    while rule < len(rules) and call(rules[rule], route) <= 0:
        rule += 1
    return rule == len(rules)


@inlined
def may_grow(functions: RouteFunctions, path: Stops) -> bool:
    """Whether a path can be part of an allowed route."""
    load = 0.0
    for customer in path:
        load += functions.load[customer]
    return load <= functions.load_limit and _meets(functions.guards, path)


@inlined
def is_allowed(functions: RouteFunctions, route: Stops) -> bool:
    """For a route that ``may_grow``."""
    return _meets(functions.verdicts, route)


@inlined
def along(arcs: Floats, path: Stops) -> float:
    """The sum of ``arcs`` from the depot to the end of a path."""
    total, previous = 0.0, 0
    for customer in path:
        total += arcs[previous, customer]
        previous = customer
    return total
