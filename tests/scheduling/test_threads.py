"""Any number of threads gives the same optimum, and users' code is called one at a time."""

import threading
import time

import pytest

import lshaped
from lshaped import Problem
from lshaped.branch_and_cut.parameters import PARAMETERS as BRANCH_AND_CUT
from lshaped.heuristic import Heuristic
from lshaped.pricing.parameters import PARAMETERS as PRICING
from lshaped.scheduling.parameters import PARAMETERS as SCHEDULER
from lshaped.search import tree
from lshaped.search.workers import Group
from oracle import DISTANCES, optimum, random_instance


@pytest.fixture
def eager(monkeypatch, tune):
    """Even a tiny search uses all its threads. Gives the method of each task that was split off."""
    monkeypatch.setattr(tree, "ALONE", -1)
    tune(BRANCH_AND_CUT, root_share=0)
    tune(PRICING, parallel_search_work=-1)
    tune(SCHEDULER, head_start=0)
    split, start = [], Group.start

    def recording(self, job, account=None, rank=0):
        if account is None:
            split.append(self._owner.account.name)
        start(self, job, account, rank)

    monkeypatch.setattr(Group, "start", recording)
    return split


def tasks():
    return [thread for thread in threading.enumerate() if thread.name.startswith("lshaped-")]


@pytest.mark.parametrize("threads", [2, 5])
@pytest.mark.parametrize("method", ["auto", "lshaped", "pricing"])
def test_against_enumeration(method, threads, eager):
    for seed in range(8):
        instance = random_instance(seed, 6, DISTANCES[seed % 4])
        problem = Problem(instance, ["restocking", "classical"][seed // 4], failure_penalty=20)
        without = ["heuristic"] if seed % 3 else []
        result = lshaped.solve(problem, method=method, threads=threads, gap=0, without=without)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum(problem), rel=1e-6)
    assert method in eager or (method == "auto" and eager)


@pytest.mark.parametrize("policy", ["restocking", "switch", "pi2:1", "none"])
def test_a_pricing_tree_on_several_threads(policy, eager):
    options = lshaped.PricingOptions(
        heuristic=False, enumeration=False, subset_row_cuts=False, capacity_cuts=False
    )
    nodes = 0
    for seed in range(4):
        problem = Problem(random_instance(seed, 13, DISTANCES[seed], "poisson", 4), policy)
        one, many = (lshaped.solve(problem, pricing=options, gap=0, threads=t) for t in (1, 3))
        assert one.status == many.status == "optimal"
        assert one.objective == pytest.approx(many.objective, rel=1e-6)
        nodes += many.statistics["nodes"]
    assert nodes > 12 and "pricing" in eager


def test_the_heuristic_has_a_chain_on_each_thread(eager):
    problem = Problem(random_instance(0, 30, routes=5))
    lshaped.solve(problem, method="heuristic", threads=4, work_limit=0.2)
    assert eager == ["heuristic"] * 3


@pytest.mark.parametrize("where", ["policy", "rule", "callback"])
def test_users_functions_are_called_one_at_a_time(where, eager):
    inside, crowds = [], []

    def slow(value):
        def function(_):
            inside.append(None)
            if len(crowds) % 50 == 0:
                time.sleep(0.001)
            crowds.append(len(inside))
            inside.pop()
            return value

        return function

    class Picky(lshaped.Callback):
        accept = staticmethod(slow(True))

    keywords = {"policy": {"policy": slow(1.0)}, "rule": {"rules": [slow(True)]}}
    problem = Problem(random_instance(0, 25, routes=5), **keywords.get(where, {}))
    callbacks = [Picky()] if where == "callback" else []
    lshaped.solve(problem, threads=4, work_limit=0.3, callbacks=callbacks)
    assert len(crowds) > 2 and max(crowds) == 1


@pytest.mark.parametrize("threads", [1, 3])
def test_an_error_in_one_method_ends_all_and_is_raised(threads, monkeypatch):
    before = tasks()
    monkeypatch.setattr(Heuristic, "run", lambda *_: 1 / 0)
    hard = Problem(random_instance(0, 70, demand="poisson", routes=6))
    with pytest.raises(ZeroDivisionError):
        lshaped.solve(hard, threads=threads, time_limit=None)
    for thread in set(tasks()) - set(before):
        thread.join(60)
        assert not thread.is_alive()
