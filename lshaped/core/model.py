"""A problem bound to its vehicle classes: what every method works on."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from lshaped.core.problem import Problem
from lshaped.core.shifts import shifts_of
from lshaped.core.vehicle_class import VehicleClass
from lshaped.core.vehicles import assign
from lshaped.core.working_day import timing_of
from recourse.demand import Floats
from recourse.errors import InputError
from recourse.policies import CustomPolicy, ThresholdPolicy
from recourse.rules import CustomRule
from recourse.setting import Route, Setting

Plan = tuple[tuple[int, ...], ...]


class Tour(NamedTuple):
    """A route, and the place in ``Model.classes`` of the vehicle that drives it."""

    vehicle: int
    stops: tuple[int, ...]


Tours = tuple[Tour, ...]


class Model:
    """Prices and checks plans. A single route is priced and checked by its ``VehicleClass``.

    Attributes
    ----------
    n
        The number of customers.
    classes
        The vehicle classes, smallest first: one for each vehicle type that is of any use, or a
        single one without a fleet.
    largest
        The last of them. No built-in rule on load refuses it a route that another class may drive.
    setting
        The instance's own distances and demand, which the classes share, and the largest capacity.
    policy, weight, mean, timing
        As in each class.
    timed, shifts
        Whether a rule on time may bind in some class, and the limits on time as capacities.
    min_routes, max_routes
        The fleet, with ``min_routes`` raised to what the load limit and the shifts demand.
    """

    def __init__(self, problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> None:
        """``checkpoint`` is called before each class is bound, and may raise to end that."""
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
        self.mean, self.timing = self.setting.mean, timing_of(problem)
        types = [each for each in instance.fleet if each.count != 0]
        bound = []
        for each in types or (None,):
            checkpoint()
            bound.append(VehicleClass(problem, self.setting, self.timing, each))
        *smaller, largest = bound
        self.classes = (*(each for each in smaller if each.serves[1:].any()), largest)
        self.policy = largest.policy
        self.timed = any(
            check.kind in ("time", "overtime") for c in self.classes for check in c.checks
        )
        self.shifts = shifts_of(problem, self.timing) if self.timing and self.timed else ()
        self.min_routes = max(
            problem.vehicles or 1,
            largest.routes_for(float(self.mean.sum())),
            *(shift.routes_needed(np.arange(self.n + 1) > 0) for shift in self.shifts),
        )
        self.max_routes = min(
            problem.vehicles or problem.max_vehicles or self.n,
            sum(each.max_routes for each in self.classes),
            self.n,
        )

    @property
    def largest(self) -> VehicleClass:
        return self.classes[-1]

    @property
    def weight(self) -> float:
        return self.largest.weight

    def on_travel_alone(self) -> Model:
        """The same rules, with the planned travel and the vehicles as the only costs."""
        plain = copy.copy(self)
        vars(plain).pop("least_arc_cost", None)
        plain.classes = tuple(each.on_travel_alone() for each in self.classes)
        return plain

    @functools.cached_property
    def dearest_distance(self) -> Floats:
        """``VehicleClass.distance`` on the class for which it is most."""
        return functools.reduce(np.maximum, (each.distance for each in self.classes))

    @functools.cached_property
    def least_arc_cost(self) -> Floats:
        """``VehicleClass.arc_cost`` on the class for which it is least."""
        return functools.reduce(np.minimum, (each.arc_cost for each in self.classes))

    @property
    def has_own_code(self) -> bool:
        """Whether pricing or checking a route may run a user's Python code."""
        parts = [self.policy, *self.problem.rules]
        ours = all(type(part).__module__.startswith("recourse.") for part in parts)
        theirs = CustomPolicy | ThresholdPolicy | CustomRule
        return not ours or any(isinstance(part, theirs) for part in parts)

    @property
    def never_negative(self) -> bool:
        """Whether no plan costs under 0."""
        return all(each.never_negative for each in self.classes)

    def allows(self, route: Route) -> bool:
        """Whether some class may drive the route in the direction given."""
        return any(each.allows(route) for each in reversed(self.classes))

    def tours(self, plan: Plan) -> Tours:
        """The routes as they are, on the vehicles that they name or that make the plan cheapest."""
        if not plan or (len(self.classes) == 1 and not hasattr(plan[0], "vehicle")):
            return tuple(Tour(0, route) for route in plan)
        costs = [[c.cost(r) if c.allows(r) else math.inf for c in self.classes] for r in plan]
        names = [each.type and each.type.name for each in self.classes]
        own = {at: name for at, r in enumerate(plan) if (name := getattr(r, "vehicle", None))}
        for at, name in own.items():
            if name in names:
                costs[at] = [0.0 if name == other else math.inf for other in names]
            elif any(name == each.name for each in self.problem.instance.fleet):
                raise InputError(f"route {at + 1}: no vehicle of the type {name} can serve anyone")
        chosen = self._assign(costs)
        for at in (at for at, name in own.items() if name in names):
            chosen[at] = names.index(own[at])  # even beyond its count, which is then a violation
        return tuple(map(Tour, chosen, plan))

    def driven(self, tours: Iterable[Tour]) -> list[tuple[VehicleClass, tuple[int, ...]]]:
        """Each route, after its class."""
        return [(self.classes[vehicle], stops) for vehicle, stops in tours]

    def plan_cost(self, plan: Plan) -> float:
        return sum(each.cost(route) for each, route in self.driven(self.tours(plan)))

    def best_way(self, plan: Plan) -> tuple[Plan, float]:
        """Each route in its best direction, on its best vehicle. The cost is infinite if there is
        no way to meet the route rules."""
        ways = [[each.orient(route) for each in self.classes] for route in plan]
        chosen = self._assign([[cost for _, cost in row] for row in ways])
        oriented = [row[vehicle] for row, vehicle in zip(ways, chosen, strict=True)]
        return tuple(route for route, _ in oriented), sum(cost for _, cost in oriented)

    def _assign(self, costs: list[list[float]]) -> list[int]:
        if len(self.classes) == 1:
            return [0] * len(costs)
        counts = [(each.type and each.type.count) or self.n for each in self.classes]
        return assign(np.array(costs), counts).tolist()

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

    def violations(self, plan: Plan, tours: Tours = ()) -> list[str]:
        """Every way in which a plan breaks the problem's rules, in words. ``tours`` gives its
        routes their classes, if those are known."""
        problem, found = self.problem, []
        missing = sorted(set(range(1, self.n + 1)).difference(*plan))
        if missing:
            names = ", ".join(map(self.name_of, missing[:10])) + ", ..." * (len(missing) > 10)
            found.append(f"no route visits {len(missing)} of the customers: {names}")
        if problem.vehicles not in (None, len(plan)):
            found.append(f"the plan has {len(plan)} routes, not {problem.vehicles}")
        if len(plan) > (problem.max_vehicles or len(plan)):
            found.append(f"the plan has {len(plan)} routes, more than {problem.max_vehicles}")
        driven = self.driven(tours or self.tours(plan))
        for each in self.classes:
            used = sum(vehicle is each for vehicle, _ in driven)
            if each.type and used > (each.type.count or used):
                found.append(
                    f"the plan needs {used} vehicles of the type {each.type.name}, "
                    f"and there are {each.type.count}"
                )
        for number, (each, route) in enumerate(driven, 1):
            on = f" on the type {each.type.name}" if each.type else ""
            found += [f"route {number}{on} {fault}" for fault in each.faults(route)]
        return found

    def raise_pending(self) -> None:
        """Raise what a user's policy or rule raised while a kernel was calling it."""
        for each in self.classes:
            each.raise_pending()

    def name_of(self, customer: int) -> str:
        return self.problem.instance.ids[customer]
