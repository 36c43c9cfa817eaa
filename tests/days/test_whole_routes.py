"""The bound from whole routes, against all routes and all plans of small problems."""

import dataclasses
import itertools

import numpy as np
import pytest
from days.absent_cases import allowed_plans, awkward_problem, sparse_instance

import lshaped
from lshaped import Problem
from lshaped.core.model import Model
from lshaped.days import tree
from lshaped.days.days import Days
from lshaped.days.limits import Limits
from lshaped.days.parameters import PARAMETERS
from lshaped.days.relaxation import first_state, formulate, one_round
from lshaped.days.routes import route_bounds, takes_routes
from lshaped.days.routes.annealing import DRAWS, anneal
from lshaped.days.routes.completion import Completion, cheapest_path
from lshaped.days.routes.labels import cheapest_routes
from lshaped.days.routes.master import Master
from lshaped.days.routes.prices import LEVEL, Orders, Prices, orders_of, sums_of, terms_of
from lshaped.search.state import Search
from oracle import with_fleet


def root(problem, rounds=8):
    model = Model(problem)
    days, search = Days(model), Search(model)
    limits, state = Limits.of_all_plans(days), first_state(days, search)
    for _ in range(rounds):
        last = one_round(days, limits, state, search)
        state = last.state
    return formulate(days, limits, state), last.bound, search


def random_prices(seed, nodes=8, days=7):
    """They follow no distances, and many routes are under 0."""
    rng = np.random.default_rng(seed)
    present = rng.random((nodes, days)) < rng.uniform(0.2, 0.9, (nodes, 1))
    present[0] = True
    demand = (present * rng.integers(1, 11, present.shape)).astype(np.int32)
    demand[0] = 0
    loads = np.append(0, rng.integers(LEVEL, 4 * LEVEL, nodes - 1))
    orders = Orders(present, demand, 10, loads, int(rng.integers(10, 20) * LEVEL))
    legs = rng.integers(0, (5, 40)[seed % 2], (days, nodes, nodes))
    legs *= present.T[:, :, None] & present.T[:, None, :]
    edges = rng.integers(-150, 40, (nodes, nodes))
    failures = rng.integers(0, 30, present.shape)
    return Prices(*(part.astype(np.int32) for part in (legs, edges, failures)), 1.0), orders


def slow_price(prices, orders, route, window=None):
    """With a window, that of a relaxed path."""
    stops = [0, *route, 0]
    cost = sum(int(prices.edges[pair]) for pair in itertools.pairwise(stops))
    for day, legs in enumerate(prices.legs):
        places = [place for place, stop in enumerate(stops) if orders.present[stop, day]]
        for one, other in itertools.pairwise(places):
            cost += int(legs[stops[one], stops[other]]) * (not window or other - one <= window)
        refills = np.maximum(orders.demand[stops, day].cumsum() - 1, 0) // orders.capacity
        cost += 0 if window else int(np.diff(refills) @ prices.failures[stops[1:], day])
    return cost


def all_routes(orders):
    for size in range(1, len(orders.loads)):
        for route in itertools.permutations(range(1, len(orders.loads)), size):
            if orders.loads[list(route)].sum() <= orders.limit:
                yield route


def filled(prices, orders):
    table = Completion.empty(orders)
    table.fill(prices, orders)
    return table


@pytest.fixture
def meter():
    return Search(Model(Problem(sparse_instance(0, 3, "euclidean", "scenarios")))).meter


@pytest.mark.parametrize("seed", range(8))
def test_the_labels_find_the_least_price_through_each_customer(seed, meter):
    prices, orders = random_prices(seed)
    expected = np.zeros(len(orders.loads))
    for route in map(list, all_routes(orders)):
        each = slow_price(prices, orders, route) / len(route)
        expected[route] = np.minimum(expected[route], each)
    least, routes = cheapest_routes(prices, orders, filled(prices, orders), meter)
    assert expected.min() < 0
    assert least == pytest.approx(expected)
    assert min(slow_price(prices, orders, r) / len(r) for r in routes) == expected.min()


def test_too_many_paths_give_no_answer(meter, tune):
    tune(PARAMETERS, most_paths=20)
    prices, orders = random_prices(0)
    assert cheapest_routes(prices, orders, filled(prices, orders), meter) is None


@pytest.mark.parametrize("seed", range(4))
def test_the_table_has_the_cheapest_relaxed_path_from_each_stop(seed):
    prices, orders = random_prices(seed, nodes=6)
    orders = orders._replace(limit=12 * LEVEL)
    table, sizes = filled(prices, orders), orders.loads // LEVEL
    paths = [[first] for first in range(1, 6)]
    for path in paths:
        fits = np.flatnonzero(sizes[path].sum() + sizes <= 12)
        paths += [[*path, stop] for stop in fits if stop and stop not in path[-3:]]
    assert any(len(set(path)) < len(path) for path in paths)
    for first in range(1, 6):
        least = min(slow_price(prices, orders, path, 3) for path in paths if path[0] == first)
        assert table.near[0, 0, first] + table.rest[-1, 0, 0, first] == least
        assert slow_price(prices, orders, cheapest_path(table, orders, first), 3) == least


@pytest.mark.parametrize("seed", range(3))
def test_annealing_finds_the_cheapest_of_few_routes(seed, meter):
    prices, orders = random_prices(seed, nodes=6)
    neighbours = np.array([[j for j in range(1, 6) if j != max(i, 1)] for i in range(6)])
    draws, near = np.random.default_rng(0).random((5000, DRAWS)), filled(prices, orders).near
    cost, route = anneal(prices, orders, near, neighbours, np.array([1]), draws, 80.0, meter)
    costs = {each: slow_price(prices, orders, each) for each in all_routes(orders)}
    assert cost == costs[tuple(route)] == min(costs.values())


def awkward_root(seed):
    """The first from that seed on that has a plan, and whose routes the bound takes."""
    while True:
        problem = awkward_problem(seed, "scenarios", ("classical", "none")[seed % 5 == 0], True)
        plans = list(allowed_plans(model := Model(problem)))
        if plans and takes_routes(Days(model)):
            return *root(problem), plans, np.array([model.plan_cost(plan) for plan in plans])
        seed += 101


@pytest.mark.parametrize("seed", range(24))
def test_no_plan_is_under_the_duals_and_its_reduced_costs(seed, tune):
    tune(PARAMETERS, fours_from=2, box=(0.1, 3.0)[seed % 2], route_levels=(96, 5, 20)[seed % 3])
    formulation, bound, search, plans, costs = awkward_root(seed)
    formulation.program.duals *= np.random.default_rng(seed).uniform(
        0.8, 1.2, len(formulation.program.duals)
    )
    orders = orders_of(formulation)
    master = Master(formulation, orders, terms_of(formulation, orders), search)
    routes = {route for plan in plans for route in plan}
    master.add_paths([np.array(route) for route in sorted(routes)[::7]], relaxed=False)
    for _ in range(2):
        master.solve(0.0)  # any duals will do
        prices, value = master.prices(), master.dual_value()
        reduced = {route: slow_price(prices, orders, route) * prices.unit for route in routes}
        bounds = value + np.array([sum(map(reduced.get, plan)) for plan in plans])
        assert (bounds <= costs + 1e-12 * abs(costs)).all()
        master.add_violated_cuts()
    assert all(orders.loads[list(route)].sum() <= orders.limit for route in routes)


@pytest.mark.parametrize("seed", range(24, 48))
def test_no_stage_is_above_the_optimum(seed, tune):
    tune(PARAMETERS, fours_from=2, rounds_under=40, annealing_steps=(200, 1)[seed % 2])
    formulation, bound, search, _, costs = awkward_root(seed)
    bounds = list(route_bounds(formulation, bound - abs(bound) - 1e-9, search))
    assert bounds or costs.min() > 1e5 * formulation.days.usual_leg  # the master gives up there
    assert max(bounds, default=-np.inf) <= costs.min() + 1e-12 * abs(costs.min())


@pytest.mark.parametrize("distances", ["euclidean", "asymmetric"])
def test_the_first_term_is_a_routes_cost(distances):
    instance = sparse_instance(3, 5, distances, "scenarios", oversize=True)
    formulation, _, search = root(Problem(instance, skip_absent=True, load_factor=None))
    orders = orders_of(formulation)
    terms = terms_of(formulation, orders)
    for route in all_routes(orders):
        cost = sums_of(terms, orders, np.array(route), False)[0]
        assert cost == pytest.approx(search.model.plan_cost([route]))


def test_it_takes_only_routes_whose_failures_it_can_place(tune):
    instance = sparse_instance(0, 5, "euclidean", "scenarios")

    def takes(instance, *policy, skips=True):
        return takes_routes(Days(Model(Problem(instance, *policy, skip_absent=skips))))

    assert takes(instance) and takes(with_fleet(instance, 0, 1), "none")
    assert not takes(with_fleet(instance, 0, 1))
    assert not takes(instance, skips=False)
    assert not takes(sparse_instance(0, 5, "euclidean", "independent"))
    tune(PARAMETERS, most_days=4)
    assert not takes(instance)


def test_whole_routes_close_most_of_the_gap_that_the_program_leaves(monkeypatch):
    instance = dataclasses.replace(sparse_instance(2, 16, "euclidean", "scenarios"), capacity=20)
    problem, options = Problem(instance, skip_absent=True), {"method": "days", "node_limit": 1}
    best = lshaped.solve(problem, method="pricing", time_limit=None).objective
    raised = lshaped.solve(problem, threads=1, time_limit=None, **options).bound
    monkeypatch.setattr(tree, "takes_routes", lambda days: False)
    plain = lshaped.solve(problem, threads=1, time_limit=None, **options).bound
    assert 0 <= best - raised < (best - plain) / 2
