"""A user's cuts are scaled and checked, and a hook that would never be called is reported."""

import dataclasses
import logging

import pytest
from branch_and_cut.test_cut_validity import POLICIES, columns

import lshaped
from benchmarks.native_changes import edge_uses
from lshaped import Callback, Cut, InputError, Problem
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.core.model import Model
from lshaped.search.state import Search
from oracle import DISTANCES, all_plans, optimum, random_instance
from recourse import CustomPolicy


def cutting(function):
    return type("Mine", (Callback,), {"separate": lambda self, point: function(point)})()


@pytest.mark.parametrize("distances", ["non-metric", "asymmetric"])
@pytest.mark.parametrize(
    "policy", ["restocking", CustomPolicy(lambda r: r[0] - 9.0, lower_bound=-8)]
)
def test_theta_is_never_under_zero(policy, distances):
    problem, seen = Problem(random_instance(2, 6, distances), policy), []
    assert min(lshaped.evaluate(problem, p).recourse_cost for p, _ in all_plans(problem)) < 0

    def not_negative(point):
        seen.append(point.theta.min())
        return [Cut({}, {customer: 1}, lower=0) for customer in range(1, 7)]

    result = lshaped.solve(problem, callbacks=[cutting(not_negative)])
    assert min(seen) == 0
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(problem)))


@pytest.mark.parametrize(("policy", "demand"), POLICIES)
@pytest.mark.parametrize("seed", range(4))
def test_a_cut_is_held_against_each_customers_own_theta(seed, policy, demand):
    instance = random_instance(seed, 5, DISTANCES[seed], demand, 2)
    problem = Problem(instance, policy, load_factor=None, recourse_weight=2, failure_penalty=3)
    model = Model(problem)
    plan, _ = model.best_way(((1, 2, 3, 4), (5,)))
    loop = CutLoop(Formulation(model), Search(model, callbacks=[cutting(lambda point: [])]))
    theta = sum(columns(loop, route) for route in plan)[loop.graph.size - 1 :]
    theta /= loop.formulation.scale
    loop.audit.add_plan(plan)
    loop.audit.add_cuts("Mine", [Cut({}, {i: 1}, lower=theta[i]) for i in range(1, 6)])
    for customer in range(1, 6):
        with pytest.raises(InputError, match=rf"Mine.separate.*not valid.*θ\[{customer}\] = "):
            loop.audit.add_cuts("Mine", [Cut({}, {customer: -1}, upper=-theta[customer] - 0.05)])


@pytest.mark.parametrize("tree", ["builtin", "scip"])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_a_cut_that_excludes_a_priced_plan_is_an_error(unit, tree):
    instance = random_instance(1, 7)
    problem = Problem(dataclasses.replace(instance, distances=instance.distances * unit))
    wrong = cutting(lambda point: Cut({}, {2: 1e-8}, lower=1e-8 * 60 * unit))
    with pytest.raises(InputError, match="Mine.separate has given a cut that is not valid"):
        lshaped.solve(problem, solver=tree, callbacks=[wrong])


def test_a_bare_cost_function_may_be_shared_in_any_way_but_not_exceeded():
    problem = Problem(
        random_instance(1, 5), lambda route: 10.0 * len(route), vehicles=1, load_factor=None
    )
    lopsided = cutting(lambda point: [Cut({}, {1: 1}, lower=35), Cut({}, {2: 1}, lower=15)])
    result = lshaped.solve(problem, callbacks=[lopsided])
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum(problem)))
    too_much = cutting(lambda point: [Cut({}, {1: 1}, lower=35), Cut({}, {2: 1}, lower=16)])
    with pytest.raises(InputError, match="θ that sum to 50, too little"):
        lshaped.solve(problem, callbacks=[too_much])


@pytest.mark.parametrize("factor", [1e-30, 1e-7, -1e-7, 1e9])
def test_a_cut_binds_whatever_its_factors(factor):
    problem = Problem(random_instance(5, 7), "classical")
    plans = dict(all_plans(problem))
    edge = next(iter(edge_uses(min(plans, key=plans.get))))
    side = {"upper": 0} if factor > 0 else {"lower": 0}
    callback = cutting(lambda point: Cut({edge: factor}, {1: 0}, **side))
    value = min(cost for plan, cost in plans.items() if edge not in edge_uses(plan))
    result = lshaped.solve(problem, callbacks=[callback])
    assert (result.status, result.objective) == ("optimal", pytest.approx(value))
    assert value > min(plans.values()) + 1e-3


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        (["seperate"], "Mine.seperate is not a hook of Callback; did you mean separate?"),
        (["progress", "Prepare"], "Mine.Prepare is not a hook of Callback; did you mean"),
        (["progress", "on_accept"], "did you mean accept?"),
        (["cuts"], "Mine does nothing"),
        (["separate", "separate_sets", "report", "grow"], None),
    ],
)
def test_a_misspelt_hook_warns(methods, words, caplog):
    callback = type("Mine", (Callback,), dict.fromkeys(methods, lambda *_: None))()
    with caplog.at_level(logging.WARNING, "lshaped"):
        result = lshaped.solve(Problem(random_instance(0, 4)), callbacks=[callback])
    for texts in result.notes, caplog.messages:
        found = [text for text in texts if "Mine" in text]
        assert [words in text for text in found] == [True] if words else not found
