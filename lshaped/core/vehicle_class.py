"""Vehicles that price and allow every route alike, bound to the policy and the route rules."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
from collections.abc import Sequence

import numpy as np

from lshaped.core.class_rules import ClassRules
from lshaped.core.depots import Depot
from lshaped.core.measures import further_loads
from lshaped.core.named_route import Label
from lshaped.core.problem import Problem
from lshaped.core.vehicles import VehicleType
from recourse.absence import Skipping, skipping
from recourse.day import RouteDays, drive
from recourse.demand import Flags, Floats, Ints, ScenarioDemand
from recourse.policies import NoRecourse, ScenarioOptimal
from recourse.rules import RouteCheck
from recourse.setting import TOLERANCE, Route, RouteFunction, Setting, routes_of_day
from recourse.timing import Schedule


class VehicleClass:
    """Prices and checks the routes of one kind of vehicle at one depot. Loads are in steps.

    With ``multi_trip``, ``allows``, ``cost``, ``orient``, ``faults`` and ``drive`` take a vehicle's
    whole day: its routes one after the other, with a 0 between two.

    Attributes
    ----------
    n
        The number of customers.
    type, depot
        The vehicle type, or None in a problem without a fleet; and its depot, which is node 0 here.
    setting, evaluator
        The data, and the policy applied to them. ``evaluator.setting`` differs where the policy
        puts normal demand on a grid.
    weight
        What the recourse cost counts for in the objective: 0 under the policy ``none``.
    skipping
        The policy with absent customers skipped, if they are. The methods then take all that
        differs from the planned travel for recourse: ``evaluator`` gives that, and ``weight`` is 1.
    fixed_cost, distance_cost
        What a route costs for its vehicle, and for each unit of the instance's distance.
    timing
        The times, if the problem has any.
    mean, load_limit
        A route's sum of ``mean`` is at most ``load_limit``, which may be infinite. The limit
        includes the tolerance, and whatever the other rules imply.
    oversize
        The customers who get a route to themselves. Their ``mean`` is cut down to the limit.
    has_access
        By node, whether the customer admits this type.
    serves, barred
        By node, False for a customer who can be on no route of this class; and those customers
        whom more than their expected load keeps off it.
    all_checks, checks
        The route rules, and those of them that a route within ``load_limit`` may break.
    max_routes
        The most vehicles of this class in a plan.
    """

    def __init__(
        self, problem: Problem, depot: Depot, vehicle_type: VehicleType | None = None
    ) -> None:
        instance, shared, timing = problem.instance, depot.setting, depot.timing
        self.problem, self.depot, self.timing, self.type = problem, depot, timing, vehicle_type
        self.n = instance.num_customers
        self.max_routes = min(problem.vehicles or problem.max_vehicles or self.n, self.n)
        self.setting, self.fixed_cost, self.distance_cost = shared, problem.fixed_cost, 1.0
        capacity = instance.capacity
        if vehicle_type is not None:
            capacity, self.distance_cost = vehicle_type.capacity, vehicle_type.distance_cost
            self.fixed_cost += vehicle_type.fixed_cost
            self.max_routes = min(vehicle_type.count or self.n, self.max_routes)
            self.setting = dataclasses.replace(
                shared, capacity=instance.in_steps(capacity), distance_cost=self.distance_cost
            )
        if further := further_loads(instance.measures, vehicle_type):
            self.setting = dataclasses.replace(self.setting, further=further)
        self.policy = problem.recourse_policy
        takes, servable = _within_policy(problem, self.setting)
        self.evaluator = self.policy.bind(servable.seen_by(self.policy))
        self.weight = 0.0 if isinstance(self.policy, NoRecourse) else float(problem.recourse_weight)
        self.skipping: Skipping | None = None
        if problem.skip_absent:
            self.skipping = skipping(self.policy, self.setting, self.weight)
            self.evaluator, self.weight = self.skipping.objective, 1.0
        rules = ClassRules(problem, self.setting, timing, self.evaluator, capacity)
        self.mean, self.load_limit, self.oversize = rules.mean, rules.load_limit, rules.oversize
        self.all_checks, self.checks = rules.checks, rules.binding()
        self._stated_limit = rules.stated_limit
        self.has_access: Flags = np.ones(self.n + 1, np.bool_)
        if vehicle_type and instance.access:
            self.has_access[1:] = [not t or vehicle_type.name in t for t in instance.access[1:]]
        takes = takes & rules.takes & self.has_access
        self.serves: Flags = takes & (self.mean <= self.load_limit)
        self.barred = frozenset(np.flatnonzero(~takes).tolist())

    @property
    def alone(self) -> Flags:
        """``oversize`` by node."""
        return np.isin(np.arange(self.n + 1), list(self.oversize))

    def answers_to(self, label: Label) -> bool:
        """Whether it has the type and the depot that a plan states, as far as that does."""
        own_type = label.vehicle in (None, self.type and self.type.name) or not self.type
        return own_type and label.depot in (None, self.depot.id)

    def on_travel_alone(self) -> VehicleClass:
        """The same rules, with the planned travel and the vehicles as the only costs."""
        plain = copy.copy(self)
        vars(plain).pop("arc_cost", None)
        plain.weight, plain.skipping = 0.0, None
        return plain

    @functools.cached_property
    def distance(self) -> Floats:
        """``[i, j]``: the cost of driving an arc, and half of ``fixed_cost`` if it is at the depot.

        This and the other matrices are made on demand, and only the exact methods ask for them.
        """
        return self._with_fixed_cost(self.setting.legs.straight())

    def _with_fixed_cost(self, arcs: Floats) -> Floats:
        if not self.fixed_cost:
            return arcs
        arcs = arcs.copy()
        arcs[0, 1:] += self.fixed_cost / 2
        arcs[1:, 0] += self.fixed_cost / 2
        return arcs

    @functools.cached_property
    def symmetric(self) -> bool:
        matrices = self.setting.distances, self.setting.legs.by_refill
        return all(np.array_equal(matrix, matrix.T) for matrix in matrices)

    @functools.cached_property
    def arc_cost(self) -> Floats:
        """``[i, j]``: the least that planning this arc adds to the objective.

        A route costs the sum of these, plus ``weight`` times ``shifted_recourse``.
        """
        if not self.weight or self.evaluator.shifted is None:
            return self.distance
        nodes = np.arange(self.n + 1)
        return self._with_fixed_cost(self._arc_costs(nodes[:, None], nodes))

    @property
    def shifted_recourse(self) -> RouteFunction:
        """The recourse cost beyond ``arc_cost``. Only a user's policy can make it negative."""
        return self.evaluator.shifted or self.evaluator.cost

    def _arc_costs(self, tails: Ints, heads: Ints) -> Floats:
        if self.evaluator.arc_floor is not None:
            return self.evaluator.arc_floor[tails, heads]
        if not self.evaluator.keeps_order:
            return (1 - self.weight) * self.setting.legs.straight(tails, heads)
        return self.setting.legs.least(self.weight, tails, heads)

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
        """``[i, j]``: whether ``serves`` and the rules let a route go straight from i to j."""
        tests = [check.paths.arcs for check in self.checks if check.paths]
        arcs = np.logical_and.reduce([np.outer(self.serves, self.serves), *tests])
        arcs[list(self.oversize), 1:] = arcs[1:, list(self.oversize)] = False
        if start := self.problem.start_plan:
            arcs &= start.may_share_a_route
        return arcs

    def routes_for(self, load: float) -> int:
        """The least number of routes that an expected load needs."""
        return max(1, math.ceil(load / self.tightest_limit - TOLERANCE))

    def load(self, route: Route) -> float:
        return float(self.mean[list(route)].sum())

    def routes(self, stops: Route) -> Sequence[Route]:
        """The routes of a day."""
        return routes_of_day(stops) if self.problem.multi_trip else (stops,)

    def allows(self, stops: Route) -> bool:
        """Whether a route or a day meets every rule in the direction given."""
        if not self.problem.multi_trip:
            return self._meets(stops, self.checks)
        on_routes = [check for check in self.checks if not check.kind]
        in_time = all(check.allows(stops) for check in self.checks if check.kind)
        return in_time and all(self._meets(route, on_routes) for route in routes_of_day(stops))

    def _meets(self, route: Route, checks: Sequence[RouteCheck]) -> bool:
        fits = self.load(route) <= self.load_limit and self.barred.isdisjoint(route)
        return fits and all(check.allows(route) for check in checks)

    def cost(self, stops: Route) -> float:
        """What a route or a day adds to the objective in the direction given."""
        return sum(map(self.route_cost, self.routes(stops))) + self.fixed_cost

    def route_cost(self, route: Route) -> float:
        """The same for one route, without the vehicle's fixed cost."""
        travel = self.setting.travel_cost(route)
        if not self.weight:
            return travel
        cost = travel + self.weight * self.evaluator.cost(route)
        if self.evaluator.shifted is not None and abs(cost) < 1e-2 * travel:
            # Recourse has cancelled most of the travel, and with it most digits.
            arcs = self._arc_costs(np.array([0, *route]), np.array([*route, 0]))
            cost = float(arcs.sum()) + self.weight * self.evaluator.shifted(route)
        return cost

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

    def drive(self, stops: Route, demands: Floats) -> RouteDays:
        """Play a route or a day, on days as ``Setting`` describes them."""
        return RouteDays.joined(self.drive_routes(stops, demands))

    def drive_routes(self, stops: Route, demands: Floats) -> list[RouteDays]:
        """The same, route by route. The first has the fixed cost, and the last the overtime."""
        decide = self.skipping.decisions if self.skipping else self.evaluator.decisions
        assert decide is not None
        clock = self.timing.clock(stops, self.setting) if self.timing else None
        turnaround, setting = self.timing.turnaround if self.timing else 0.0, self.setting
        finished, been_out = np.zeros(len(demands)), np.zeros(len(demands), np.bool_)
        logs = []
        for route in self.routes(stops):
            goes = setting.by_measure(demands)[:, :, list(route)].any(axis=(1, 2)) | (
                not self.skipping
            )
            ready = finished + turnaround * (goes & been_out)
            logs.append(drive(setting, decide(route), demands, clock, not self.rations, ready))
            finished, been_out = logs[-1].finished, been_out | goes
        for log in logs[:-1]:
            log.overtime[:] = 0.0
        logs[0].cost[:] += self.fixed_cost
        return logs

    def schedules(self, stops: Route) -> list[Schedule]:
        """The planned times of each route of a day."""
        assert self.timing is not None
        return self.timing.schedules(stops)

    def orient(self, stops: Route) -> tuple[tuple[int, ...], float]:
        """The cheaper allowed direction and its cost, which is infinite if neither is allowed.
        The routes of a day are turned one at a time."""
        best = tuple(int(customer) for customer in stops)
        least = self.cost(best) if self.allows(best) else math.inf
        first = 0
        for route in self.routes(best):
            end = first + len(route)
            way = (*best[:first], *route[::-1], *best[end:])
            if len(route) > 1 and self.allows(way) and (cost := self.cost(way)) < least:
                best, least = way, cost
            first = end + 1
        return best, least

    def raise_pending(self) -> None:
        """Raise what a user's policy or rule raised while a kernel was calling it."""
        functions = [self.evaluator.cost, self.evaluator.shifted, self.evaluator.path_bound]
        for function in functions + [check.excess for check in self.checks]:
            if function is not None:
                function.raise_pending()

    def faults(self, stops: Route) -> list[str]:
        """The rules that a route or a day breaks, in words. It tests all, binding or not."""
        routes, instance = self.routes(stops), self.problem.instance
        faults = [
            f"breaks {check.name}"
            for check in self.all_checks
            if not all(map(check.allows, (stops,) if check.kind else routes))
        ]
        faults += [f"may not visit {instance.ids[stop]}" for stop in stops if stop in self.barred]
        for load in map(self.load, routes):
            if load > self._stated_limit / instance.unit * (1 + TOLERANCE):
                faults.append(
                    f"has an expected load of {load * instance.unit:.7g}, "
                    f"above the limit of {self._stated_limit:.7g}"
                )
        return faults


def _within_policy(problem: Problem, setting: Setting) -> tuple[Flags, Setting]:
    """The nodes on which the policy has a meaning at this capacity, and a setting to bind it to.

    Under ``scenario-optimal`` no demand may exceed one load. A customer for whom no vehicle is
    large enough is left as it is, for the policy to refuse.
    """
    instance, demand = problem.instance, setting.demand
    takes = np.ones(len(demand) + 1, np.bool_)
    if isinstance(problem.recourse_policy, ScenarioOptimal) and isinstance(demand, ScenarioDemand):
        largest = max((each.capacity for each in instance.fleet if each.count != 0), default=0)
        peaks = demand.values.max(axis=1)
        takes = (peaks <= setting.capacity) | (peaks > instance.in_steps(largest))
        if not takes.all():
            values = np.where(takes[:, None], demand.values, setting.capacity)
            setting = dataclasses.replace(
                setting, demand=ScenarioDemand(values[1:].T, demand.weights)
            )
    return takes, setting
