"""The recursion over sets lists the cheapest route of every set that a better plan could use."""

import dataclasses
import math

import numpy as np
import pytest

import lshaped
import oracle
from lshaped import PricingOptions, Problem
from lshaped.core.model import Model
from lshaped.pricing.choice import choose_pricer
from lshaped.pricing.parameters import PARAMETERS
from lshaped.pricing.sets.subsets import all_routes, can_list_all
from lshaped.search.state import Search

POLICIES = ["classical", "pi1:0.3", "pi2:1", "pi3:0.7", "restocking"]
RULES = [
    {"load_factor": None},
    {"load_factor": 1.5},
    {"chance": 0.6},
    {"load_factor": None, "vehicles": 2},
]


def problem_of(seed, policy):
    instance = oracle.random_instance(seed, 6, oracle.DISTANCES[seed % 4], routes=2 + seed % 2)
    instance = dataclasses.replace(
        instance, distances=instance.distances * [1, 1e-6, 1e6][seed % 3]
    )
    if seed % 5 == 0:
        instance = oracle.with_closed_roads(instance, "few", 1e12, seed)
    return Problem(
        instance, policy, recourse_weight=[1, 0.4][seed % 7 == 0], **RULES[seed // 4 % 4]
    )


def pricer_of(problem):
    model = Model(problem)
    return choose_pricer(model, Search(model), PricingOptions())


@pytest.mark.parametrize("policy", POLICIES)
def test_every_set_has_its_cheapest_route(policy):
    for seed in range(1, 16):
        problem, cheapest = problem_of(seed, policy), {}
        for route, cost in oracle.allowed_routes(problem).items():
            cheapest[frozenset(route)] = min(cost, cheapest.get(frozenset(route), math.inf))
        pricer = pricer_of(problem)
        pricer.network.set_scale(min(cheapest.values()))
        routes = all_routes(pricer, ~np.eye(7, dtype=bool), math.inf, 10)
        assert routes.cost == pytest.approx([pricer.model.largest.cost(r) for r in routes.tuples()])
        assert dict(
            zip(map(frozenset, routes.tuples()), routes.cost, strict=True)
        ) == pytest.approx(cheapest)


@pytest.mark.parametrize("policy", POLICIES)
def test_the_tree_on_that_list_finds_the_optimum(policy, tune, monkeypatch):
    tune(PARAMETERS, paths_before_listing=1)
    lists = []
    monkeypatch.setattr(
        "lshaped.pricing.tree.all_routes",
        lambda *given: lists.append(all_routes(*given)) or lists[-1],
    )
    for seed in range(16):
        problem = problem_of(seed, policy)
        result, best = (
            lshaped.solve(problem, method="pricing", without=["heuristic"], gap=0),
            oracle.optimum(problem),
        )
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert result.objective == (pytest.approx(best) if best < math.inf else None)
    assert sum(routes is not None for routes in lists) > 8


def test_a_list_that_takes_too_long_is_given_up(tune):
    tune(PARAMETERS, paths_before_listing=1, most_listing_work=0)
    problem = problem_of(1, "pi3:0.7")
    assert all_routes(pricer_of(problem), ~np.eye(7, dtype=bool), math.inf, 0) is None
    result = lshaped.solve(problem, method="pricing", gap=0)
    assert (result.status, result.objective) == ("optimal", pytest.approx(oracle.optimum(problem)))


def test_a_rule_on_the_order_has_no_list():
    problem = Problem(oracle.random_instance(0), "restocking", rules=[lambda route: route[0] != 2])
    assert not can_list_all(pricer_of(problem).network)
