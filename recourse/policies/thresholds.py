"""The rules π1, π2 and π3: restock when the load left is strictly under a threshold.

From Salavati-Khoshghalb, Gendreau, Jabali and Rei, "A Rule-Based Recourse for the Vehicle
Routing Problem with Stochastic Demands", equation 9. There is no test after a failure or after
the last customer.

On the way from i to j, with expected demand ``tail`` still to serve, the threshold is
``parameters[0, i] * Q + parameters[1, j] * mean[j] + parameters[2, i] * tail``, at most Q. A
user's rule adds ``thresholds[i, j]``.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from recourse.bounds import FrameBound, recursion_frame, scenario_frame
from recourse.demand import Floats, NormalDemand, ScenarioDemand, Stops
from recourse.errors import InputError, check_number
from recourse.jit import kernel
from recourse.policies.restocking import restocking_frame
from recourse.policy import Decisions, Evaluator
from recourse.recursion import detour_cost, move_costs, recursion_cost, serve
from recourse.setting import TOLERANCE, Route, RouteFunction, Setting, Tables


@dataclass(frozen=True)
class _Rule:
    factor: float | Sequence[float]
    _row: ClassVar[int]
    _most: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        place = f"the factor of pi{self._row + 1}"
        factor: Any = self.factor
        if np.ndim(factor) == 0:
            factor = check_number(place, factor, 0, self._most)
        else:
            factor = tuple(
                check_number(f"{place} for customer {customer}", value, 0, self._most)
                for customer, value in enumerate(factor, 1)
            )
        object.__setattr__(self, "factor", factor)

    @property
    def name(self) -> str:
        factor = "by customer" if isinstance(self.factor, tuple) else f"{self.factor:.12g}"
        return f"pi{self._row + 1}:{factor}"

    def bind(self, setting: Setting) -> Evaluator:
        customers = len(setting.demand)
        if isinstance(self.factor, tuple) and len(self.factor) != customers:
            raise InputError(
                f"pi{self._row + 1} has {len(self.factor)} factors for {customers} customers"
            )
        parameters = np.zeros((3, customers + 1))
        parameters[self._row, 1:] = self.factor
        if isinstance(setting.demand, NormalDemand):
            setting = dataclasses.replace(setting, demand=setting.demand.on_grid())
        return threshold_evaluator(setting, parameters)


class Pi1(_Rule):
    """Restock under ``factor`` times the capacity.

    With a factor per customer, that of the customer just served applies.
    """

    _row = 0
    _most = 1.0


class Pi2(_Rule):
    """Restock under ``factor`` times the next customer's expected demand.

    With a factor per customer, that of the next customer applies.
    """

    _row = 1


class Pi3(_Rule):
    """Restock under ``factor`` times the expected demand of all customers still to serve.

    With a factor per customer, that of the customer just served applies.
    """

    _row = 2


def threshold_evaluator(
    setting: Setting, parameters: Floats, thresholds: Floats | None = None
) -> Evaluator:
    """The evaluator of any rule of this kind, on discrete demand or on scenarios."""
    tables = setting.tables._replace(parameters=parameters)
    if thresholds is not None and thresholds.any():
        tables = tables._replace(thresholds=thresholds)
    restocks = bool(parameters.any() or tables.thresholds.size)
    on_scenarios = isinstance(setting.demand, ScenarioDemand)
    looks_ahead = bool(parameters[2].any())
    frame = scenario_frame if on_scenarios else _lookahead_frame if looks_ahead else _frame
    cost = RouteFunction(scenario_cost if on_scenarios else _cost, tables, setting.work_size(2))
    shifted = cost.shifted() if restocks else None
    return Evaluator(
        setting,
        cost,
        functools.partial(_decisions, tables),
        step=None if on_scenarios else threshold_step,
        restocks=restocks,
        looks_ahead=looks_ahead,
        frame_bound=lambda _: FrameBound(frame, (shifted or cost).tables, setting.work_size(6)),
        shifted=shifted,
    )


def _decisions(tables: Tables, route: Route) -> Decisions:
    decisions = Decisions.in_order(route, tables.capacity)
    tail = 0.0
    for position in range(len(route) - 2, -1, -1):
        here, following = int(route[position]), int(route[position + 1])
        tail += tables.mean[following]
        threshold = restocking_threshold.py_func(tables, here, following, tail)
        decisions.restock[position, 0, :threshold] = True
    return decisions


@kernel(allocates=False, inline="always")
def restocking_threshold(tables: Tables, here: int, following: int, tail: float) -> int:
    """The least whole load with which the driver goes straight on."""
    factors = tables.parameters
    threshold = (
        factors[0, here] * tables.capacity
        + factors[1, following] * tables.mean[following]
        + factors[2, here] * tail
    )
    if len(tables.thresholds):
        threshold += tables.thresholds[here, following]
    return math.ceil(min(threshold, tables.capacity) * (1 - TOLERANCE))


@kernel(allocates=False)
def threshold_step(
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
    threshold = restocking_threshold(tables, here, following, tail)
    straight, refill = move_costs(tables, detour)
    refilled = refill + ahead[size - 1]
    for load in range(size):
        out[load] = straight + ahead[load]
    for load in range(size):
        after[load] = refilled if load < threshold else out[load]
    serve(tables, here, tables.failure_cost[here], lowest, after, out, out, work[size:])


@kernel(allocates=False)
def _cost(tables: Tables, route: Stops, work: Floats) -> float:
    return recursion_cost(threshold_step, tables, route, work)


@kernel(allocates=False)
def _frame(
    tables: Tables, nodes: Stops, head: int, tail: int, restock: float, whole: bool, work: Floats
) -> float:
    return recursion_frame(threshold_step, tables, nodes, head, tail, restock, whole, work)


@kernel(allocates=False)
def _lookahead_frame(
    tables: Tables, nodes: Stops, head: int, tail: int, restock: float, whole: bool, work: Floats
) -> float:
    """The thresholds are known on whole routes only. Elsewhere optimal restocking is the bound."""
    if whole:
        return _frame(tables, nodes, head, tail, restock, whole, work)
    return restocking_frame(tables, nodes, head, tail, restock, whole, work)


@kernel(allocates=False)
def scenario_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """The rule played on every scenario, and averaged. ``work`` holds each scenario's load."""
    weights = tables.weights
    capacity = float(tables.capacity)
    loads = work[: len(weights)]
    loads[:] = capacity
    tail = 0.0
    for customer in route:
        tail += tables.mean[customer]
    total = 0.0
    for position in range(len(route)):
        here = route[position]
        tail -= tables.mean[here]
        threshold, detour = 0.0, 0.0
        if position + 1 < len(route):
            threshold = restocking_threshold(tables, here, route[position + 1], tail)
            detour = detour_cost(tables.distance, here, route[position + 1])
        demands = tables.scenarios[here]
        failures = restocks = passes = 0.0
        for s in range(len(weights)):
            left = loads[s] - demands[s]
            trips = max(0.0, np.ceil(-left / capacity))
            restock = (left >= 0) & (left < threshold)
            loads[s] = capacity if restock else left + trips * capacity
            failures += weights[s] * trips
            restocks += weights[s] * restock
            passes += weights[s] * (not restock)
        straight, refill = move_costs(tables, detour)
        total += failures * tables.failure_cost[here] + restocks * refill + passes * straight
    return total
