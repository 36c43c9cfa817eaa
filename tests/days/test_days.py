"""The bound from the days as driven, against all plans of small problems."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from days.absent_cases import allowed_plans, awkward_problem, sparse_instance

import lshaped
from lshaped import Problem
from lshaped.branch_and_cut import BranchAndCut
from lshaped.core.model import Model
from lshaped.days import DaysAsDriven
from lshaped.days.days import Days
from lshaped.days.dual_bound import dual_bound
from lshaped.days.entries import expected_entries
from lshaped.days.limits import Limits
from lshaped.days.parameters import PARAMETERS
from lshaped.days.relaxation import first_state, formulate, one_round
from lshaped.pricing import Pricing
from lshaped.scheduling.parameters import PARAMETERS as SCHEDULING
from lshaped.search.state import Search
from oracle import (
    optimum,
    partitions,
    random_instance,
)
from recourse import IndependentDemand, ScenarioDemand

MODELS = [
    ("scenarios", "classical", True),
    ("scenarios", "none", True),
    ("independent", "classical", True),
    ("independent", "restocking", True),
    ("scenarios", "classical", False),
    ("scenarios", "pi1:0.4", False),
    ("scenarios", "scenario-optimal", False),
]


def plans_with_edges(days):
    """The cost of each allowed plan, and how often it has each edge."""
    costs, edges = [], []
    for plan in allowed_plans(days.model):
        stops = np.array([0, *itertools.chain(*((*route, 0) for route in plan))])
        edges.append(np.zeros((days.nodes, days.nodes), np.int8))
        np.add.at(edges[-1], days.fold(stops[:-1], stops[1:]), 1)
        costs.append(days.model.plan_cost(plan))
    return np.array(costs), np.array(edges)


def assert_holds(bound, reduced, limits, costs, edges):
    """No plan is under the bound plus what its edges add by their reduced costs."""
    moves = edges - np.where(reduced > 0, limits.lower, limits.upper)
    added = (moves * reduced).sum(axis=(1, 2))
    assert (bound + added * (1 - 1e-9) <= costs + 1e-12 * abs(costs)).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", MODELS, ids=str)
def test_no_plan_is_under_a_bound_or_its_reduced_costs(kind, seed, tune):
    tune(PARAMETERS, fours_from=2, most_days=(256, 4, 256, 1)[seed // 2], nearest=seed % 3)
    model = Model(awkward_problem(seed + 8 * MODELS.index(kind), *kind))
    days, search, rng = Days(model), Search(model), np.random.default_rng(seed)
    costs, edges = plans_with_edges(days)
    if not len(costs):
        pytest.skip("the problem has no plan")
    limits, state = Limits.of_all_plans(days), first_state(days, search)
    assert (edges <= limits.upper).all()
    for _ in range(6):
        last = one_round(days, limits, state, search)
        state = last.state
        assert_holds(last.bound, last.reduced, limits, costs, edges)

    formulation = formulate(days, limits, state)
    formulation.program.duals *= rng.uniform(0.8, 1.2, len(formulation.program.duals))
    bound, reduced = dual_bound(formulation)
    assert_holds(bound, reduced[0], limits, costs, edges)

    for plan in rng.choice(len(costs), 2):  # where the program is tightest, with its own cuts
        alone, own = Limits(edges[plan], edges[plan], limits.fewest, limits.most), state
        for _ in range(4):
            last = one_round(days, alone, own, search)
            own = last.state
            assert last.bound <= costs[plan] + 1e-12 * abs(costs[plan])


@pytest.mark.parametrize("effort", [1, 300, 10**6])
@pytest.mark.parametrize("block", [4, 80])
@pytest.mark.parametrize("demand", ["scenarios", "independent"])
def test_no_routes_enter_a_set_less_often_than_its_load_says(demand, block, effort, tune):
    tune(PARAMETERS, block=block, idle_effort=effort)
    for seed in range(3):
        instance = sparse_instance(seed, 6, "euclidean", demand)
        model = Model(Problem(instance, "classical", skip_absent=True, load_factor=0.8))
        entries, slack = expected_entries(model), []

        def entered(part, days=instance.demand, present=model.largest.skipping.present):
            if demand == "scenarios":
                return days.weights @ days.values[part].any(axis=0)
            return 1 - np.prod(1 - present[part])

        for parts in partitions(list(range(7))):  # the part with the depot is outside the set
            routes = [part for part in parts if 0 not in part]
            if routes and all(map(model.largest.allows, routes)):
                load = sum(map(model.largest.load, routes)) * (1 - 1e-9)
                slack.append(
                    sum(map(entered, routes)) - entries.least[math.ceil(load / entries.step)]
                )
        assert 0 <= min(slack) < (1e-6 if block > 9 and effort > 1 else 1)


@pytest.mark.parametrize("distances", ["euclidean", "asymmetric"])
@pytest.mark.parametrize("demand", ["scenarios", "independent"])
def test_the_stretches_give_routes_of_two_their_travel(demand, distances):
    """One of them is the whole route, so every leg of every day is forced."""
    instance = sparse_instance(1, 4, distances, demand)
    model = Model(Problem(instance, "none", skip_absent=True, load_factor=None))
    days, search, plan = Days(model), Search(model), ((2, 4), (3, 1))
    search.plan = plan
    state = first_state(days, search)._replace(rounds=PARAMETERS.fours_from)
    limits = Limits(state.listed.astype(np.int8), state.listed.astype(np.int8), 2, 2)
    for _ in range(6):
        last = one_round(days, limits, state, search)
        state = last.state
    assert last.bound == pytest.approx(model.plan_cost(plan), rel=1e-4)


@pytest.mark.parametrize("seed", range(100, 102))
@pytest.mark.parametrize("kind", MODELS, ids=str)
def test_the_tree_finds_and_proves_the_optimum(kind, seed):
    problem = awkward_problem(seed + 2 * MODELS.index(kind), *kind, customers=4)
    result = lshaped.solve(problem, method="days", without=["heuristic"], gap=0, time_limit=None)
    if math.isinf(best := optimum(problem)):
        assert result.status == "infeasible"
    else:
        assert (result.status, result.method, result.solver) == ("optimal", "days", "first-order")
        assert result.objective == pytest.approx(best, rel=1e-9)


def test_the_tree_proves_that_there_is_no_plan():
    instance = sparse_instance(0, 4, "euclidean", "scenarios")
    problem = Problem(instance, skip_absent=True, rules=[lambda route: 1 not in route])
    assert lshaped.solve(problem, method="days", without=["heuristic"]).status == "infeasible"


def test_customers_who_never_order_cost_nothing():
    instance = random_instance(0, 4)
    for demand in ScenarioDemand(np.zeros((2, 4))), IndependentDemand([0, 0, 0, {0: 0.5, 2: 0.5}]):
        problem = Problem(dataclasses.replace(instance, demand=demand), skip_absent=True)
        result = lshaped.solve(problem, method="days", without=["heuristic"])
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize(
    ("demand", "policy", "reason"),
    [
        ("poisson", "restocking", "for --skip-absent"),
        ("scenarios", "none", "for --skip-absent"),
        ("scenarios", len, "counts trips"),
    ],
)
def test_it_refuses_a_model_whose_days_it_cannot_see(demand, policy, reason):
    with pytest.raises(lshaped.InputError, match=reason):
        lshaped.solve(Problem(random_instance(0, 5, demand=demand), policy), method="days")


def spin(method, search):
    while not search.stopping():
        search.spend(1e7)


def test_auto_gives_many_absent_customers_a_close_bound_and_repeats():
    instance = sparse_instance(0, 30, "euclidean", "scenarios")
    problem = Problem(dataclasses.replace(instance, capacity=40), skip_absent=True)
    one, other = (lshaped.solve(problem, work_limit=1, time_limit=None) for _ in range(2))
    assert (one.method, one.solver) == ("days", "first-order")
    assert one.gap < 0.1
    assert (one.bound, one.statistics["work"]) == (other.bound, other.statistics["work"])


def test_it_leaves_the_work_to_pricing_while_there_is_no_plan(monkeypatch):
    monkeypatch.setattr(Pricing, "run", spin)
    instance = sparse_instance(0, 30, "euclidean", "scenarios")
    problem = Problem(dataclasses.replace(instance, capacity=40), skip_absent=True)
    assert "days_work" not in lshaped.solve(problem, work_limit=1, without="heuristic").statistics


def test_a_node_limit_stops_it_and_a_checkpoint_keeps_its_bound(tmp_path):
    problem = Problem(sparse_instance(0, 9, "euclidean", "independent"), skip_absent=True)
    options = {"method": "days", "threads": 1, "checkpoint": tmp_path / "search"}
    root = lshaped.solve(problem, node_limit=1, **options)
    assert (root.stopped_by, root.statistics["nodes"]) == ("node limit", 1)
    assert root.bound == root.statistics["root_bound"] < root.objective
    assert lshaped.solve(problem, work_limit=1e-6, **options).bound == root.bound


def test_it_is_called_up_on_scenarios_once_the_others_are_stuck(monkeypatch):
    for method in BranchAndCut, Pricing:
        monkeypatch.setattr(method, "run", spin)
        monkeypatch.setattr(method, "expected_work", lambda *_: 1e3)
    problem = Problem(sparse_instance(0, 12, "euclidean", "scenarios"))
    options = {"start": [[stop] for stop in range(1, 13)], "without": ["heuristic"]}
    assert "days_work" not in lshaped.solve(problem, work_limit=2.5, **options).statistics
    assert lshaped.solve(problem, work_limit=3.5, **options).method == "days"


def test_an_estimate_that_is_never_proven_does_not_keep_it_in_reserve(monkeypatch, tune):
    def promise(method, search):
        search.account.estimate = 1e9
        spin(method, search)

    monkeypatch.setattr(Pricing, "run", promise)
    problem = Problem(sparse_instance(0, 12, "euclidean", "scenarios"), skip_absent=True)
    options = {"start": [[stop] for stop in range(1, 13)], "without": ["heuristic"], "threads": 1}
    tune(SCHEDULING, absent_work=4.0)
    assert "days_work" not in lshaped.solve(problem, work_limit=3.9, **options).statistics
    assert lshaped.solve(problem, work_limit=4.5, **options).method == "days"


def test_it_gets_most_of_the_work_while_it_leaps_ahead(monkeypatch):
    def leap(method, search):
        search.raise_bound(0.6 * search.cost, "first-order")
        search.account.leaps = leaps
        spin(method, search)

    monkeypatch.setattr(Pricing, "run", spin)
    monkeypatch.setattr(DaysAsDriven, "run", leap)
    instance = sparse_instance(0, 30, "euclidean", "scenarios")
    problem, shares = Problem(dataclasses.replace(instance, capacity=40), skip_absent=True), {}
    for leaps in False, True:
        statistics = lshaped.solve(problem, work_limit=5, threads=1).statistics
        shares[leaps] = statistics["days_work"] / statistics["work"]
    assert shares[False] < 0.7 < shares[True]


@pytest.mark.parametrize("skips", [False, True])
def test_it_stays_out_of_a_search_that_another_method_soon_ends(skips):
    problem = Problem(sparse_instance(0, 12, "euclidean", "scenarios"), skip_absent=skips)
    result = lshaped.solve(problem, threads=1)
    assert result.status == "optimal"
    assert "days_work" not in result.statistics
