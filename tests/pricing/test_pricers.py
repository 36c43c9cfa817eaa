"""Each label type's bounds and dominance rules, against all routes under random duals."""

import itertools

import numpy as np
import pytest
from pricing.pricing_models import MODELS, VALUE_LABELS, small_problem

import oracle
from lshaped import Problem
from lshaped.core.infeasibility import infeasibility
from lshaped.core.model import Model
from lshaped.pricing import PricingOptions
from lshaped.pricing.choice import choose_pricer
from lshaped.pricing.labelling.value_pricer import ValueNgPricer
from lshaped.pricing.labelling.values import demand_tails
from lshaped.pricing.master.capacity_cuts import inside, lifted
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import ArcRow, Prices, SubsetRow
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.sets.absent import AbsentPricer
from lshaped.search.state import Search


def plain_coefficient(cut, route):
    state = count = 0
    for customer in route:
        carried, state = divmod(
            state * cut.memory[customer] + cut.numerators[customer], cut.denominator
        )
        count += carried
    return count


def plain_reduced_cost(prices, route, cost):
    tolls = sum(prices.tolls[arc] for arc in itertools.pairwise((0, *route, 0)))
    cuts = sum(
        penalty * plain_coefficient(cut, route)
        for cut, penalty in zip(prices.cuts, prices.penalties, strict=True)
    )
    return cost - prices.prizes[list(route)].sum() + tolls + cuts


def random_prices(rng, model, pricer, by_set):
    """With ``by_set``, a route's duals depend only on its customers."""
    nodes, scale = model.n + 1, model.largest.distance.mean()
    cuts = []
    for size in (3, 3, 5):
        members = np.isin(np.arange(nodes), rng.choice(model.n, size, replace=False) + 1)
        memory = members | (rng.random(nodes) < (1 if by_set else 0.4))
        cuts.append(SubsetRow(members.astype(np.int16), 2, memory, size // 2))
    if pricer.lifts_cuts:
        members = np.isin(np.arange(nodes), rng.choice(model.n, 4, replace=False) + 1)
        cuts.append(lifted(ArcRow(inside(members), -np.inf, 2, members)))
    tolls = np.zeros((nodes, nodes))
    if not by_set:
        tolls = rng.normal(0, 0.2 * scale, tolls.shape) * (rng.random(tolls.shape) < 0.3)
        tolls = tolls + tolls.T if rng.random() < 0.5 else tolls
    tolls[0] += rng.normal(0, 0.3 * scale)
    np.fill_diagonal(tolls, 0)
    prizes = np.append(0, rng.uniform(0.5, 2.5, model.n) * scale)
    return Prices(prizes, tolls, tuple(cuts), rng.uniform(0, 0.4 * scale, len(cuts)), 0.0)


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
    weight, capacity = np.array([0, 1, 2, 2, 3]), 9
    tails = demand_tails(demand, weight, 4, capacity)
    worst = np.zeros_like(tails)
    for size in range(5):
        for start in itertools.product(range(1, 5), repeat=size):
            total = np.eye(1, 60)[0]
            for customer in start:
                total = np.convolve(total, np.bincount(*demand.distribution(customer)))
            leaves = total[::-1].cumsum()[::-1][capacity::-1]
            room = weight[list(start)].sum()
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
    costs, cheapest = oracle.allowed_routes(problem), {}
    for route, cost in costs.items():
        if len(route) <= model.n - model.min_routes + 1:  # the other routes need a customer each
            cheapest.setdefault(frozenset(route), []).append((cost, route))
    for trial in range(4):
        prices = random_prices(rng, model, pricer, by_set=trial == 0)
        allowed = ~np.eye(model.n + 1, dtype=bool) & (
            rng.random(model.largest.distance.shape) > trial / 20
        )
        # A set's cheapest route stands for it. Of several that tie, any one may.
        reduced = {}
        for orders in map(sorted, cheapest.values()):
            (cost, route), tied = orders[0], len(orders) > 1 and orders[1][0] < orders[0][0] + 1e-5
            ways = [r for c, r in orders if c < cost + 1e-5] if tied else [route]
            if all(allowed[arc] for way in ways for arc in itertools.pairwise((0, *way, 0))):
                reduced[route] = max(plain_reduced_cost(prices, way, cost) for way in ways)
        least = min(reduced.values(), default=0.0)
        if not isinstance(pricer, AbsentPricer):
            by_level, weight = pricer.rough_by_level(prices, allowed), pricer.network.weight
            assert all(by_level[weight[list(r)].sum()] <= c + 1e-7 for r, c in reduced.items())
        by_set = {frozenset(route): cost for route, cost in reduced.items()}
        totals = [
            sum(by_set.get(frozenset(part), np.inf) for part in parts)
            for parts in oracle.partitions(list(range(1, model.n + 1)))
            if len(parts) <= model.max_routes
        ]
        assert pricer.rough_total(prices, allowed) <= min(totals) + 1e-6
        priced = pricer.price(prices, allowed, pricer.stages)
        assert priced.least <= least + 1e-7
        assert priced.total <= min(totals) + 1e-6
        gap = float(np.median([0.0, *reduced.values()])) + 1e-4
        usable, pool = pricer.fix_by_reduced_cost(prices, allowed, gap, 1.0)
        listed = dict(zip(map(frozenset, pool.tuples()), pool.cost, strict=True))
        for route in (route for route in reduced if reduced[route] < gap):
            assert listed[frozenset(route)] == pytest.approx(costs[route], abs=1e-5)
            assert usable[(0, *route), (*route, 0)].all()
        for routes in (pool, priced.routes):
            for route, cost in zip(routes.tuples(), routes.cost, strict=True):
                if len(set(route)) == len(route):
                    assert cost == pytest.approx(costs[route], abs=1e-8)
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
