"""The choice of a label type, and the run of the tree from a first plan."""

from __future__ import annotations

import contextlib
import dataclasses
import math

from lshaped.core.model import Model
from lshaped.core.vehicle_class import VehicleClass
from lshaped.pricing.ascent.prizes import ascend
from lshaped.pricing.fleet import FleetPricer
from lshaped.pricing.interruptions import Halt
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.pricers.absent import AbsentPricer, sets_within_load
from lshaped.pricing.pricers.elementary import ElementaryPricer
from lshaped.pricing.pricers.ng import NgPricer
from lshaped.pricing.pricers.pricer import Pricer
from lshaped.pricing.pricers.resource import ResourcePricer, resource_of
from lshaped.pricing.pricers.timed import TimedPricer, has_planned_times
from lshaped.pricing.pricers.value_ng import ValueNgPricer, has_value_labels
from lshaped.pricing.pricers.value_vector import (
    ValuePricer,
    has_value_vectors,
    table_bytes,
    table_effort,
)
from lshaped.pricing.tree import search_tree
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
        return next(filter(None, (self._refusal(model, each) for each in model.classes)), None)

    def _refusal(self, model: Model, vehicle: VehicleClass) -> str | None:
        if vehicle.weight and isinstance(vehicle.policy, Switch):
            size = table_bytes(_value_network(model, vehicle))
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
        load = min(model.largest.load_limit, 2 * model.setting.capacity)
        if math.isinf(model.largest.load_limit) and model.largest.checks:
            load = model.setting.capacity
        routes = min(max(float(model.mean.sum()) / load, model.min_routes), model.max_routes)
        stops = min(model.n / routes, 100) - PARAMETERS.usual_stops
        if _has_windows(model.largest):
            stops = min(stops, 0.0)
        growth = PARAMETERS.growth if model.weight else PARAMETERS.travel_growth
        return PARAMETERS.root_work * (model.n / PARAMETERS.usual_customers) ** 2 * growth**stops

    def run(self, search: Search) -> None:
        search.account.rough_bound = True
        model, options = search.model, search.options.pricing or PricingOptions()
        for name in ("nodes", "cuts", "columns"):
            search.count(name, 0)
        search.wait_for_plan(PARAMETERS.plan_work * model.n**2 / (10 if search.plan else 1))
        with contextlib.suppress(Halt):
            if search.plan is None and model.weight and not search.stopping():
                _find_any_plan(model, search, options)
            if search.plan and self._ascent_pays(model):
                ascend(Network(model, model.largest, *PARAMETERS.ascent_levels), search)
            if (search.plan or not model.weight) and not search.stopping():
                search_tree(choose_pricer(model, search, options))

    def _ascent_pays(self, model: Model) -> bool:
        """Where the root is slow, a dual ascent gives a bound first.

        Under the switch policy it cannot, since the planned arcs say nothing of a route's cost. Nor
        does it price vehicle types. It ignores windows, so with those it is for many customers.
        """
        swaps = model.weight and isinstance(model.policy, Switch)
        blind = _has_windows(model.largest) and model.n < PARAMETERS.blind_ascent_customers
        slow = self.expected_work(model) >= PARAMETERS.ascent_work or bool(model.largest.skipping)
        return slow and not (swaps or blind or len(model.classes) > 1)


def _has_windows(vehicle: VehicleClass) -> bool:
    return has_planned_times(vehicle) and vehicle.timing is not None and vehicle.timing.has_windows


def choose_pricer(model: Model, search: Search, options: PricingOptions) -> Pricer:
    share = dataclasses.replace(options, memory=max(options.memory // len(model.classes), 1))
    pricers = [_class_pricer(model, each, search, share) for each in model.classes]
    if len(pricers) == 1:
        return pricers[0]
    return FleetPricer(_label_network(model, model.largest), search, options, pricers)


def _class_pricer(
    model: Model, vehicle: VehicleClass, search: Search, options: PricingOptions
) -> Pricer:
    if vehicle.skipping and options.enumeration:
        network = _label_network(model, vehicle)
        if (members := sets_within_load(network, options.memory * 2**20)) is not None:
            return AbsentPricer(network, search, options, members)
    swaps = vehicle.weight and isinstance(vehicle.policy, Switch)
    if has_planned_times(vehicle) and not swaps and (_has_windows(vehicle) or not vehicle.weight):
        return TimedPricer(_label_network(model, vehicle), search, options)
    if vehicle.weight and has_value_vectors(vehicle):
        network = _value_network(model, vehicle)
        if _table_is_small(network) or swaps:
            if table_bytes(network) > options.memory * 2**20:
                raise MemoryError
            if has_value_labels(network):
                return ValueNgPricer(network, search, options)
            return ValuePricer(network, search, options)
    network = _label_network(model, vehicle)
    if not vehicle.weight and network.exact_levels and not network.checks:
        return NgPricer(network, search, options)
    if resource_of(network) is not None:
        return ResourcePricer(network, search, options)
    if has_planned_times(vehicle):
        return TimedPricer(network, search, options)
    return ElementaryPricer(network, search, options)


def _table_is_small(network: Network) -> bool:
    fits = table_bytes(network) <= PARAMETERS.largest_table
    return fits and table_effort(network) <= PARAMETERS.slowest_table


def _label_network(model: Model, vehicle: VehicleClass) -> Network:
    return Network(model, vehicle, max(400, 20_000_000 // (model.n + 1) ** 2), 300)


def _value_network(model: Model, vehicle: VehicleClass) -> Network:
    return Network(model, vehicle, 250, 100)


class _UntilAPlan(Search):
    """A search on the clock and the threads of another, which is over at the first plan."""

    def __init__(self, model: Model, outer: Search) -> None:
        super().__init__(model, outer.options)
        self.outer, self.started, self.workers = outer, outer.started, outer.workers
        self.threads = outer.threads

    def stopping(self) -> bool:
        self.model.raise_pending()
        return bool(self.plan or self.outer.plan) or self.outer.stopping()


def _find_any_plan(model: Model, search: Search, options: PricingOptions) -> None:
    """Settle on travel costs alone whether a plan exists, since those have a known ceiling."""
    inner = _UntilAPlan(model.on_travel_alone(), search)
    with contextlib.suppress(Halt):
        search_tree(choose_pricer(inner.model, inner, options))
    if inner.plan is not None:
        search.offer(inner.plan)
    elif inner.infeasible is not None:
        search.prove_infeasible(inner.infeasible, "highs")
