"""The dual ascent's relaxation against all plans, at any prizes."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from pricing.pricing_models import MODELS, small_problem
from scipy.optimize import linprog

import lshaped
import oracle
import oracle_depots
from lshaped.core.model import Model
from lshaped.core.starting import restricted, start_plan
from lshaped.pricing.ascent.overflow import overflow_chances, return_costs
from lshaped.pricing.ascent.relaxation import WalkRelaxation
from lshaped.pricing.ascent.walks import colours
from lshaped.pricing.master.fleet_rows import fleet_rows
from lshaped.pricing.named import by_name, name_rows
from lshaped.pricing.network import Network
from lshaped.pricing.parameters import PARAMETERS
from lshaped.search.state import Search


@pytest.mark.parametrize("distances", oracle.DISTANCES)
@pytest.mark.parametrize("name", MODELS)
def test_no_prizes_prove_more_than_the_optimum(name, distances, tune):
    best_share_proven(small_problem(name, distances, 300), tune)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
@pytest.mark.parametrize("policy", ["none", "classical", "restocking"])
def test_no_prizes_prove_more_than_the_optimum_of_a_fleet(policy, scale, tune):
    shares = []
    for seed, distances in enumerate(oracle.DISTANCES, len(policy)):
        instance = oracle.random_instance(seed, 6, distances, "poisson")
        instance = dataclasses.replace(instance, distances=scale * instance.distances)
        problem = lshaped.Problem(oracle.with_fleet(instance, seed, scale), policy)
        shares.append(best_share_proven(problem, tune))
    assert max(shares) > 0.7


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_the_best_prizes_prove_no_more_than_the_optimum_under_pins_and_moves(scale):
    above_a_free_plan = 0
    for seed in range(12):
        instance = oracle.random_instance(seed, 5, oracle.DISTANCES[seed % 4], "poisson", 2)
        instance = dataclasses.replace(instance, distances=scale * instance.distances)
        plain = lshaped.Problem(instance, "none")
        problem, keywords = oracle_depots.with_features(plain, seed, ["start"])
        if math.isfinite(best := oracle_depots.optimum(problem, **keywords)):
            start = start_plan(
                problem, keywords["start"], keywords["max_moves"], keywords["without_route"]
            )
            bound = highest_bound(Model(restricted(problem, start)), best)
            assert bound <= best * (1 + 1e-9)
            above_a_free_plan += bound > 1.01 * oracle.optimum(plain)
    assert above_a_free_plan


def highest_bound(model, scale):
    """By column generation on the classes of the start plan's routes."""
    named = by_name(model)
    rows = fleet_rows(named) + name_rows(named)
    networks = [Network(named, each, 1000, 500) for each in named.classes]
    for network in networks:
        network.set_scale(scale)
    relaxation = WalkRelaxation(networks, rows, Search(model))
    prizes, found = np.zeros(model.n + 1 + len(rows)), []
    box = [(0, 0), *[(-3, 3)] * (len(prizes) - 1)]
    for _ in range(25):
        found.append(relaxation.solve(scale * prizes, exact=True))
        visits = np.vstack([each.visits for each in found])
        costs = np.concatenate([each.cost for each in found]) / scale
        prizes = linprog(-np.ones(len(prizes)), visits, costs, bounds=box).x
    return max(each.bound for each in found)


def best_share_proven(problem, tune):
    """Hold the bound at ever better prizes, and any on the fleet's rows, against the optimum."""
    model, best, rng = Model(problem), oracle.optimum(problem), np.random.default_rng(0)
    rows, share = fleet_rows(model), 0.0
    for memory, levels in ((8, (1000, 500)), (2, (1, 12))) if math.isfinite(best) else ():
        tune(PARAMETERS, ascent_memory=memory)
        networks = [Network(model, each, *levels) for each in model.classes]
        for network in networks:
            network.set_scale(best)
        relaxation = WalkRelaxation(networks, rows, Search(model))
        prizes = np.append(0, rng.uniform(0, abs(best) / 3, 6))
        for number in range(1, 40):
            on_rows = rng.normal(0, abs(best) / number, len(rows)) * (rng.random(len(rows)) < 0.3)
            found = relaxation.solve(np.append(prizes, on_rows), exact=True)
            assert found.bound <= best + 1e-9 * abs(best)
            cover = found.visits.sum(axis=0)[1:7]
            prizes[1:] += np.sign(0.5 - cover) * abs(best) / 6 / number
            share = max(share, found.bound / (best or 1))
    return share


@pytest.mark.parametrize("distances", oracle.DISTANCES)
@pytest.mark.parametrize("name", ["classical", "pi1", "pi3", "restocking", "restocking-heavy"])
def test_a_route_pays_at_least_its_cheapest_return_when_it_overflows(name, distances):
    problem = small_problem(name, distances)
    model = Model(problem)
    network = Network(model, model.largest, 1000, 500)
    chances, returns, shares = overflow_chances(network)[0], return_costs(model.largest), []
    for route, cost in oracle.allowed_routes(problem).items():
        if (level := network.bulk[list(route)].sum()) <= network.levels:
            recourse = cost - model.largest.arc_cost[(0, *route), (*route, 0)].sum()
            bound = chances[level] * min(returns[arc] for arc in itertools.pairwise((0, *route)))
            assert bound <= recourse + 1e-9
            shares.append(chances[level])
    assert max(shares) > 0.01 or MODELS[name][0] == "finite"  # whose least demands may all be 0


def test_the_customers_of_a_neighbourhood_differ_in_colour():
    rng = np.random.default_rng(0)
    nearest = np.array([[c, *rng.choice(200, 30, replace=False) + 1] for c in range(201)])
    bit, near = colours(nearest)
    assert near.sum() > 0.9 * 200 * 30
    assert all(len(set(bit[row])) == row.sum() for row in near)


def test_a_large_problem_gets_a_bound_that_counts_recourse():
    instance = oracle.random_instance(0, 160, "euclidean", "poisson", 25)
    result = lshaped.solve(lshaped.Problem(instance), work_limit=4, time_limit=None)
    on_means = lshaped.solve(lshaped.Problem(instance, "none"), work_limit=1, time_limit=None)
    assert on_means.objective < result.bound <= result.objective
    assert result.gap < 0.12


def test_a_large_fleet_gets_a_close_bound_long_before_its_root_is_solved():
    instance = oracle.random_instance(0, 110, "euclidean", "fixed", 9)
    fleet = [
        lshaped.VehicleType("van", instance.capacity // 2, 6, 40, 0.6),
        lshaped.VehicleType("truck", instance.capacity, 7, 90),
    ]
    problem = lshaped.Problem(dataclasses.replace(instance, fleet=fleet), "none")
    assert lshaped.solve(problem, work_limit=2, time_limit=None).gap < 0.07
