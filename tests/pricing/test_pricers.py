"""Each pricer's bounds and dominance rules, against all routes under random duals."""

import itertools

import numpy as np
import pytest
from pricing.all_routes import check_against_all_routes, plain_reduced_cost, random_prices
from pricing.pricing_models import MODELS, VALUE_LABELS, small_problem

import oracle
from lshaped import Problem
from lshaped.core.infeasibility import infeasibility
from lshaped.core.model import Model
from lshaped.pricing import PricingOptions
from lshaped.pricing.choice import choose_pricer
from lshaped.pricing.labelling.value_pricer import ValueNgPricer
from lshaped.pricing.labelling.values import demand_tails
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.sets.absent import AbsentPricer
from lshaped.search.state import Search


@pytest.mark.parametrize("distances", ["euclidean", "non-metric", "asymmetric"])
@pytest.mark.parametrize("name", MODELS)
def test_no_route_that_matters_is_missed(name, distances):
    check_pricer(name, distances)


@pytest.mark.parametrize("offset", range(1000, 1600, 100))
@pytest.mark.parametrize("distances", oracle.DISTANCES)
@pytest.mark.parametrize("name", VALUE_LABELS)
def test_value_labels_miss_no_route_that_matters(name, distances, offset, tune):
    tune(PARAMETERS, few_customers=0)
    assert isinstance(check_pricer(name, distances, offset), ValueNgPricer)


@pytest.mark.parametrize("offset", range(1100, 1600, 101))
@pytest.mark.parametrize("name", [name for name in MODELS if name.startswith(("win", "shift"))])
def test_labels_with_times_miss_no_route_that_matters(name, offset):
    check_pricer(name, oracle.DISTANCES[offset % 4], offset)


@pytest.mark.parametrize("distances", oracle.DISTANCES)
@pytest.mark.parametrize("name", [name for name in MODELS if "skip" in name])
def test_absent_customers_are_priced_by_sets_and_without_them(name, distances, tune):
    assert isinstance(check_pricer(name, distances, 1200), AbsentPricer)
    tune(PARAMETERS, listed_customers=0)
    assert not isinstance(check_pricer(name, distances, 1200), AbsentPricer)


def test_demand_tails_are_above_those_of_every_start_that_fits():
    demand = oracle.random_instance(3, 4, demand="finite").demand
    bulk, capacity = np.array([0, 1, 2, 2, 3]), 9
    tails = demand_tails(demand, bulk, 4, capacity)
    worst = np.zeros_like(tails)
    for size in range(5):
        for start in itertools.product(range(1, 5), repeat=size):
            total = np.eye(1, 60)[0]
            for customer in start:
                total = np.convolve(total, np.bincount(*demand.distribution(customer)))
            leaves = total[::-1].cumsum()[::-1][capacity::-1]
            room = bulk[list(start)].sum()
            worst[room:] = np.maximum(worst[room:], leaves)
    assert (tails >= worst).all()
    assert tails[1] == pytest.approx(worst[1])


def check_pricer(name, distances, offset=1000):
    problem = small_problem(name, distances, offset)
    model, rng = Model(problem), np.random.default_rng(len(name))
    if infeasibility(model):
        problem = small_problem(name, distances, 2001)
        model = Model(problem)
    pricer = choose_pricer(model, Search(model), PricingOptions(ng_size=3))
    check_against_all_routes(pricer, rng)
    return pricer


@pytest.mark.parametrize("policy", ["classical", "pi2:1", "restocking", "switch"])
def test_a_table_that_grows_in_a_search_misses_no_route(policy):
    for seed, distances in enumerate(oracle.DISTANCES):
        problem = Problem(oracle.random_instance(seed, 6, distances), policy, load_factor=None)
        model, costs = Model(problem), oracle.allowed_routes(problem)
        pricer = choose_pricer(model, Search(model), PricingOptions(ng_size=2))
        pricer._paths_per_effort = 10
        prices = random_prices(np.random.default_rng(seed), model, pricer, by_set=True)
        for _ in range(5):
            priced = pricer.price(prices, ~np.eye(7, dtype=bool), pricer.stages)
        assert pricer.table.memories == 32
        least = min(plain_reduced_cost(prices, route, cost) for route, cost in costs.items())
        assert priced.least == pytest.approx(min(least, 0), abs=1e-3)


def test_reduced_costs_match_their_plain_twin():
    model, rng = Model(small_problem("switch", "asymmetric")), np.random.default_rng(0)
    prices = random_prices(rng, model, choose_pricer(model, Search(model), PricingOptions()), False)
    walks = [tuple(rng.integers(1, 7, size).tolist()) for size in rng.integers(1, 9, 50)]
    expected = [plain_reduced_cost(prices, walk, 3.0) for walk in walks]
    assert prices.reduced_costs(Routes.of(walks, [3.0] * 50)) == pytest.approx(expected)
