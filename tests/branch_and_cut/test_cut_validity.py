"""No cut of any family cuts off a plan, when θ has the one meaning that all families share."""

import functools
import itertools
import math

import numpy as np
import pytest

from lshaped import Problem
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.core.model import Model
from lshaped.search.options import Options
from lshaped.search.state import Search
from oracle import (
    DISTANCES,
    all_plans,
    allowed_routes,
    cheapest_trips,
    outcomes,
    random_instance,
    with_times,
)
from recourse import CustomRule, NormalDemand, ScenarioDemand


def events(model, route):
    """The expected failure cost at each stop, and the chance of restocking after it."""
    evaluator, capacity = model.largest.evaluator, model.setting.capacity
    demand = evaluator.demand
    if isinstance(demand, NormalDemand):
        costs = [0] + [evaluator.cost(route[:stop]) for stop in range(1, len(route) + 1)]
        return np.diff(costs), np.zeros(len(route))
    if model.policy.name == "scenario-optimal":
        days = [cheapest_trips(model.setting, route, s) for s in range(len(demand.weights))]
        return demand.weights @ days, np.zeros(len(route))
    if isinstance(demand, ScenarioDemand):
        worlds = [
            (weight, lambda i, s=s: [(int(demand.values[i, s]), 1.0)])
            for s, weight in enumerate(demand.weights)
        ]
    else:
        worlds = [(1.0, functools.partial(outcomes, demand))]
    rules = evaluator.decisions(route).restock
    failures, restocks = np.zeros((2, len(route)))
    for weight, draws in worlds:
        loads = {capacity: weight}
        for stop, here in enumerate(route):
            arriving, loads = loads, {}
            for (load, share), (amount, chance) in itertools.product(arriving.items(), draws(here)):
                trips = max(0, math.ceil((amount - load) / capacity))
                left = load + trips * capacity - amount
                failures[stop] += share * chance * trips
                if rules[stop, min(trips, 1), left]:
                    restocks[stop] += share * chance
                    left = capacity
                loads[left] = loads.get(left, 0) + share * chance
    return failures * model.setting.legs.round_trip[list(route)], restocks


def columns(loop, route):
    """A route's edges, θ and chances of restocking, as Formulation defines them."""
    formulation, graph = loop.formulation, loop.graph
    model, c = formulation.model, formulation.model.largest.distance
    theta = np.zeros(model.n + 1)
    failures, restocks = events(model, route)
    theta[list(route)] = model.weight * failures
    for (i, j), chance in zip(itertools.pairwise([0, *route, 0]), [0, *restocks], strict=True):
        rest = c[i, j] - formulation.edge_cost[i, j]
        rest += model.weight * chance * (c[i, 0] + c[0, j] - c[i, j])
        theta[[i or j, j or i]] += rest / 2 if i and j else rest
    values = np.concatenate([np.zeros(graph.size), formulation.scale * theta[1:]])
    np.add.at(values, graph.column[(0, *route), (*route, 0)], 1)
    assert theta.min() > -1e-9
    assert values @ formulation.objective(graph) == pytest.approx(
        formulation.scale * model.largest.cost(route)
    )
    if formulation.restock_cost is None:
        return values
    chances = np.zeros(graph.size)
    chances[graph.column[route[:-1], route[1:]]] = restocks[:-1]
    assert (
        theta * formulation.scale - (graph.matrix(chances) * formulation.restock_cost).sum(1) / 2
    ).min() > -1e-9
    return np.append(values, chances)


def cuts_checked(problem, cuts, seed, restocking_columns=False):
    """Separate plans, mixtures of plans and forbidden tours; count the cuts of each family."""
    plans = [plan for plan, _ in all_plans(problem)]
    if not plans:
        return {}
    model = Model(problem)
    formulation = Formulation(model, restocking_columns=restocking_columns)
    loop = CutLoop(formulation, Search(model, Options(cuts=cuts)))
    graph, rng = loop.graph, np.random.default_rng(seed)
    of_route = functools.cache(functools.partial(columns, loop))
    table = np.array([sum(map(of_route, plan)) for plan in plans])

    def edges(plan):
        values = np.zeros(table.shape[1])
        for route in plan:
            np.add.at(values, graph.column[(0, *route), (*route, 0)], 1)
        return values

    def disturbed(plan):
        tour = [customer for route in plan for customer in route]
        i, j = rng.integers(len(tour), size=2)
        tour[i], tour[j] = tour[j], tour[i]
        parts = np.split(tour, np.cumsum([len(route) for route in plan])[:-1] + rng.integers(2))
        return [part.tolist() for part in parts if len(part)]

    counts = {}
    fewest = [plan for plan in plans if len(plan) <= min(map(len, plans)) + seed % 2]
    for index in rng.integers(len(fewest), size=8):
        plan = fewest[index]
        mixture = rng.dirichlet([6, 2, 1]) @ [
            edges(p) for p in (plan, disturbed(plan), disturbed(plan))
        ]
        trials = [(edges(plan), True), (mixture, False)]
        if restocking_columns:  # a part of the true recourse, so that the sets to find are others
            trials.append(
                (
                    np.where(np.arange(len(mixture)) < graph.size, 1, 0.4)
                    * table[plans.index(plan)],
                    False,
                )
            )
        if not model.weight:
            trials.append((edges(disturbed(plan)), True))
        for values, whole in trials:
            point = loop._point(values, whole, True)
            for family in loop.families:
                if family.needs_routes and not model.weight:
                    continue
                for row in family.separate(point):
                    slack = table[:, row.columns] @ row.factors - row.lower
                    assert slack.min() > -1e-6, (family.name, seed, plans[slack.argmin()])
                    counts[family.name] = counts.get(family.name, 0) + (
                        row.violation(values) > 1e-3
                    )
    return counts


def families_exercised(problems, cuts="all", restocking_columns=False):
    found = set()
    for seed, problem in enumerate(problems):
        counts = cuts_checked(problem, cuts, seed, restocking_columns)
        found |= {name for name, count in counts.items() if count}
    return found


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
