"""Which methods take part, and which one the scheduler backs."""

import math

import pytest

import lshaped
import oracle
from lshaped import Problem
from lshaped.branch_and_cut import BranchAndCut
from lshaped.core.model import Model
from lshaped.pricing import Pricing
from lshaped.scheduling import Scheduler
from lshaped.scheduling.parameters import PARAMETERS
from lshaped.search.state import Search
from oracle import optimum, random_instance


@pytest.mark.parametrize(
    ("policy", "options", "method"),
    [
        ("restocking", {"solver": "scip"}, "lshaped"),
        ("switch", {"solver": "scip"}, "pricing"),
        ("restocking", {"cuts": "paper"}, "lshaped"),
        ("restocking", {"pricing": lshaped.PricingOptions()}, "pricing"),
        ("restocking", {"iterations": 50}, "heuristic"),
    ],
)
def test_auto_takes_a_method_that_uses_the_options(policy, options, method):
    assert lshaped.solve(Problem(random_instance(0, 5), policy), **options).method == method


def test_the_likelier_method_starts():
    short, long = (Problem(random_instance(0, 40, demand="poisson", routes=k)) for k in (10, 2))
    assert Scheduler(Search(Model(short))).names == ["pricing", "lshaped", "heuristic"]
    assert Scheduler(Search(Model(long))).names == ["lshaped", "pricing", "heuristic"]


def closing(solver, needs):
    """A method whose gap of a tenth closes with the logarithm of its work."""

    def run(self, search):
        cost = search.cost
        while not search.stopping():
            search.spend(1e6)
            part = math.log1p(100 * search.method_work()) / math.log1p(100 * needs)
            search.raise_bound(cost * (0.9 + 0.1 * part), solver)

    return run


@pytest.mark.parametrize("routes", [2, 10])
@pytest.mark.parametrize("fast", ["lshaped", "pricing"])
def test_the_method_that_is_closing_gets_the_work_whichever_started(fast, routes, monkeypatch):
    needs = {"lshaped": 1e4, "pricing": 1e4} | {fast: 10}
    monkeypatch.setattr(BranchAndCut, "run", closing("builtin", needs["lshaped"]))
    monkeypatch.setattr(Pricing, "run", closing("highs", needs["pricing"]))
    problem = Problem(random_instance(0, 40, demand="poisson", routes=routes))
    start = [[customer] for customer in range(1, 41)]
    result = lshaped.solve(problem, start=start, without=["heuristic"], threads=1)
    assert (result.method, result.stopped_by) == (fast, "proof")
    assert 1.02 < result.statistics["work"] / result.statistics[f"{fast}_work"] < 1.15


@pytest.mark.parametrize(("stuck", "other"), [(BranchAndCut, "pricing"), (Pricing, "lshaped")])
@pytest.mark.parametrize("how", ["spins", "gives up", "runs out of memory"])
def test_the_other_method_takes_over(stuck, other, how, monkeypatch):
    def run(self, search):
        if how == "runs out of memory":
            raise MemoryError
        while how == "spins" and not search.stopping():
            search.spend(1e6)

    monkeypatch.setattr(stuck, "run", run)
    problem = Problem(random_instance(2, 6, "non-metric"))
    result = lshaped.solve(problem, threads=1, time_limit=None)
    assert (result.status, result.method, result.stopped_by) == ("optimal", other, "proof")
    assert result.objective == pytest.approx(optimum(problem), rel=1e-4)


def test_on_a_large_problem_the_heuristic_leads_and_gets_a_bound(tune):
    tune(PARAMETERS, large=30)
    result = lshaped.solve(
        Problem(random_instance(0, 70, demand="poisson", routes=6)), work_limit=2
    )
    assert result.method == "heuristic"
    assert result.statistics["heuristic_work"] == pytest.approx(2 * PARAMETERS.large_share, abs=0.1)
    assert 0.5 * result.objective < result.bound < result.objective


def test_a_finished_proof_ends_the_search_though_a_gap_of_0_was_asked_for():
    """Pricing's bound stays a hair under the plan, and the days as driven cannot close that."""
    instance = oracle.random_instance(2, 6, "non-metric", "poisson")
    problem = lshaped.Problem(instance, "restocking", skip_absent=True)
    result = lshaped.solve(problem, gap=0, work_limit=2)
    assert (result.status, result.stopped_by) == ("optimal", "proof")
    assert "days_work" not in result.statistics
