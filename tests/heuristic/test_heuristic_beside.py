"""The heuristic beside an exact method: in turns on one thread, or on a second."""

import threading
import time

import pytest

import lshaped
from lshaped import Problem
from lshaped.branch_and_cut import method as engine
from lshaped.core.model import Model
from lshaped.heuristic import Companion, Helper, can_help, companion, helper
from lshaped.search.options import Options
from lshaped.search.state import Search
from oracle import DISTANCES, optimum, random_instance
from recourse import CustomPolicy


def search_for(problem, threads=2, callbacks=()):
    return Search(Model(problem), Options(threads=threads), callbacks)


def helpers():
    return [thread for thread in threading.enumerate() if thread.name == "lshaped-heuristic"]


def test_the_companion_waits_for_its_delay_and_takes_its_share_until_there_is_a_plan(monkeypatch):
    search, now = search_for(Problem(random_instance(0, 12), "classical"), 1), [0.0]

    def coolings(*_):
        while True:
            now[0] += 1
            search.count("turns")
            yield

    monkeypatch.setattr(search, "elapsed", lambda: now[0])
    monkeypatch.setattr(companion, "coolings", coolings)
    turn = Companion(search, delay=5)
    while now[0] < 25:
        turn()
        assert now[0] > 5 or "turns" not in search.statistics
        now[0] += 0.25
    assert search.statistics["turns"] == pytest.approx(20 * companion.EAGER_SHARE, abs=1)


def test_the_helper_finds_the_optimum_and_ends():
    problem = Problem(random_instance(3, 6), "restocking")
    search, best = search_for(problem), optimum(problem)
    beside = Helper(search)
    try:
        patience = time.monotonic() + 300
        while search.cost > best * (1 + 1e-9) and time.monotonic() < patience:
            beside.exchange()
            time.sleep(0.01)
    finally:
        beside.close()
    assert search.cost == pytest.approx(best)
    assert not helpers()


def test_an_error_on_the_helpers_thread_is_raised(monkeypatch):
    monkeypatch.setattr(helper, "coolings", lambda *_: 1 / 0)
    beside = Helper(search_for(Problem(random_instance(0, 5))))
    with pytest.raises(ZeroDivisionError):
        beside.exchange()
        beside.close()


def test_users_code_never_runs_on_a_second_thread():
    class Picky(lshaped.Callback):
        def accept(self, plan):
            return True

    instance = random_instance(0, 5)
    assert can_help(search_for(Problem(instance, "classical")))
    assert not can_help(search_for(Problem(instance, "classical"), threads=1))
    assert not can_help(search_for(Problem(instance, CustomPolicy(len))))
    assert not can_help(search_for(Problem(instance, rules=[bool])))
    assert not can_help(search_for(Problem(instance), callbacks=[Picky()]))


@pytest.mark.parametrize("method", ["lshaped", "pricing"])
def test_exact_methods_on_two_threads(method, monkeypatch):
    monkeypatch.setattr(engine, "TINY", 0)
    monkeypatch.setattr(companion, "HAND_OVER", 0)
    helped = 0
    for seed in range(4):
        problem = Problem(random_instance(seed, 6, DISTANCES[seed]), "restocking")
        result = lshaped.solve(problem, method=method, threads=2, gap=0)
        helped += "helper_iterations" in result.statistics
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum(problem), rel=1e-6)
        assert not helpers()
    assert helped
