"""What solve promises whatever the method: statuses, limits, messages and the choice of solver."""

import _thread
import math
import re
import threading

import numpy as np
import pytest

import lshaped
from lshaped import Callback, InputError, Instance, Problem
from oracle import optimum, random_instance
from recourse import demand_family

METHODS = ["lshaped", "pricing", "heuristic"]


def hard_problem():
    return Problem(random_instance(0, 70, demand="poisson", routes=6))


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_returns_the_best_plan(method):
    problem = hard_problem()
    result = lshaped.solve(problem, method=method, time_limit=0.5, threads=1)
    assert (result.status, result.stopped_by) == ("feasible", "time limit")
    assert result.objective == pytest.approx(lshaped.evaluate(problem, result).objective)


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_returns_the_best_plan_and_bound(method, ctrl_c):
    pressed = []

    class Press(Callback):
        def progress(self, progress):
            if progress.objective and (progress.bound or method != "lshaped") and not pressed:
                pressed.append(progress)
                _thread.interrupt_main()

    result = lshaped.solve(hard_problem(), method=method, time_limit=40, callbacks=[Press()])
    assert (result.status, result.stopped_by) == ("feasible", "interrupt")
    assert result.objective <= pressed[0].objective + 1e-9
    assert method != "lshaped" or pressed[0].bound <= result.bound < result.objective


def test_a_loose_gap_is_not_called_optimal():
    result = lshaped.solve(hard_problem(), method="lshaped", gap=0.5)
    assert (result.status, result.stopped_by) == ("feasible", "gap")
    assert 1e-4 < result.gap <= 0.5


def on_a_line(means, capacity, family="poisson", places=None):
    places = places or [(k, 0) for k in range(len(means) + 1)]
    ids = ["depot", *"ABCDEFG"[: len(means)]]
    return Instance.from_coordinates(places, means, capacity, family=family, ids=ids)


@pytest.mark.parametrize(
    ("means", "options", "reason"),
    [
        ([4, 12], {}, "customer B does not fit.*load of 12, above the limit of 10"),
        ([4, 9], {"chance": 0.05}, "customer B does not fit.*chance constraint of 0.05"),
        ([6, 6, 6, 6], {"max_vehicles": 2}, "2 vehicles are too few.*at least 3"),
        ([1, 1], {"vehicles": 3}, "3 vehicles are too many"),
        ([6, 6, 6], {"vehicles": 2}, "no plan meets"),
    ],
)
@pytest.mark.parametrize("method", ["lshaped", "pricing"])
def test_an_infeasible_model_says_why(means, options, reason, method):
    result = lshaped.solve(Problem(on_a_line(means, 10), **options), method=method)
    assert (result.status, result.objective, result.routes) == ("infeasible", None, ())
    assert re.search(reason, result.reason)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "problem",
    [
        Problem(on_a_line([4], 10)),
        Problem(on_a_line([0, 0, 0], 10)),
        Problem(on_a_line([4, 5, 3, 0], 10, places=[(1, 1)] * 5)),
        Problem(on_a_line([4, 5, 3, 6], 10, places=[(0, 0), *[(3, 4)] * 4])),
        Problem(on_a_line([25, 3, 14], 10), load_factor=None),
        Problem(on_a_line([4, 5, 3], 10, places=[(0, 0), (1e-3, 0), (0, 2e-3), (1e-3, 1e-3)])),
        Problem(on_a_line([4, 5, 3], 10, places=[(0, 0), (1e7, 0), (0, 2e7), (1e7, 1e7)])),
        Problem(on_a_line([35, 30], 50, "fixed"), "none", load_factor=1.3, vehicles=1),
    ],
)
def test_odd_but_valid_problems(problem, method):
    result = lshaped.solve(problem, method=method)
    assert result.objective == pytest.approx(optimum(problem), rel=1e-7)
    assert result.status == "optimal" or method == "heuristic"


@pytest.mark.parametrize("seed", range(3))
def test_relabelling_and_scaling_change_nothing_else(seed):
    instance = random_instance(seed, 10, ["euclidean", "non-metric", "asymmetric"][seed], "poisson")
    order = np.append(0, np.random.default_rng(seed).permutation(10) + 1)
    demand = demand_family("poisson", instance.demand.mean[order[1:]])
    twin = Instance(37 * instance.distances[np.ix_(order, order)], demand, instance.capacity)
    one, other = (lshaped.solve(Problem(i), gap=0).objective for i in (instance, twin))
    assert other == pytest.approx(37 * one, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_switch_is_cheapest_and_restocking_next(seed):
    instance = random_instance(seed, 8, ["euclidean", "non-metric"][seed % 2], "poisson")
    policies = ["switch", "restocking", "classical", "pi1:0.2", "pi2:1", "pi3:0.9"]
    costs = [lshaped.solve(Problem(instance, policy), gap=0).objective for policy in policies]
    assert costs[0] <= costs[1] + 1e-6 <= min(costs[2:]) + 2e-6


def test_two_solves_at_once_on_one_problem():
    problem, results = Problem(random_instance(1, 7, demand="poisson")), []
    threads = [
        threading.Thread(target=lambda m=m: results.append(lshaped.solve(problem, method=m)))
        for m in ("lshaped", "pricing")
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [r.objective for r in results] == pytest.approx([optimum(problem)] * 2, rel=1e-4)


def test_switch_without_weight_is_a_deterministic_problem():
    problem = Problem(random_instance(0, 5), "switch", recourse_weight=0)
    assert lshaped.solve(problem, method="lshaped").objective == pytest.approx(optimum(problem))


def test_a_result_prints_and_converts():
    result = lshaped.solve(Problem(on_a_line([4, 5, 6], 10), chance=0.4))
    frame = result.to_frame()
    assert frame.travel_cost.sum() == result.objective
    assert sorted(sum(frame.customers, ())) == ["A", "B", "C"]
    assert result.recourse_cost == 0 < result.unplanned_recourse_cost
    assert f"{result.objective:.2f}" in str(result)
    assert lshaped.Result.from_dict(result.to_dict()) == result


def test_evaluate_prices_a_plan_that_breaks_the_rules_and_says_so():
    problem = Problem(on_a_line([4, 5, 6, 1], 10), vehicles=2)
    result = lshaped.evaluate(problem, [["A", "B", "C"]])
    assert (result.status, result.travel_cost, len(result.violations)) == ("infeasible", 6, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda i: Problem(i, chance=1), "strictly between 0 and 1"),
        (lambda i: Problem(i, robust=True), "needs --chance"),
        (lambda i: Problem(i, vehicles=2, max_vehicles=3), "not both"),
        (lambda i: Problem(i, vehicles=1.5), "whole number"),
        (lambda i: Problem(i, load_factor=2, max_load=9), "not both"),
        (lambda i: Problem(i, failure_penalty=-1), "at least 0"),
        (lambda i: lshaped.solve(i), "expected a Problem"),
        (lambda i: lshaped.solve(Problem(i), method="best"), "must be one of"),
        (lambda i: lshaped.solve(Problem(i), time_limit=math.nan), "finite"),
        (lambda i: lshaped.solve(Problem(i), without=["comb"]), "must be one of"),
        (lambda i: lshaped.solve(Problem(i, "switch"), method="lshaped"), "use --method pricing"),
        (lambda i: lshaped.solve(Problem(i), method="pricing", cuts="paper"), "ignore --cuts"),
        (lambda i: lshaped.evaluate(Problem(i), [[1, 2], [2]]), "customer B is visited twice"),
        (lambda i: lshaped.evaluate(Problem(i), [["Z"]]), "not a customer's id"),
        (lambda i: Instance(-i.distances, i.demand, 9), "from 0 to 1 is -1"),
        (lambda i: Instance(i.distances[1:], i.demand, 9), "need 3 by 3 distances"),
        (lambda i: Instance(i.distances, i.demand, 9, ids="aba"), "'a' is used twice"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(on_a_line([4, 5], 10))
