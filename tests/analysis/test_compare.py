import dataclasses
import json

import numpy as np
import pytest

from lshaped import InputError, Instance, Problem, solve
from lshaped.analysis import compare, comparison, simulate
from lshaped.core.model import Model
from oracle import all_plans, optimum, random_instance
from recourse import CustomPolicy, ScenarioDemand

QUICK = {"method": "heuristic", "iterations": 100, "threads": 1}


def shortest_plan(problem, margin):
    limit = problem.instance.capacity * (1 - margin)
    plans = all_plans(Problem(problem.instance, "none", max_load=limit))
    return min(plans, key=lambda each: each[1])[0]


@pytest.mark.parametrize("seed", [2, 3])
def test_every_row_matches_enumeration(seed):
    problem = Problem(random_instance(seed, demand="poisson", routes=2), failure_penalty=20)
    policies, margins = ["classical", "pi2:1", "switch"], [0.15, 0.3]
    found = compare(problem, policies, margins=margins, days=500, gap=0, threads=1)
    for policy in policies:
        stated, rows = dataclasses.replace(problem, policy=policy), found.table.loc[policy]
        model = Model(stated)
        costs = {
            margin: sum(model.largest.orient(route)[1] for route in shortest_plan(problem, margin))
            for margin in [0, *margins]
        }
        expected = [costs[0], min(costs.values()), optimum(stated)]
        assert rows["expected_cost"].tolist() == pytest.approx(expected)
        assert rows["saving"].tolist() == pytest.approx([costs[0] - cost for cost in expected])
        assert costs[rows.at["margin", "margin"]] == pytest.approx(expected[1])
        assert rows.at["optimised", "status"] == "optimal"
    assert found.table["saving"].max() > 1


def test_all_plans_meet_the_same_days():
    problem = Problem(random_instance(2, demand="poisson", routes=2))
    found = compare(problem, margins=[0.1], days=300, seed=7, **QUICK)
    assert list(found.table.index.unique("policy")) == list(comparison.POLICIES)
    for (policy, plan), result in found.results.items():
        alone = simulate(dataclasses.replace(problem, policy=policy), result, 300, seed=7)
        assert alone.days.equals(found.simulations[policy, plan].days)
        saved = found.simulations[policy, "means"].days["cost"] - alone.days["cost"]
        row = found.table.loc[policy, plan]
        assert row["mean_saving"] == pytest.approx(saved.mean())
        assert row["mean_saving_high"] - saved.mean() == pytest.approx(1.968 * saved.sem(), 1e-3)
    assert len(json.loads(json.dumps(found.to_dict(), allow_nan=False))["plans"]) == 18


def test_scenarios_leave_out_what_needs_independence_and_use_held_out_days():
    held = ScenarioDemand(np.random.default_rng(0).integers(0, 9, (7, 6)))
    instance = dataclasses.replace(random_instance(0, demand="scenarios"), holdout=held)
    found = compare(Problem(instance), margins=[], **QUICK)
    assert list(found.table.index.unique("policy")) == list(comparison.POLICIES[:4])
    assert str(found).count("Left out") == 2 and found.source == "7 held-out days"
    costs = [result.holdout["cost"] for result in found.results.values()]
    assert found.table["mean_cost"].tolist() == pytest.approx(costs)


@pytest.mark.parametrize(
    ("rule", "margin"), [({"chance": 0.01, "policy": "none"}, 0.25), ({"fill_rate": 0.999}, 0.5)]
)
def test_the_margin_widens_until_the_rules_are_met(rule, margin):
    places = np.random.default_rng(0).uniform(0, 100, (9, 2))
    problem = Problem(Instance.from_coordinates(places, [5] * 8, 25), **rule)
    rows = compare(problem, days=200, **QUICK).table.loc["none"]
    assert rows["status"].tolist() == ["breaks rules", "feasible", "feasible"]
    assert rows.at["margin", "margin"] == margin
    assert rows.at["optimised", "objective"] <= rows.at["margin", "objective"] + 1e-9


def test_a_margin_that_the_fleet_cannot_keep_is_reported():
    places = np.random.default_rng(0).uniform(0, 100, (5, 2))
    problem = Problem(Instance.from_coordinates(places, [5] * 4, 10), "classical", vehicles=2)
    found = compare(problem, days=50, **QUICK)
    assert "No plan with a margin of 5%" in str(found)
    assert found.table.at[("classical", "margin"), "margin"] == 0


def test_a_cost_function_has_exact_figures_only():
    policy = CustomPolicy(lambda route: len(route) ** 2, name="squares")
    table = compare(Problem(random_instance(0)), [policy], margins=[], **QUICK).table
    assert table["expected_cost"].notna().all() and table["mean_cost"].isna().all()


@pytest.mark.parametrize("done", [0, 1])
def test_an_interrupt_keeps_the_plans_so_far(monkeypatch, done):
    solved = []

    def interrupted(problem, **search):
        if len(solved) == done:
            raise KeyboardInterrupt
        solved.append(problem)
        return solve(problem, **search)

    monkeypatch.setattr(comparison, "solve", interrupted)
    found = compare(Problem(random_instance(0)), ["classical", "switch"], margins=[], **QUICK)
    assert found.interrupted and len(found.table) == 4 + done and "Interrupted" in str(found)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policies": ["restocking"]}, "needs independent demands"),
        ({"policies": ["pi2:1", "PI2:1.0"]}, "listed twice"),
        ({"policies": ["often"]}, "unknown policy"),
        ({"policies": []}, "no policy to compare"),
        ({"margins": [10]}, "safety margin must be strictly between 0 and 1"),
        ({"confidence": 1}, "confidence"),
        ({"max_moves": 1}, "--max-moves needs --start"),
        ({"baseline": [[1, 2], [2]]}, "visited twice"),
        ({"baseline": [["nobody"]]}, "not a customer's id"),
    ],
)
def test_bad_arguments_are_named_before_any_search(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(Problem(random_instance(0, demand="scenarios")), **arguments)
