"""Limits, seeds, halting and users' exceptions."""

import itertools

import pytest

import lshaped
from lshaped import Problem
from lshaped.core.model import Model
from lshaped.heuristic import Heuristic
from lshaped.search.callbacks import Callback
from lshaped.search.options import Options
from lshaped.search.state import Search
from oracle import random_instance


def solved(problem, **options):
    return lshaped.solve(problem, method="heuristic", **options)


@pytest.mark.parametrize(("customers", "iterations"), [(30, 9000), (130, 5000)])
def test_seed_and_iteration_limit_fix_the_plan(customers, iterations):
    """The smaller size goes through set partitioning, the larger through PyVRP."""
    problem = Problem(random_instance(0, customers, demand="poisson", routes=customers // 7))
    first, again = (solved(problem, iterations=iterations, time_limit=t) for t in (600, None))
    assert first.to_dict()["routes"] == again.to_dict()["routes"]
    assert [p.objective for p in first.history] == [p.objective for p in again.history]
    assert first.statistics["heuristic_iterations"] == iterations
    assert first.stopped_by == "iteration limit"
    other = solved(problem, iterations=iterations, seed=1)
    assert [p.objective for p in first.history] != [p.objective for p in other.history]


def test_time_limit_ends_the_search_with_a_plan_and_no_bound():
    result = solved(Problem(random_instance(0, 40, routes=5)), time_limit=1)
    assert (result.status, result.stopped_by, result.bound) == ("feasible", "time limit", None)


@pytest.mark.parametrize(("customers", "time_limit"), [(6, 3600), (14, None)])
def test_a_long_stall_ends_a_tiny_or_unlimited_search(customers, time_limit):
    result = solved(Problem(random_instance(0, customers)), time_limit=time_limit)
    assert (result.status, result.stopped_by) == ("feasible", "finished")


@pytest.mark.parametrize("after", [3, 400])
def test_the_kernel_stops_pricing_once_halted(after):
    """The halt comes while the first plan is priced, or later."""
    calls = []

    def cost(route):
        calls.append(route)
        if len(calls) == after:
            search.stop("interrupt")
        return 1.0

    model = Model(Problem(random_instance(0, 60, routes=8), policy=cost))
    search = Search(model, Options(time_limit=None, iterations=10**9))
    Heuristic().run(search)
    handing_in = 2 * len(search.plan or ())
    assert after <= len(calls) <= after + 1 + handing_in
    assert (search.plan is None) == (after == 3)


def test_it_goes_on_from_the_plan_it_is_given():
    problem = Problem(random_instance(0, 40, routes=6))
    good = solved(problem, iterations=20_000)
    assert solved(problem, iterations=1, start=good).objective <= good.objective
    assert solved(problem, iterations=1).objective > good.objective


@pytest.mark.parametrize("where", ["policy", "rule", "callback"])
@pytest.mark.parametrize("after", [0, 60])
def test_a_users_exception_reaches_the_caller(where, after):
    calls = itertools.count()

    def failing(value):
        def function(_):
            if next(calls) >= after:
                raise KeyError("the user's own")
            return value

        return function

    class Failing(Callback):
        accept = staticmethod(failing(False))  # after a refusal, the kernel does the asking

    options = {"policy": {"policy": failing(1.0)}, "rule": {"rules": [failing(True)]}}
    problem = Problem(random_instance(0, 20, routes=4), **options.get(where, {}))
    with pytest.raises(KeyError, match="the user's own"):
        solved(problem, iterations=20_000, callbacks=[Failing()] if where == "callback" else [])
