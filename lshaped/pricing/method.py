"""Branch-cut-and-price as a method: a first plan, the dual ascent, and then the tree."""

from __future__ import annotations

import contextlib
import math

from lshaped.core.model import Model
from lshaped.core.plain_bound import plain_bound
from lshaped.core.vehicle_class import VehicleClass
from lshaped.pricing.ascent.prizes import ascend
from lshaped.pricing.choice import choose_pricer, value_network
from lshaped.pricing.depth_first.pricer import table_bytes
from lshaped.pricing.interruptions import Halt
from lshaped.pricing.named import by_name, named_classes
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.tree import search_tree
from lshaped.search.inner import InnerSearch
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.policies import Switch


class Pricing:
    name = "pricing"
    solvers: tuple[str, ...] = ("highs",)
    hooks: tuple[str, ...] = ()

    def refusal(self, model: Model) -> str | None:
        if model.n > PARAMETERS.most_customers:
            return f"it takes at most {PARAMETERS.most_customers} customers"
        if model.problem.multi_trip:
            return "its routes are not put together into shifts"
        if model.namer and len(named_classes(model)) > PARAMETERS.most_classes:
            return f"it takes at most {PARAMETERS.most_classes} pairs of a route's name and a type"
        return next(filter(None, (self._refusal(model, each) for each in model.classes)), None)

    def _refusal(self, model: Model, vehicle: VehicleClass) -> str | None:
        if vehicle.weight and isinstance(vehicle.policy, Switch):
            size = table_bytes(value_network(model, vehicle))
            if size > PARAMETERS.largest_table:
                return (
                    f"at a capacity of {vehicle.setting.capacity:,} steps its value vectors need "
                    f"{size / 2**20:,.0f} MB, so count in larger steps with --unit"
                )
        elif vehicle.weight and math.isinf(vehicle.evaluator.route_floor):
            return f"the recourse cost of the policy {vehicle.policy.name} has no lower bound"
        return None

    def expected_work(self, model: Model) -> float:
        """That of the root, which is most of a proof. Labels multiply with each stop of a route."""
        vehicle, capacity = model.largest, model.largest.setting.capacity
        load = min(vehicle.load_limit, 2 * capacity) or 1.0
        if math.isinf(vehicle.load_limit) and vehicle.checks:
            load = capacity
        routes = min(max(float(model.mean.sum()) / load, model.min_routes), model.max_routes)
        stops = min(model.n / routes, 100) - PARAMETERS.usual_stops
        if _has_windows(vehicle):
            stops = min(stops, 0.0)
        growth = PARAMETERS.growth if model.weight else PARAMETERS.travel_growth
        return PARAMETERS.root_work * (model.n / PARAMETERS.usual_customers) ** 2 * growth**stops

    def run(self, search: Search) -> None:
        search.account.rough_bound = True
        model, options = search.model, search.options.pricing or PricingOptions()
        for name in ("nodes", "cuts", "columns"):
            search.count(name, 0)
        if len(model.classes) > 1 or model.problem.skip_absent:  # whose roots are slow
            search.raise_bound(plain_bound(model), "highs")
        if anew := not search.keeper.resumes("pricing"):
            search.wait_for_plan(PARAMETERS.plan_work * model.n**2 / (10 if search.plan else 1))
        with contextlib.suppress(Halt):
            if search.plan is None and model.weight and not search.stopping():
                _find_any_plan(model, search, options)
            if anew and search.plan and self._ascent_pays(model):
                for each in dict.fromkeys([model, by_name(model)]):  # the quicker one first
                    ascend(search, each)
            if (search.plan or not model.weight) and not search.stopping():
                search_tree(choose_pricer(model, search, options))

    def _ascent_pays(self, model: Model) -> bool:
        """Where the root is slow, a dual ascent gives a bound first.

        Under the switch policy it cannot, since the planned arcs say nothing of a route's cost. It
        ignores windows, so with those it is for many customers.
        """
        swaps = model.weight and isinstance(model.policy, Switch)
        blind = _has_windows(model.largest) and model.n < PARAMETERS.blind_ascent_customers
        slow = self.expected_work(model) >= PARAMETERS.ascent_work or bool(model.largest.skipping)
        return slow and not (swaps or blind)


def _has_windows(vehicle: VehicleClass) -> bool:
    timed = any(check.kind == "time" for check in vehicle.checks)
    return timed and vehicle.timing is not None and vehicle.timing.has_windows


class _UntilAPlan(InnerSearch):
    def has_served(self) -> bool:
        return bool(self.plan or self.outer.plan)


def _find_any_plan(model: Model, search: Search, options: PricingOptions) -> None:
    """Settle on travel costs alone whether a plan exists, since those have a known ceiling."""
    inner = _UntilAPlan(model.on_travel_alone(), search)
    with contextlib.suppress(Halt):
        search_tree(choose_pricer(inner.model, inner, options))
    if inner.plan is not None:
        search.offer(inner.plan)
    elif inner.infeasible is not None:
        search.prove_infeasible(inner.infeasible, "highs")
