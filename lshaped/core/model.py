"""A problem bound to its evaluator and route rules: what every method works on."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from lshaped.core.instance import MAX_DISTANCE
from lshaped.core.problem import Problem
from lshaped.core.vehicles import VehicleType, assign
from lshaped.core.working_day import time_checks, timing_of
from recourse.absence import Skipping, skipping
from recourse.demand import Flags, Floats, Ints
from recourse.errors import InputError
from recourse.policies import CustomPolicy, NoRecourse, ThresholdPolicy
from recourse.rules import CustomRule, RouteCheck
from recourse.rules.chance import ChanceConstraint
from recourse.setting import TOLERANCE, Route, RouteFunction, Setting
from recourse.simulation import RouteDays, simulate_route
from recourse.timing import Timing

Plan = tuple[tuple[int, ...], ...]


class Model:
    """Prices and checks routes and plans. Loads are in steps.

    Attributes
    ----------
    n
        The number of customers.
    setting, evaluator
        The data, and the policy applied to them. ``evaluator.setting`` differs where the policy
        puts normal demand on a grid.
    weight
        What the recourse cost counts for in the objective: 0 under the policy ``none``.
    skipping
        The policy with absent customers skipped, if they are. The methods then take all that
        differs from the planned travel for recourse: ``evaluator`` gives that, and ``weight`` is 1.
    fixed_cost, distance
        What a route costs for its vehicle, and the distances with half of that on each arc at the
        depot. ``setting`` has the distances alone.
    timing
        The times, if the problem has any.
    types, vehicle
        With a fleet: a model for each vehicle type, smallest first, whose ``vehicle`` is that type.
        This model is then a relaxation of them all, and a route costs what its best type does.
    mean, load_limit
        A route's sum of ``mean`` is at most ``load_limit``, which may be infinite. The limit
        includes the tolerance, and whatever the other rules imply.
    all_checks, checks
        The route rules, and those of them that ``load_limit`` does not settle.
    min_routes, max_routes
        The fleet, with ``min_routes`` raised to what the load limit demands.
    """

    def __init__(self, problem: Problem, timing: Timing | None = None) -> None:
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, such as Problem(instance), not {problem!r}")
        instance = problem.instance
        self.problem = problem
        self.n = instance.num_customers
        self.setting = Setting(
            instance.distances,
            instance.demand,
            instance.capacity_steps,
            float(problem.failure_penalty),
            problem.round_means,
        )
        self.fixed_cost = problem.fixed_cost
        self.distance = self._with_fixed_cost(self.setting.tables.distance)
        self.timing = timing or timing_of(problem)
        self.mean = self.setting.mean
        self.policy = problem.recourse_policy
        self.evaluator = self.policy.bind(self.setting)
        self.weight = 0.0 if isinstance(self.policy, NoRecourse) else float(problem.recourse_weight)
        self.skipping: Skipping | None = None
        if problem.skip_absent:
            self.skipping = skipping(self.policy, self.setting, self.weight)
            self.evaluator, self.weight = self.skipping.objective, 1.0
        self.all_checks: list[RouteCheck] = [rule.bind(self.setting) for rule in _rules(problem)]
        if self.timing is not None:
            self.all_checks += time_checks(problem, self.timing, self.setting)
        self.checks = tuple(check for check in self.all_checks if not check.only_load)
        stated = math.inf if problem.load_limit is None else problem.load_limit / instance.unit
        self._stated_limit = stated * (1 + TOLERANCE)
        implied = min((check.load_limit for check in self.all_checks), default=math.inf)
        self.load_limit = min(stated, implied) * (1 + TOLERANCE)
        self.min_routes = max(problem.vehicles or 1, self.routes_for(float(self.mean.sum())))
        self.max_routes = min(problem.vehicles or problem.max_vehicles or self.n, self.n)
        self.vehicle: VehicleType | None = None
        self.types = tuple(self._on(vehicle) for vehicle in instance.fleet if vehicle.count != 0)
        if self.types:
            self.max_routes = min(self.max_routes, sum(each.max_routes for each in self.types))
            self.distance = functools.reduce(np.minimum, (each.distance for each in self.types))

    def _on(self, vehicle: VehicleType) -> Model:
        """The model of one type's routes in a plan of the whole fleet."""
        problem, instance = self.problem, self.problem.instance
        distances = np.minimum(vehicle.distance_cost * instance.distances, MAX_DISTANCE)
        alone = dataclasses.replace(
            instance, distances=distances, capacity=vehicle.capacity, fleet=()
        )
        fixed_cost = self.fixed_cost + vehicle.fixed_cost
        model = Model(
            dataclasses.replace(problem, instance=alone, vehicle_cost=fixed_cost), self.timing
        )
        model.vehicle, model.min_routes = vehicle, self.min_routes
        model.max_routes = min(vehicle.count or self.n, self.max_routes)
        return model

    def on_travel_alone(self) -> Model:
        """The same rules, with the planned travel and the vehicles as the only costs."""
        plain = copy.copy(self)
        vars(plain).pop("arc_cost", None)
        plain.weight, plain.skipping = 0.0, None
        plain.types = tuple(each.on_travel_alone() for each in self.types)
        return plain

    @property
    def distance_cost(self) -> float:
        """What ``setting.distances`` are, as a multiple of the instance's."""
        return self.vehicle.distance_cost if self.vehicle else 1.0

    def _with_fixed_cost(self, arcs: Floats) -> Floats:
        if not self.fixed_cost:
            return arcs
        arcs = arcs.copy()
        arcs[0, 1:] += self.fixed_cost / 2
        arcs[1:, 0] += self.fixed_cost / 2
        return arcs

    @functools.cached_property
    def symmetric(self) -> bool:
        return bool(np.array_equal(self.setting.distances, self.setting.distances.T))

    @functools.cached_property
    def arc_cost(self) -> Floats:
        """``[i, j]``: the least that planning this arc adds to the objective.

        A route costs the sum of these, plus ``weight`` times ``shifted_recourse``.
        """
        if self.types:
            return functools.reduce(np.minimum, (each.arc_cost for each in self.types))
        if not self.weight or self.evaluator.shifted is None:
            return self.distance
        nodes = np.arange(self.n + 1)
        return self._with_fixed_cost(self._arc_costs(nodes[:, None], nodes))

    @property
    def shifted_recourse(self) -> RouteFunction:
        """The recourse cost beyond ``arc_cost``. Only a user's policy can make it negative."""
        return self.evaluator.shifted or self.evaluator.cost

    def _arc_costs(self, tails: Ints, heads: Ints) -> Floats:
        distance, weight = self.setting.tables.distance, self.weight
        direct = distance[tails, heads]
        if self.evaluator.arc_floor is not None:
            return self.evaluator.arc_floor[tails, heads]
        if not self.evaluator.keeps_order:
            return (1 - weight) * direct
        via_depot = distance[tails, 0] + distance[0, heads]
        if weight > 1:
            return direct + weight * np.minimum(via_depot - direct, 0)
        return np.where(via_depot < direct, (1 - weight) * direct + weight * via_depot, direct)

    @property
    def has_own_code(self) -> bool:
        """Whether pricing or checking a route may run a user's Python code."""
        parts = [self.policy, *self.problem.rules]
        ours = all(type(part).__module__.startswith("recourse.") for part in parts)
        theirs = CustomPolicy | ThresholdPolicy | CustomRule
        return not ours or any(isinstance(part, theirs) for part in parts)

    @functools.cached_property
    def arrivals(self) -> Floats:
        """The distances transposed, so that those into a node lie side by side."""
        distance = self.setting.tables.distance
        return distance if self.symmetric else np.ascontiguousarray(distance.T)

    @property
    def never_negative(self) -> bool:
        """Whether no plan costs under 0."""
        if self.skipping:
            return self.problem.recourse_weight <= 1 or not self.skipping.restocks
        if self.evaluator.shifted is None:
            return not self.weight or self.evaluator.route_floor >= 0
        return self.weight <= 1 or bool(self.arc_cost.min() >= 0)

    @functools.cached_property
    def tightest_limit(self) -> float:
        """``load_limit`` without its unusable part: rounded down where all means are whole."""
        if math.isfinite(self.load_limit) and np.array_equal(self.mean, np.round(self.mean)):
            return max(math.floor(self.load_limit), 0.5) * (1 + TOLERANCE)
        return self.load_limit

    @functools.cached_property
    def possible_arcs(self) -> Flags:
        """``[i, j]``: whether the rules' tests of paths let a route go straight from i to j."""
        tests = [check.paths.arcs for check in self.checks if check.paths]
        return np.logical_and.reduce([np.ones(self.distance.shape, np.bool_), *tests])

    def routes_for(self, load: float) -> int:
        """The least number of routes that an expected load needs."""
        return max(1, math.ceil(load / self.tightest_limit - TOLERANCE))

    def load(self, route: Route) -> float:
        return float(self.mean[list(route)].sum())

    def allows(self, route: Route) -> bool:
        """Whether the route meets every rule in the direction given."""
        if self.types:
            return any(each.allows(route) for each in self.types)
        return self.load(route) <= self.load_limit and all(c.allows(route) for c in self.checks)

    def cost(self, route: Route) -> float:
        """What the route adds to the objective in the direction given."""
        if self.types:
            fitting = [each for each in self.types if each.allows(route)] or self.types[-1:]
            return min(each.cost(route) for each in fitting)
        travel = self.setting.travel_cost(route)
        if not self.weight:
            return travel + self.fixed_cost
        cost = travel + self.weight * self.evaluator.cost(route)
        if self.evaluator.shifted is not None and abs(cost) < 1e-2 * travel:
            # Recourse has cancelled most of the travel, and with it most digits.
            arcs = self._arc_costs(np.array([0, *route]), np.array([*route, 0]))
            cost = float(arcs.sum()) + self.weight * self.evaluator.shifted(route)
        return cost + self.fixed_cost

    def kinds(self, plan: Plan) -> list[int]:
        """For each route, the place in ``types`` of its type in the cheapest assignment."""
        if not self.types or not plan:
            return [0] * len(plan)
        costs = [[t.cost(r) if t.allows(r) else math.inf for t in self.types] for r in plan]
        return self._assign(costs)

    def vehicles(self, plan: Plan) -> list[Model]:
        """For each route, the model of that type."""
        return [(self.types or (self,))[kind] for kind in self.kinds(plan)]

    def plan_cost(self, plan: Plan) -> float:
        return sum(each.cost(route) for each, route in zip(self.vehicles(plan), plan, strict=True))

    def best_way(self, plan: Plan) -> tuple[Plan, float]:
        """Each route in its best direction, on its best vehicle. The cost is infinite if there is
        no way to meet the route rules."""
        if not self.types:
            oriented = [self.orient(route) for route in plan]
        else:
            ways = [[each.orient(route) for each in self.types] for route in plan]
            chosen = self._assign([[cost for _, cost in row] for row in ways])
            oriented = [row[kind] for row, kind in zip(ways, chosen, strict=True)]
        return tuple(route for route, _ in oriented), sum(cost for _, cost in oriented)

    def _assign(self, costs: list[list[float]]) -> list[int]:
        counts = [(each.vehicle and each.vehicle.count) or self.n for each in self.types]
        return assign(np.array(costs), counts).tolist()

    def travel(self, route: Route) -> float:
        """The expected distance, without trips to the depot."""
        return self.skipping.travel(route) if self.skipping else self.setting.travel_cost(route)

    def recourse(self, route: Route) -> float:
        """What the policy is expected to add to that, whatever its weight."""
        return (self.skipping.recourse if self.skipping else self.evaluator.cost)(route)

    @property
    def can_drive(self) -> bool:
        """Whether the policy says what a driver does. A bare cost function does not."""
        return self.skipping is not None or self.evaluator.decisions is not None

    @property
    def rations(self) -> bool:
        """Whether drivers make partial deliveries, and never return to the depot."""
        return self.problem.fill_rate is not None and isinstance(self.policy, NoRecourse)

    def drive(self, route: Route, demands: Floats) -> RouteDays:
        """Play a route on days that have a column for each node. Where drivers ration, only the
        cost and the visits count."""
        if self.skipping:
            days = self.skipping.drive(route, demands, returns=not self.rations)
        elif self.rations:
            visits = np.tile(np.array(route, dtype=np.int64), (len(demands), 1))
            days = RouteDays(
                np.full(len(demands), self.travel(route)), visits, 0 * visits, 0 * visits
            )
        else:
            days = simulate_route(self.evaluator, route, demands)
        return dataclasses.replace(days, cost=days.cost + self.fixed_cost)

    def orient(self, route: Route) -> tuple[tuple[int, ...], float]:
        """The cheaper allowed direction and its cost, which is infinite if neither is allowed."""
        forward = tuple(int(customer) for customer in route)
        best, least = forward, math.inf
        for way in (forward, forward[::-1]) if len(forward) > 1 else (forward,):
            if self.allows(way) and (cost := self.cost(way)) < least:
                best, least = way, cost
        return best, least

    def as_plan(self, routes: Iterable[Route]) -> Plan:
        """Routes as tuples of customer numbers, none unknown or repeated, and none empty."""
        plan, seen = [], set()
        for number, route in enumerate(routes, 1):
            if isinstance(route, str) or not isinstance(route, Iterable):
                raise InputError(f"route {number} must be a list of customers, not {route!r}")
            stops = tuple(route)
            for stop in stops:
                if not isinstance(stop, int | np.integer) or not 1 <= stop <= self.n:
                    raise InputError(
                        f"route {number}: {stop!r} is not a customer number from 1 to {self.n}"
                    )
                if stop in seen:
                    raise InputError(
                        f"route {number}: customer {self.name_of(stop)} is visited twice"
                    )
                seen.add(stop)
            if stops:
                plan.append(tuple(map(int, stops)))
        return tuple(plan)

    def violations(self, plan: Plan) -> list[str]:
        """Every way in which a plan breaks the problem's rules, in words."""
        problem, found = self.problem, []
        missing = sorted(set(range(1, self.n + 1)).difference(*plan))
        if missing:
            names = ", ".join(map(self.name_of, missing[:10])) + ", ..." * (len(missing) > 10)
            found.append(f"no route visits {len(missing)} of the customers: {names}")
        if problem.vehicles not in (None, len(plan)):
            found.append(f"the plan has {len(plan)} routes, not {problem.vehicles}")
        if len(plan) > (problem.max_vehicles or len(plan)):
            found.append(f"the plan has {len(plan)} routes, more than {problem.max_vehicles}")
        vehicles = self.vehicles(plan)
        for each in self.types:
            assert each.vehicle is not None
            if (used := vehicles.count(each)) > (each.vehicle.count or used):
                found.append(
                    f"the plan needs {used} vehicles of the type {each.vehicle.name}, "
                    f"and there are {each.vehicle.count}"
                )
        for number, (each, route) in enumerate(zip(vehicles, plan, strict=True), 1):
            on = f" on the type {each.vehicle.name}" if each.vehicle else ""
            found += [f"route {number}{on} {fault}" for fault in each.faults(route)]
        return found

    def raise_pending(self) -> None:
        """Raise what a user's policy or rule raised while a kernel was calling it."""
        functions = [self.evaluator.cost, self.evaluator.shifted, self.evaluator.path_bound]
        for function in functions + [check.excess for check in self.checks]:
            if function is not None:
                function.raise_pending()
        for each in self.types:
            each.raise_pending()

    def faults(self, route: Route) -> list[str]:
        if self.types:
            return [] if self.allows(route) else self.types[-1].faults(route)
        faults = [f"breaks {check.name}" for check in self.all_checks if not check.allows(route)]
        if (load := self.load(route)) > self._stated_limit:
            faults.append(
                f"has an expected load of {load * self.problem.instance.unit:.7g}, "
                f"above the limit of {self.problem.load_limit:.7g}"
            )
        return faults

    def name_of(self, customer: int) -> str:
        return self.problem.instance.ids[customer]


def _rules(problem: Problem) -> list[Any]:
    rules: list[Any] = []
    if problem.chance is not None:
        rules.append(ChanceConstraint(problem.chance, problem.robust))
    if problem.fill_rule is not None:
        rules.append(problem.fill_rule)
    return rules + list(problem.rules)
