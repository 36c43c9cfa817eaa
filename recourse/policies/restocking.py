"""Optimal restocking: after each customer, the cheaper of driving on and refilling first.

From Yang, Mathur and Ballou, "Stochastic Vehicle Routing Problem with Restocking".
"""

import dataclasses
from dataclasses import dataclass
from typing import ClassVar

from recourse.bounds import FrameBound, recursion_frame
from recourse.demand import Floats, NormalDemand, ScenarioDemand, Stops
from recourse.errors import InputError
from recourse.jit import kernel
from recourse.policy import Decisions, Evaluator
from recourse.recursion import detour_cost, move_costs, recursion_cost, serve
from recourse.setting import Route, RouteFunction, Setting, Tables

TIE = 1e-12
"""A driver restocks only where that saves more than this share of the costs compared."""


@dataclass(frozen=True)
class OptimalRestocking:
    """Restock wherever that lowers the expected cost of the rest of the route."""

    name: ClassVar[str] = "restocking"

    def bind(self, setting: Setting) -> Evaluator:
        setting = with_independent_demand(setting, self.name)
        distance = setting.tables.distance

        def decisions(route: Route) -> Decisions:
            table = Decisions.in_order(route, setting.capacity)
            for position, ahead in enumerate(evaluator.arrival_values(route)[1:]):
                here, following = route[position], route[position + 1]
                refilled = detour_cost.py_func(distance, here, following) + ahead[-1]
                table.restock[position] = refilled < ahead - TIE * distance[0, following]
            return table

        cost = RouteFunction(_cost, setting.tables, setting.work_size(2))
        shifted = cost.shifted()
        bound = FrameBound(restocking_frame, shifted.tables, setting.work_size(6), True)
        evaluator = Evaluator(
            setting,
            cost,
            decisions,
            restocking_step,
            restocks=True,
            frame_bound=lambda _: bound,
            shifted=shifted,
        )
        return evaluator


def with_independent_demand(setting: Setting, policy: str) -> Setting:
    """The setting with the independent discrete demand that optimal decisions need."""
    demand = setting.demand
    if isinstance(demand, ScenarioDemand):
        raise InputError(
            f"the policy {policy} needs independent demands, and scenarios are correlated; use "
            "classical, pi1, pi2 or pi3, or treat customers as independent with --demand empirical"
        )
    if not isinstance(demand, NormalDemand):
        return setting
    if demand.covariance is not None:
        raise InputError(
            f"the policy {policy} needs independent demands, and these normals are correlated; "
            "use classical, or give variances alone"
        )
    return dataclasses.replace(setting, demand=demand.on_grid())


@kernel(allocates=False)
def restocking_step(
    tables: Tables,
    here: int,
    following: int,
    detour: float,
    tail: float,
    lowest: int,
    ahead: Floats,
    out: Floats,
    work: Floats,
) -> None:
    """One backward step (see ``recursion.STEP``)."""
    size = tables.capacity + 1
    after = work[:size]
    straight, refill = move_costs(tables, detour)
    refilled = refill + ahead[size - 1]
    for load in range(size):
        after[load] = min(straight + ahead[load], refilled)
    serve(tables, here, tables.failure_cost[here], lowest, after, after, out, work[size:])


@kernel(allocates=False)
def _cost(tables: Tables, route: Stops, work: Floats) -> float:
    return recursion_cost(restocking_step, tables, route, work)


@kernel(allocates=False)
def restocking_frame(
    tables: Tables, nodes: Stops, head: int, tail: int, restock: float, whole: bool, work: Floats
) -> float:
    """The bound of a frame (see ``bounds.FRAME_FUNCTION``). No rule does better."""
    return recursion_frame(restocking_step, tables, nodes, head, tail, restock, whole, work)
