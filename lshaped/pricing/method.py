"""The choice of a label type, and the run of the tree from a first plan."""

from __future__ import annotations

import contextlib
import dataclasses
import math

from lshaped import heuristic
from lshaped.core.model import Model
from lshaped.pricing.interruptions import Halt
from lshaped.pricing.network import Network
from lshaped.pricing.pricers.elementary import ElementaryPricer
from lshaped.pricing.pricers.ng import NgPricer
from lshaped.pricing.pricers.pricer import Pricer, slow_to_evaluate
from lshaped.pricing.pricers.resource import ResourcePricer, resource_of
from lshaped.pricing.pricers.value_vector import (
    ValuePricer,
    has_value_vectors,
    table_bytes,
    table_effort,
)
from lshaped.pricing.tree import search_tree
from lshaped.search.pricing_options import PricingOptions
from lshaped.search.state import Search
from recourse.errors import InputError
from recourse.policies import Switch

MOST_CUSTOMERS = 500

_LARGEST_TABLE = 400 * 2**20
_SLOWEST_TABLE = 1e8


def refusal(model: Model) -> str | None:
    """Why the method cannot take the model."""
    if model.n > MOST_CUSTOMERS:
        return f"it takes at most {MOST_CUSTOMERS} customers"
    if model.weight and isinstance(model.policy, Switch):
        size = table_bytes(_value_network(model))
        if size > _LARGEST_TABLE:
            return (
                f"at a capacity of {model.setting.capacity:,} steps its value vectors need "
                f"{size / 2**20:,.0f} MB, so count in larger steps with --unit"
            )
    elif model.weight and math.isinf(model.evaluator.route_floor):
        return f"the recourse cost of the policy {model.policy.name} has no lower bound"
    return None


def suits(model: Model) -> bool:
    """Whether this method is likely to be faster than the two-index branch-and-cut."""
    if model.problem.fill_rule or (model.weight and isinstance(model.policy, Switch)):
        return True
    stops = model.n / _likely_routes(model)
    if not model.weight:
        simple = not model.checks or resource_of(_label_network(model)) is not None
        return simple and stops <= 11
    if not model.evaluator.keeps_order or math.isinf(model.load_limit):
        return False
    if has_value_vectors(model) and slow_to_evaluate(model):
        return False
    return stops <= 7.5


def run(model: Model, search: Search) -> None:
    options = search.options.pricing or PricingOptions()
    if not isinstance(options, PricingOptions):
        raise InputError(f"pricing must be a PricingOptions, not {options!r}")
    if "heuristic" in search.options.without:
        options = dataclasses.replace(options, heuristic=False)
    for name in ("nodes", "cuts", "columns"):
        search.count(name, 0)
    if options.heuristic:
        heuristic.start(model, search, _starting_seconds(model, search.remaining()))
    with contextlib.suppress(Halt):
        try:
            if search.plan is None and model.weight:
                _find_any_plan(model, search, options)
            if (search.plan or not model.weight) and not search.stopping():
                search_tree(choose_pricer(model, search, options))
        except MemoryError:
            search.note("Pricing has reached its memory limit, so the bound stays where it is.")
            if options.heuristic:
                heuristic.improve(search, search.remaining())
            search.stopped_by = "memory limit" if search.stopped_by != "interrupt" else "interrupt"


def choose_pricer(model: Model, search: Search, options: PricingOptions) -> Pricer:
    if model.weight and has_value_vectors(model):
        network = _value_network(model)
        if _table_is_small(network) or isinstance(model.policy, Switch):
            if table_bytes(network) > options.memory * 2**20:
                raise MemoryError
            return ValuePricer(network, search, options)
    network = _label_network(model)
    if not model.weight and network.exact_levels and not network.checks:
        return NgPricer(network, search, options)
    if resource_of(network) is not None:
        return ResourcePricer(network, search, options)
    return ElementaryPricer(network, search, options)


def _starting_seconds(model: Model, remaining: float) -> float:
    """The heuristic gets little time, unless one exact search may take all the rest."""
    stops = model.n / _likely_routes(model)
    if model.n > 100 or stops > (8 if model.weight else 12):
        return min(0.25 * remaining, 60.0)
    return min(0.1 * remaining, 1e-4 * model.n**2)


def _likely_routes(model: Model) -> float:
    """Without a load limit, routes seldom carry much more than the capacity."""
    limit = model.load_limit if math.isfinite(model.load_limit) else model.setting.capacity
    return min(max(model.min_routes, float(model.mean.sum()) / limit), model.max_routes)


def _table_is_small(network: Network) -> bool:
    return table_bytes(network) <= _LARGEST_TABLE and table_effort(network) <= _SLOWEST_TABLE


def _label_network(model: Model) -> Network:
    return Network(model, max(400, 20_000_000 // (model.n + 1) ** 2), 300)


def _value_network(model: Model) -> Network:
    return Network(model, 250, 100)


class _UntilAPlan(Search):
    """A search on the clock of another, which is over at the first plan."""

    def __init__(self, model: Model, outer: Search) -> None:
        super().__init__(model, outer.options)
        self.outer, self.started, self.halt = outer, outer.started, outer.halt

    def stopping(self) -> bool:
        self.model.raise_pending()
        return self.plan is not None or self.outer.stopping()


def _find_any_plan(model: Model, search: Search, options: PricingOptions) -> None:
    """Settle on travel costs alone whether a plan exists, since those have a known ceiling."""
    inner = _UntilAPlan(Model(dataclasses.replace(model.problem, recourse_weight=0.0)), search)
    with contextlib.suppress(Halt):
        search_tree(choose_pricer(inner.model, inner, options))
    if inner.plan is not None:
        search.offer(inner.plan)
    elif inner.infeasible is not None:
        search.prove_infeasible(inner.infeasible, "highs")
