"""A model's cost and rules in the form in which a search kernel calls them."""

from typing import Any, NamedTuple

import numpy as np

from lshaped.model import Model
from lshaped.pricing.lanes import inlined
from lshaped.pricing.network import Network
from recourse.demand import Floats
from recourse.python_function import PythonFunction
from recourse.rules import RouteCheck
from recourse.setting import RouteFunction, Tables


class Call(NamedTuple):
    """A ``RouteFunction``. One that is not ``active`` only fills the place."""

    active: bool
    function: Any
    tables: Tables
    work: Floats


class Calls(NamedTuple):
    """``guard`` is a hereditary rule, tested on every path; ``verdict`` is all the others.

    A route costs its sum of ``arc_cost`` plus ``weight`` times ``cost``, as ``Model`` splits it.
    """

    arc_cost: Floats
    ties: Floats
    rounding: float
    weight: float
    mean: Floats
    load_limit: float
    guard: Call
    verdict: Call
    cost: Call


def as_call(model: Model, function: RouteFunction | None) -> Call:
    chosen = function or model.evaluator.cost
    return Call(function is not None, chosen.pointer, chosen.tables, chosen.work)


def model_calls(network: Network, checks: tuple[RouteCheck, ...]) -> tuple[Calls, Any]:
    """The calls, and the functions behind them, which must be kept for as long."""
    model = network.model
    guard = next((check for check in checks if check.hereditary), None)
    others = [check.excess for check in checks if check is not guard]
    verdict = others[0] if others else None
    if len(others) > 1:
        verdict = PythonFunction(lambda route: max(f(route) for f in others), model.setting.tables)
    calls = Calls(
        model.arc_cost,
        network.ties,
        network.rounding,
        model.weight,
        np.array(model.mean),
        float(model.load_limit),
        as_call(model, guard.excess if guard else None),
        as_call(model, verdict),
        as_call(model, model.shifted_recourse if model.weight else None),
    )
    return calls, verdict


@inlined
def value(call: Call, route: Any) -> float:
    return call.function(call.tables, route, call.work) if call.active else 0.0


@inlined
def may_grow(calls: Calls, path: Any) -> bool:
    """Whether a path can be part of an allowed route."""
    load = 0.0
    for customer in path:
        load += calls.mean[customer]
    return load <= calls.load_limit and value(calls.guard, path) <= 0


@inlined
def along(arcs: Floats, path: Any) -> float:
    """The sum of ``arcs`` from the depot to the end of a path."""
    total, previous = 0.0, 0
    for customer in path:
        total += arcs[previous, customer]
        previous = customer
    return total
