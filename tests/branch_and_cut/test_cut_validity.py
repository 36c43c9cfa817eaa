"""No cut of any family cuts off a plan, when θ has the one meaning that all families share."""

import itertools

import numpy as np
import pytest
from branch_and_cut.cut_checks import columns, families_exercised

from lshaped import Problem
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.core.model import Model
from lshaped.search.state import Search
from oracle import (
    DISTANCES,
    all_plans,
    allowed_routes,
    random_instance,
    with_times,
)
from recourse import CustomRule

POLICIES = [
    *[(p, "finite") for p in ("classical", "pi1:0.3", "pi2:1", "pi3:0.7", "restocking")],
    ("restocking", "poisson"),
    *[(p, "scenarios") for p in ("classical", "pi2:1", "pi3:0.7")],
    ("classical", "normal"),
    ("classical", "correlated"),
]


@pytest.mark.parametrize("cuts", ["all", "paper"])
@pytest.mark.parametrize(("policy", "demand"), POLICIES)
def test_optimality_cuts(policy, demand, cuts, tune):
    tune(PARAMETERS, partial_routes_from=0)
    problems = [
        Problem(
            random_instance(seed, 5 + seed // 6, DISTANCES[seed % 4], demand, 1 + seed % 2),
            policy,
            failure_penalty=10 * (seed % 3 == 0),
            recourse_weight=1 + seed % 2,
            load_factor=None if seed % 5 == 0 else 1.0 if seed % 5 < 4 else 1.4,
            max_vehicles=2 if seed % 3 else None,
        )
        for seed in range(8)
    ]
    on_scenarios = demand == "scenarios"
    wanted = {"route"} if cuts == "paper" and on_scenarios else {"route", "partial-route"}
    if cuts == "all":
        wanted |= {"set", "scenario"} if on_scenarios else {"set"}
        # With correlated normals nothing is known of a path inside a longer route.
        wanted |= set() if demand == "correlated" else {"path"}
    assert families_exercised(problems, cuts) >= wanted


@pytest.mark.parametrize("restocking_columns", [False, True])
@pytest.mark.parametrize(("policy", "demand"), POLICIES)
def test_return_cuts_where_a_route_takes_several_loads(policy, demand, restocking_columns):
    problems = [
        Problem(
            random_instance(seed, 5, DISTANCES[seed % 4], demand, 2 + seed % 3),
            policy,
            failure_penalty=[0, 10, 1e4][seed % 3],
            recourse_weight=[1, 0.3, 2, 1, 1e-3][seed % 5],
            load_factor=None,
        )
        for seed in range(8)
    ]
    name = "scenario" if demand == "scenarios" else "return"
    assert name in families_exercised(problems, "all", restocking_columns)


@pytest.mark.parametrize("cuts", ["all", "paper"])
def test_cuts_under_scenario_optimal_recourse(cuts, tune):
    tune(PARAMETERS, partial_routes_from=0)
    instances = [random_instance(s, 5, DISTANCES[s % 4], "scenarios", 2) for s in range(16)]
    problems = [
        Problem(instance, "scenario-optimal", load_factor=None)
        for instance in instances
        if instance.demand.values.max() <= instance.capacity
    ]
    wanted = {"route", "partial-route", "path", "set", "scenario"} if cuts == "all" else {"route"}
    assert families_exercised(problems, cuts) >= wanted


@pytest.mark.parametrize("fleet", [{}, {"vehicles": 1}, {"vehicles": 2}])
def test_blossom_cuts(fleet):
    """Two triangles of halves joined by three whole edges, with every naming of the nodes."""
    problem = Problem(random_instance(0, 6, routes=1), "none", load_factor=None, **fleet)
    model = Model(problem)
    loop = CutLoop(Formulation(model), Search(model))
    graph, rng = loop.graph, np.random.default_rng(0)
    table = np.array(
        [sum(columns(loop, route) for route in plan) for plan, _ in all_plans(problem)]
    )
    blossoms = next(family for family in loop.families if family.name == "blossom")
    violated = 0
    for _ in range(40):
        a, b, c, d, e, f, g = rng.permutation(7)
        values = np.zeros(table.shape[1])
        values[graph.column[[a, b, c, d, e, f], [b, c, a, e, f, d]]] = 0.5
        values[graph.column[[a, b, c, g], [d, e, g, f]]] = 1
        for row in blossoms.separate(loop._point(values, False, True)):
            assert (table[:, row.columns] @ row.factors >= row.lower - 1e-9).all()
            violated += row.violation(values) > 0.5
    assert violated


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("demand", ["finite", "poisson", "scenarios", "normal", "correlated"])
def test_chance_cuts(demand, robust):
    problems = [
        Problem(random_instance(seed, 6, demand=demand, routes=2), chance=chance, robust=robust)
        for seed, chance in enumerate([0.1, 0.25, 0.4, 0.2, 0.6, 0.3])
    ]
    assert families_exercised(problems) & {"capacity", "rule"}


@pytest.mark.parametrize(
    "rule",
    [
        CustomRule(lambda route: len(route) <= 2, hereditary=True),
        CustomRule(lambda route: all(a < b + 2 for a, b in itertools.combinations(route, 2)), True),
        CustomRule(lambda route: sum(route) % 3 != 0 and route[0] != 2),
    ],
)
def test_rule_cuts(rule):
    problems = [Problem(random_instance(seed, 6), "none", rules=[rule]) for seed in range(4)]
    assert "rule" in families_exercised(problems)


@pytest.mark.parametrize("windows", [True, False])
def test_cuts_on_paths_that_are_late(windows):
    instances = [random_instance(seed, 6, DISTANCES[seed % 4], routes=1) for seed in range(12)]
    problems = [
        Problem(with_times(instance, seed, windows), "classical", max_duration=95)
        for seed, instance in enumerate(instances)
    ]
    assert "rule" in families_exercised(problems)
    excluded = 0
    for problem in problems:
        model = Model(problem)
        excluded += np.count_nonzero(~model.largest.possible_arcs[np.triu_indices(7, 1)])
        for route in allowed_routes(problem):
            assert model.largest.possible_arcs[(0, *route), (*route, 0)].all()
            ends = itertools.combinations(range(len(route) + 1), 2)
            assert all(model.largest.checks[0].paths.possible(route[a:b]) for a, b in ends)
    assert excluded
