"""Closed roads, huge penalties and tiny distances: every engine proves the true optimum."""

import dataclasses
import itertools
from fractions import Fraction

import numpy as np
import pytest

import lshaped
from benchmarks import campaign
from lshaped import Instance, Problem
from lshaped.core.model import Model
from oracle import gurobi_problem, optimum, random_instance, short_root, with_closed_roads
from recourse import IndependentDemand, demand_family


@pytest.fixture(params=["auto", "pricing", "builtin", "gurobi", "scip"])
def engine(request):
    if request.param == "gurobi" and (reason := gurobi_problem()):
        pytest.skip(reason)
    if request.param in ("auto", "pricing"):
        return {"method": request.param}
    return {"solver": request.param}


def check(problem, engine):
    best = optimum(problem)
    for without in ([], ["heuristic"]):
        with short_root(bool(without)):
            result = lshaped.solve(problem, threads=1, gap=0, without=without, **engine)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=2e-6)
        assert result.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("roads", campaign.ROADS)
@pytest.mark.parametrize("policy", ["none", "classical", "pi2:1", "restocking"])
def test_closed_roads(policy, roads, engine):
    for seed, (factor, closed) in enumerate([(1, 1e9), (1e-6, 1e12)]):
        instance = random_instance(seed, 6)
        instance = dataclasses.replace(instance, distances=instance.distances * factor)
        check(Problem(with_closed_roads(instance, roads, closed, seed), policy), engine)


@pytest.mark.parametrize("size", [1e-6, 1e9, 1e12])
@pytest.mark.parametrize("option", ["failure_penalty", "recourse_weight"])
def test_penalties_and_weights(option, size, engine):
    for seed, policy in enumerate(["classical", "restocking"]):
        check(Problem(random_instance(seed, 6), policy, **{option: size}), engine)


@pytest.mark.parametrize("policy", ["restocking", "switch", "pi1:1"])
def test_a_closed_road_that_is_bypassed_costs_no_digits(policy):
    """Travel of 1e12 and recourse of about −1e12 add up to some millionths."""
    distances = np.array([[0, 3e-6, 5e-6], [3e-6, 0, 1e12], [5e-6, 1e12, 0]])
    demand = IndependentDemand([{1: 0.1, 2: 0.2, 3: 0.7}] * 2)
    problem = Problem(Instance(distances, demand, 9), policy, vehicles=1)
    assert lshaped.evaluate(problem, [[1, 2]]).objective == pytest.approx(16e-6, rel=1e-12)
    assert lshaped.solve(problem).bound == pytest.approx(16e-6, rel=1e-5)


def test_a_closed_road_costs_no_digits_where_absent_customers_are_skipped():
    distances = np.array([[0, 5e-3, 1e-3], [5e-3, 0, 1e12], [1e-3, 1e12, 0]])
    demand = IndependentDemand([{4: 0.1, 8: 0.4, 11: 0.5}, {2: 0.5, 4: 0.4, 10: 0.1}])
    problem = Problem(Instance(distances, demand, 12), skip_absent=True, load_factor=None)
    assert lshaped.evaluate(problem, [[1, 2]]).objective == pytest.approx(12e-3, rel=1e-12)


def test_two_routes_stand_for_one_that_bypasses_a_closed_road():
    distances = np.array([[0, 3, 5], [3, 0, 1e9], [5, 1e9, 0]])
    problem = Problem(Instance(distances, demand_family("fixed", [1, 1]), 9), "restocking")
    result = lshaped.solve(problem, start=[[1, 2]])
    assert (result.plan, result.travel_cost) == (((1,), (2,)), 16)


@pytest.mark.parametrize("weight", [0.5, 1, 3])
@pytest.mark.parametrize("policy", ["classical", "pi2:1", "pi3:0.7", "restocking", "switch"])
def test_a_route_costs_its_arcs_and_a_rest_that_is_not_negative(policy, weight):
    model = Model(Problem(random_instance(2, 5, "asymmetric"), policy, recourse_weight=weight))
    for route in itertools.permutations(range(1, 6), 4):
        rest = model.largest.shifted_recourse(route)
        arcs = sum(map(Fraction, model.largest.arc_cost[(0, *route), (*route, 0)]))
        assert rest >= 0
        assert float(arcs) + weight * rest == pytest.approx(model.largest.cost(route))


@pytest.mark.parametrize(
    ("demand", "rule"),
    [
        (demand_family("poisson", [4.4, 6.3, 5.5, 7.2]), {"robust": True}),
        (demand_family("poisson", [4.4, 6.3, 5.5, 7.2]), {}),
        (demand_family("normal:0.3", [5.4, 5.4, 5.4, 5.4]), {}),
        (demand_family("normal:0.3", [4.4, 6.3, 5.5, 7.2]), {"robust": True}),
    ],
)
def test_rounded_means_under_a_chance_rule(demand, rule, engine):
    instance = Instance(random_instance(0, 4).distances, demand, 20)
    check(Problem(instance, chance=0.2, round_means=True, **rule), engine)


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_a_sample_of_the_campaign_against_enumeration(first):
    outcomes = [
        found for s in range(first, first + 50) for found in campaign.against_enumeration(s)
    ]
    assert [found for found in outcomes if ":" in found[1]] == []
    assert sum(outcome == "proven" for _, outcome in outcomes) > 25


@pytest.mark.parametrize("first", [0, 12])
def test_a_sample_of_the_campaign_between_engines(first):
    outcomes = [found for s in range(first, first + 12) for found in campaign.against_each_other(s)]
    assert [found for found in outcomes if ":" in found[1]] == []
    assert any(outcome == "proven" for _, outcome in outcomes)
