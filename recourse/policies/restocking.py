"""Optimal restocking: after each customer, the cheaper of driving on and refilling first.

From Yang, Mathur and Ballou, "Stochastic Vehicle Routing Problem with Restocking".
"""

import functools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from recourse.bounds import FrameBound, recursion_frame
from recourse.day import Decisions
from recourse.demand import Flags, Floats, NormalDemand, ScenarioDemand
from recourse.errors import InputError
from recourse.legs import Legs, Nodes
from recourse.policy import Evaluator
from recourse.recursion import backward_step, recursion_cost
from recourse.setting import Route, RouteFunction, Setting

TIE = 1e-12
"""A driver restocks only where that saves more than this share of the costs compared."""


@dataclass(frozen=True)
class OptimalRestocking:
    """Restock wherever that lowers the expected cost of the rest of the route."""

    name: ClassVar[str] = "restocking"

    def bind(self, setting: Setting) -> Evaluator:
        setting = with_independent_demand(setting, self.name)
        cost = RouteFunction(recursion_cost, setting.tables, setting.work_size(2))
        shifted = cost.shifted()
        bound = FrameBound(recursion_frame, shifted.tables, setting.work_size(6), True)
        return Evaluator(
            setting,
            cost,
            functools.partial(_decisions, cost),
            backward_step,
            restocks=True,
            frame_bound=lambda _: bound,
            shifted=shifted,
        )


def pays_to_restock(legs: Legs, tails: Nodes, heads: Nodes, ahead: Floats) -> Flags:
    """For each leg and load, given the recourse cost on arrival at the head with each load."""
    least_saving = legs.detours(tails, heads) + TIE * legs.straight(0, heads)
    return least_saving[..., None] < ahead - ahead[..., -1:]


def _decisions(cost: RouteFunction, route: Route) -> Decisions:
    tables, nodes = cost.tables, [*cost.checked(route).tolist(), 0]
    decisions, values = Decisions.in_order(route, tables.capacity), np.zeros(tables.capacity + 1)
    for position in range(len(route) - 1, 0, -1):
        before, here, following = nodes[position - 1 : position + 2]
        backward_step(tables, False, here, following, 0.0, 0, values, values, cost.work)
        decisions.restock[position - 1] = pays_to_restock(tables.legs, before, here, values)
    return decisions


def with_independent_demand(setting: Setting, policy: str) -> Setting:
    """The setting with the independent discrete demand that optimal decisions need."""
    demand = setting.demand
    if isinstance(demand, ScenarioDemand):
        raise InputError(
            f"the policy {policy} needs independent demands, and scenarios are correlated; use "
            "classical, pi1, pi2 or pi3, or treat customers as independent with --demand empirical"
        )
    if isinstance(demand, NormalDemand) and demand.covariance is not None:
        raise InputError(
            f"the policy {policy} needs independent demands, and these normals are correlated; "
            "use classical, or give variances alone"
        )
    return setting.on_grid()
