"""The method for ``multi_trip``: bounds from models of single routes, and a listing for proofs.

A plan costs its routes and its vehicles. The routes cost at least the optimum of single routes
without fixed costs, and the vehicles are at least as many as the least total time needs shifts.
The best single routes are also packed into shifts, which is a proof whenever they fit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

from lshaped.core.infeasibility import infeasibility
from lshaped.core.model import Model, Plan
from lshaped.core.packing import packed
from lshaped.core.plain_bound import plain_bound
from lshaped.core.route_counts import route_counts
from lshaped.days import DaysAsDriven
from lshaped.multi_trip import relaxations
from lshaped.multi_trip.listing import SOLVER, list_and_cover
from lshaped.multi_trip.parameters import PARAMETERS
from lshaped.pricing import Pricing
from lshaped.search.inner import InnerSearch
from lshaped.search.method import Method
from lshaped.search.state import Search
from recourse.setting import Route, routes_of_day


class Shifts:
    name = "shifts"
    solvers: tuple[str, ...] = (SOLVER,)
    hooks: tuple[str, ...] = ()

    def refusal(self, model: Model) -> str | None:
        return None if model.problem.multi_trip else "it is for --multi-trip"

    def expected_work(self, model: Model) -> float:
        return Pricing().expected_work(model)

    def run(self, search: Search) -> None:
        model = search.model
        search.raise_bound(plain_bound(model), SOLVER)
        if model.n <= PARAMETERS.listed_at_once:
            return list_and_cover(search)
        search.wait_for_plan(PARAMETERS.plan_work * model.n**2)
        counts = route_counts(model)
        if (vehicles := _fewest_vehicles(search, counts.fewest)) > counts.most:
            return search.prove_infeasible(f"the shifts need at least {vehicles} vehicles", SOLVER)
        fixed_cost = float(counts.fixed_cost[vehicles])

        def add_vehicles(routes: _Relaxed) -> bool:
            search.raise_bound(min(routes.bound, routes.cost) + fixed_cost, SOLVER)
            return False

        routes = _Relaxed(relaxations.of_routes(model), search, add_vehicles)
        routes.run()
        if routes.infeasible is not None:
            search.prove_infeasible(routes.infeasible, SOLVER)
        elif model.n <= PARAMETERS.listed and not search.stopping():
            list_and_cover(search)


def _fewest_vehicles(search: Search, known: int) -> int:
    """By the total time, where a higher number than ``known`` would tell something."""
    model, plan = search.model, search.plan
    if plan and (len(plan) <= known or not any(each.fixed_cost for each in model.classes)):
        return known
    if (relaxed := relaxations.of_time(model)) is None:
        return known
    in_time, room = relaxed
    work = min(PARAMETERS.time_share * search.budget, PARAMETERS.most_time_work)
    most = search.method_work() + work

    def shifts(time: float) -> int:
        return math.ceil(min(max(time / room, known), model.n + 1) - 1e-7)

    def is_settled(times: _Relaxed) -> bool:
        return shifts(times.bound) >= shifts(times.cost) or search.method_work() > most

    times = _Relaxed(in_time, search, is_settled)
    times.run()
    return shifts(min(times.bound, times.cost))


class _Relaxed(InnerSearch):
    """It takes the routes of each better plan of shifts, and offers its own packed.

    ``watch`` sees it from time to time, and says whether it has served.
    """

    def __init__(self, model: Model, outer: Search, watch: Callable[[_Relaxed], bool]) -> None:
        super().__init__(model, outer)
        self._watch = watch
        self._taken: Plan | None = None

    def run(self) -> None:
        self.infeasible = infeasibility(self.model)
        if self.infeasible is None:
            self.raise_bound(plain_bound(self.model), SOLVER)
        methods: list[Method] = [Pricing(), DaysAsDriven()]
        able = [method for method in methods if not method.refusal(self.model)]
        if not self.model.problem.skip_absent or self.model.n <= PARAMETERS.listed:
            able = able[:1]
        if able and not self.stopping():
            min(able, key=lambda method: method.expected_work(self.model)).run(self)
        self._watch(self)

    def has_served(self) -> bool:
        if (plan := self.outer.plan) and plan is not self._taken:
            self._taken = plan
            super().offer([route for day in plan for route in routes_of_day(day)])
        return self._watch(self)

    def offer(self, routes: Iterable[Route]) -> bool:
        before, allowed = self.cost, super().offer(routes)
        if self.plan and self.cost < before:
            self.outer.offer(packed(self.outer.model, self.plan))
            self.outer.spend_on_routes(len(self.plan) ** 2, len(self.plan) * self.model.n)
        return allowed
