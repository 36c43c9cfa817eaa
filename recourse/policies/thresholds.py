"""The rules π1, π2 and π3: restock when the load left is strictly under a threshold.

From Salavati-Khoshghalb, Gendreau, Jabali and Rei, "A Rule-Based Recourse for the Vehicle
Routing Problem with Stochastic Demands", equation 9. There is no test after a failure or after
the last customer. With several measures of load each has its own threshold, and one that is under
it is enough.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from recourse.bounds import FrameBound, recursion_frame, scenario_frame
from recourse.day import Decisions, unload
from recourse.demand import Floats, ScenarioDemand, Stops
from recourse.errors import InputError, check_number
from recourse.jit import kernel
from recourse.measures import RESTOCKS, measure_thresholds, serve_days
from recourse.policy import Evaluator
from recourse.recursion import (
    backward_step,
    move_costs,
    recursion_cost,
    restocking_threshold,
    threshold_after,
)
from recourse.setting import Route, RouteFunction, Setting, Tables


@dataclass(frozen=True)
class _Rule:
    factor: float | Sequence[float]
    _name: ClassVar[str]
    _field: ClassVar[str]  # of ``Tables.nodes``
    _most: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        place = f"the factor of {self._name}"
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
        return f"{self._name}:{factor}"

    def bind(self, setting: Setting) -> Evaluator:
        customers = len(setting.demand)
        if isinstance(self.factor, tuple) and len(self.factor) != customers:
            raise InputError(
                f"{self._name} has {len(self.factor)} factors for {customers} customers"
            )
        factors = np.append(0.0, np.broadcast_to(self.factor, customers))
        return threshold_evaluator(setting.on_grid(), **{self._field: factors})


class Pi1(_Rule):
    """Restock under ``factor`` times the capacity.

    With a factor per customer, that of the customer just served applies.
    """

    _name, _field = "pi1", "of_capacity"
    _most = 1.0


class Pi2(_Rule):
    """Restock under ``factor`` times the next customer's expected demand.

    With a factor per customer, that of the next customer applies.
    """

    _name, _field = "pi2", "of_next"


class Pi3(_Rule):
    """Restock under ``factor`` times the expected demand of all customers still to serve.

    With a factor per customer, that of the customer just served applies.
    """

    _name, _field = "pi3", "of_rest"


def threshold_evaluator(
    setting: Setting, thresholds: Floats | None = None, **factors: Any
) -> Evaluator:
    """The evaluator of any rule of this kind, on discrete demand or on scenarios.

    The threshold is the sum of ``thresholds[here, following]`` and of the ``factors``' terms in
    ``recursion.restocking_threshold``. With neither, this is classical recourse.
    """
    setting = setting.for_measures()
    tables = setting.tables
    if thresholds is not None and thresholds.any():
        tables = tables._replace(thresholds=thresholds)
    restocks = bool(tables.thresholds.size) or any(map(np.any, factors.values()))
    looks_ahead = bool(np.any(factors.get("of_rest", 0)))
    tables = tables.having(
        by_rule=True, has_thresholds=restocks, looks_ahead=looks_ahead, **factors
    )
    on_scenarios = isinstance(setting.demand, ScenarioDemand)
    frame = scenario_frame if on_scenarios else recursion_frame
    function = scenario_cost if on_scenarios else recursion_cost
    cost = RouteFunction(function, tables, setting.work_size(2))
    shifted = cost.shifted() if restocks else None
    return Evaluator(
        setting,
        cost,
        functools.partial(_decisions, tables),
        step=None if on_scenarios else backward_step,
        restocks=restocks,
        looks_ahead=looks_ahead,
        frame_bound=lambda _: FrameBound(frame, (shifted or cost).tables, setting.work_size(6)),
        shifted=shifted,
    )


def _decisions(tables: Tables, route: Route) -> Decisions:
    decisions = Decisions.in_order(route, tables.capacity)
    if tables.terms[0]["further_measures"] and tables.terms[0]["has_thresholds"]:
        least = np.zeros((len(route), 1 + tables.terms[0]["further_measures"]))
        for position, row in enumerate(least):
            measure_thresholds(tables, decisions.customer.astype(np.int32), position, row)
        return decisions._replace(least=least)
    for position, (here, following) in enumerate(itertools.pairwise(route)):
        rest = tables.mean[decisions.customer[position + 1 :]].sum()
        threshold = restocking_threshold.py_func(tables, here, following, rest)
        decisions.restock[position, 0, :threshold] = True
    return decisions


@kernel(allocates=False)
def scenario_cost(tables: Tables, route: Stops, work: Floats) -> float:
    """The rule played on every scenario, and averaged. ``work`` holds each scenario's loads."""
    weights, measures = tables.weights, 1 + tables.terms[0].further_measures
    capacity = float(tables.capacity)
    loads = work[: measures * len(weights)]
    loads[:] = capacity
    total = 0.0
    for position in range(len(route)):
        here, threshold = route[position], threshold_after(tables, route, position)
        straight = refill = 0.0
        if position + 1 < len(route) and tables.terms[0].has_thresholds:
            straight, refill = move_costs(tables, here, route[position + 1])
        demands, round_trip = tables.scenarios[here], tables.legs.round_trip[here]
        if measures > 1:
            serve_days(tables, route, position, work)
            events = work[len(loads) :]
            for day in range(len(weights)):
                trips = events[day]
                total += weights[day] * (
                    refill if trips == RESTOCKS else straight + trips * round_trip
                )
            continue
        for day in range(len(weights)):
            left, trips = unload(loads[day], demands[day], capacity)
            restocks = (trips == 0) & (left < threshold)
            loads[day] = capacity if restocks else left
            total += weights[day] * (refill if restocks else straight + trips * round_trip)
    return total
