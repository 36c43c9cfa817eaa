"""A problem bound to its vehicle classes: what every method works on."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lshaped.core.depots import Depot, merged
from lshaped.core.instance import depot_ids
from lshaped.core.named_route import Label, labels_of
from lshaped.core.naming import Namer
from lshaped.core.problem import Problem
from lshaped.core.shifts import shifts_of
from lshaped.core.vehicle_class import VehicleClass
from lshaped.core.vehicles import assign
from recourse.demand import Floats
from recourse.errors import InputError
from recourse.policies import CustomPolicy, ThresholdPolicy
from recourse.rules import CustomRule, RouteCheck
from recourse.setting import Route, day_of_routes, routes_of_day

Plan = tuple[tuple[int, ...], ...]
"""The stops of each vehicle. With ``multi_trip`` a 0 stands between two of its routes."""


class Tour(NamedTuple):
    """A vehicle's stops, and the place of its class in ``Model.classes``."""

    vehicle: int
    stops: tuple[int, ...]


Tours = tuple[Tour, ...]


class Trip(NamedTuple):
    """A route as a result lists it: the ``turn``-th from 0 in the ``day`` of vehicle ``shift``."""

    name: str
    vehicle: VehicleClass
    stops: tuple[int, ...]
    shift: int
    day: tuple[int, ...]
    turn: int


class Model:
    """Prices and checks plans. A single route is priced and checked by its ``VehicleClass``.

    Attributes
    ----------
    n
        The number of customers.
    classes
        The vehicle classes, smallest first: one for each vehicle type and depot that is of any use.
    largest
        The last of them. Another may serve customers, or keep times, that it cannot.
    setting, timing
        The demand and the largest capacity, with distances and times that no class falls short of
        before its rate. With one depot they are each class's.
    policy, weight
        As in each class.
    mean
        The least that any class counts each customer's load for.
    timed, shifts
        Whether a rule on time may bind in some class, and the limits on time as capacities.
    min_routes, max_routes
        The number of vehicles, with ``min_routes`` raised to what the load limit and the shifts
        demand.
    namer
        What holds a plan against the pins and the limit on moves, if there are any.
    unnamed
        In a copy that has classes for the routes of the start plan: the model itself.
    """

    unnamed: Model | None = None

    def __init__(self, problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> None:
        """``checkpoint`` is called before each class is bound, and may raise to end that."""
        if not isinstance(problem, Problem):
            raise InputError(f"expected a Problem, such as Problem(instance), not {problem!r}")
        instance = problem.instance
        self.problem = problem
        self.n = instance.num_customers
        depot_at, bound = functools.cache(lambda place: Depot.at(problem, place)), []
        for each in [each for each in instance.fleet if each.count != 0] or (None,):
            for place in instance.depots:
                if each is None or each.depot in (None, instance.place_ids[place]):
                    checkpoint()
                    bound.append(VehicleClass(problem, depot_at(place), each))
        *smaller, largest = bound
        self.classes = (*(each for each in smaller if each.serves[1:].any()), largest)
        self.depots = tuple(dict.fromkeys(each.depot for each in self.classes))
        self.setting, self.timing = merged(self.depots)
        self.mean: Floats = functools.reduce(np.minimum, (each.mean for each in self.classes))
        self.policy = largest.policy
        self.timed = any(check.kind for each in self.classes for check in each.checks)
        self.shifts = shifts_of(problem, self.timing) if self.timing and self.timed else ()
        self.min_routes = max(
            problem.vehicles or 1,
            1 if problem.multi_trip else self.routes_for(float(self.mean.sum())),
            *(shift.routes_needed(np.arange(self.n + 1) > 0) for shift in self.shifts),
        )
        self.max_routes = min(
            problem.vehicles or problem.max_vehicles or self.n,
            sum(each.max_routes for each in self.classes),
            self.n,
        )
        self.namer = Namer(problem.start_plan, self.classes) if problem.start_plan else None

    def routes_for(self, load: float) -> int:
        """The least number of routes that an expected load needs."""
        return min(each.routes_for(load) for each in self.classes)

    @property
    def largest(self) -> VehicleClass:
        return self.classes[-1]

    @property
    def common_checks(self) -> tuple[RouteCheck, ...]:
        """Those of the largest class that every route of every class passes."""
        if self.unnamed:
            return self.unnamed.common_checks
        instance, checks = self.problem.instance, self.largest.checks
        if len({each.oversize for each in self.classes}) > 1 or (
            instance.measures and instance.fleet
        ):
            checks = tuple(check for check in checks if check.kind == "time")
        return tuple(check for check in checks if len(self.depots) == 1 or not check.kind)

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

    def costs(self, plan: Sequence[Route]) -> Floats:
        """``[vehicle, class]``, infinite where the class may not drive those stops."""
        return np.array(
            [[c.cost(r) if c.allows(r) else math.inf for c in self.classes] for r in plan]
        )

    def tours(self, plan: Plan) -> Tours:
        """The routes as they are, on the vehicles that they name or that make the plan cheapest."""
        wanted = np.array([self._wanted(number, stops) for number, stops in enumerate(plan, 1)])
        if not plan or len(self.classes) == 1:
            return tuple(Tour(0, route) for route in plan)
        costs = np.where(wanted, self.costs(plan), math.inf)
        refused = np.isinf(costs).all(axis=1)
        if len(self.depots) == 1:  # with more, the largest class may be far away
            refused &= ~wanted.all(axis=1)
        for at in np.flatnonzero(refused).tolist():
            room = np.array([each.setting.capacity for each in self.classes]) * wanted[at]
            for kind in np.flatnonzero(room == room.max()):
                costs[at, kind] = self.classes[kind].cost(plan[at])
        chosen = self._assign(plan, costs) or assign(costs, self._counts).tolist()
        for at in (at for at, kind in enumerate(chosen) if not wanted[at, kind]):
            chosen[at] = int(costs[at].argmin())  # even beyond its count, which is a violation
        return tuple(map(Tour, chosen, plan))

    def _wanted(self, number: int, stops: Route) -> list[bool]:
        """By class, whether it is what a plan states for a vehicle. A type or a depot that the
        instance does not know says nothing."""
        instance, wanted = self.problem.instance, [True] * len(self.classes)
        for label in labels_of(stops):
            typed = not label.free and any(label.vehicle == each.name for each in instance.fleet)
            placed = label.depot in depot_ids(instance)
            label = Label(
                vehicle=label.vehicle if typed else None, depot=label.depot if placed else None
            )
            wanted = [
                so_far and c.answers_to(label)
                for so_far, c in zip(wanted, self.classes, strict=True)
            ]
            if not any(wanted):
                stated = f" of the type {label.vehicle}" * typed + f" at {label.depot}" * placed
                raise InputError(f"route {number}: no vehicle{stated} can serve anyone")
        return wanted

    def driven(self, tours: Iterable[Tour]) -> list[tuple[VehicleClass, tuple[int, ...]]]:
        """Each vehicle's stops, after its class."""
        return [(self.classes[vehicle], stops) for vehicle, stops in tours]

    def trips(self, tours: Iterable[Tour]) -> list[Trip]:
        """The routes one by one. One that has no name is called by its number."""
        trips: list[Trip] = []
        for shift, (vehicle, day) in enumerate(self.driven(tours), 1):
            names = [label.name for label in labels_of(day)]
            for turn, stops in enumerate(routes_of_day(day)):
                name = names[turn] if turn < len(names) else None
                trips.append(Trip(name or str(len(trips) + 1), vehicle, stops, shift, day, turn))
        return trips

    def plan_cost(self, plan: Plan) -> float:
        return sum(each.cost(route) for each, route in self.driven(self.tours(plan)))

    def best_way(self, plan: Plan) -> tuple[Plan, float]:
        """Each route in its best direction, on its best vehicle. The cost is infinite if there is
        no way to meet the route rules, the pins and the limit on moves."""
        ways = [[each.orient(route) for each in self.classes] for route in plan]
        chosen = self._assign(plan, np.array([[cost for _, cost in row] for row in ways]))
        if chosen is None:
            return plan, math.inf
        oriented = [row[vehicle] for row, vehicle in zip(ways, chosen, strict=True)]
        plan, cost = tuple(route for route, _ in oriented), sum(cost for _, cost in oriented)
        if self.problem.multi_trip and len(self.classes) > 1 and math.isfinite(cost):
            cost = self.plan_cost(plan)  # a day's turned routes may suit another class better
        return plan, cost

    @property
    def _counts(self) -> list[int]:
        return [(each.type and each.type.count) or self.n for each in self.classes]

    def _assign(self, plan: Plan, costs: Floats) -> list[int] | None:
        single = len(self.classes) == 1
        chosen = [0] * len(plan) if single else assign(costs, self._counts).tolist()
        if not self.namer or np.isinf(costs[np.arange(len(plan)), chosen]).any():
            return chosen
        naming = self.namer.cheapest(plan, costs, chosen)
        return naming and naming.vehicles.tolist()

    def as_plan(self, routes: Iterable[Route]) -> Plan:
        """Routes as tuples of customer numbers, none unknown or repeated, and none empty."""
        plan, seen = [], set()
        for number, route in enumerate(routes, 1):
            if isinstance(route, str) or not isinstance(route, Iterable):
                raise InputError(f"route {number} must be a list of customers, not {route!r}")
            stops = tuple(route)
            days = self.problem.multi_trip
            for stop in (stop for stop in stops if not (days and _is_number(stop) and stop == 0)):
                if not _is_number(stop) or not 1 <= stop <= self.n:
                    raise InputError(
                        f"route {number}: {stop!r} is not a customer number from 1 to {self.n}"
                    )
                if stop in seen:
                    raise InputError(
                        f"route {number}: customer {self.name_of(stop)} is visited twice"
                    )
                seen.add(stop)
            if any(stops):
                stops = tuple(map(int, stops))
                plan.append(day_of_routes(routes_of_day(stops)) if days else stops)
        return tuple(plan)

    def violations(self, plan: Plan, tours: Tours = ()) -> list[str]:
        """Every way in which a plan breaks the problem's rules, in words. ``tours`` gives its
        routes their classes, if those are known."""
        problem, found = self.problem, []
        missing = sorted(set(range(1, self.n + 1)).difference(*plan))
        if missing:
            names = first_few([*map(self.name_of, missing)])
            found.append(f"no route visits {len(missing)} of the customers: {names}")
        counted = "vehicles" if problem.multi_trip else "routes"
        if problem.vehicles not in (None, len(plan)):
            found.append(f"the plan has {len(plan)} {counted}, not {problem.vehicles}")
        if len(plan) > (problem.max_vehicles or len(plan)):
            found.append(f"the plan has {len(plan)} {counted}, more than {problem.max_vehicles}")
        tours = tours or self.tours(plan)
        for kind, each in enumerate(self.classes):
            used = sum(vehicle == kind for vehicle, _ in tours)
            if each.type and used > (each.type.count or used):
                found.append(
                    f"the plan needs {used} vehicles of the type {each.type.name}"
                    f"{self._at(each)}, and there are {each.type.count}"
                )
        for trip in (trip for trip in self.trips(tours) if not trip.turn):
            each = trip.vehicle
            which = f"vehicle {trip.shift}" if 0 in trip.day else f"route {trip.name}"
            which += (f" on the type {each.type.name}" if each.type else "") + self._at(each)
            found += [f"{which} {fault}" for fault in each.faults(trip.day)]
        if self.namer and plan and not self.namer.on(plan, [vehicle for vehicle, _ in tours]):
            found.append("the plan breaks a pin, or the limit on moves")
        return found

    def _at(self, vehicle: VehicleClass) -> str:
        return f" at {vehicle.depot.id}" * (len(self.problem.instance.depots) > 1)

    def raise_pending(self) -> None:
        """Raise what a user's policy or rule raised while a kernel was calling it."""
        for each in self.classes:
            each.raise_pending()

    def name_of(self, customer: int) -> str:
        return self.problem.instance.ids[customer]


def first_few(names: Sequence[str]) -> str:
    """Up to ten, for a message."""
    return ", ".join(names[:10]) + ", ..." * (len(names) > 10)


def _is_number(stop: object) -> bool:
    return isinstance(stop, int | np.integer)
