"""A tree that lends its nodes proves what enumeration finds, whatever becomes of the loans."""

import contextlib
import itertools
import pickle

import pytest
from subproblems.open_searches import assert_proves, small_problem, solve, stopped_at

import lshaped
import oracle
from lshaped.core.model import Model
from lshaped.search.state import Search
from lshaped.subproblems import lending, session
from lshaped.subproblems.helper import Helper
from lshaped.subproblems.loans import Brief, Return, pickled
from recourse import InputError

CASES = [
    ("sets", "classical", 3),
    ("sets", "restocking", 7),
    ("sets", "scenarios", 2),
    ("pools", "classical", 4),
    ("pools", "fleet", 8),
    ("labels", "travel", 1),
    ("labels", "restocking", 2),
]


class Neighbour:
    """In the place of ``Crew``: a helper in this process, whose loans meet their ``fates``."""

    fates = ("back",)

    def __init__(self, *_):
        self.ready, self.busy, self.brief = 1, 0, None
        self._helper, self._fates, self._late = Helper(), itertools.cycle(self.fates), []

    def at_work(self):
        return contextlib.closing(self._helper)

    def send(self, loan, back):
        while self._late:
            late, answer = self._late.pop()
            late(answer)
        fate = next(self._fates)
        if fate == "failed":
            back(Return(error="it died"))
        elif fate != "lost":
            answer = pickle.loads(self._helper.answer(pickle.dumps((self.brief, loan))))
            assert not answer.error
            self._late.append((back, answer)) if fate == "late" else back(answer)


@pytest.fixture
def neighbour(monkeypatch):
    """Each loan is for one node's work."""
    monkeypatch.setattr(session, "Crew", Neighbour)
    monkeypatch.setattr(lending, "LEAST_WORK", 1e-6)
    monkeypatch.setattr(lending, "SHARE", 0.0)
    return lambda *fates: monkeypatch.setattr(Neighbour, "fates", fates)


@pytest.mark.parametrize(("tree", "model", "seed"), CASES)
def test_loans_that_come_back_late_or_never_keep_the_optimum(tree, model, seed, neighbour):
    problem = small_problem(model, seed)
    optimum = oracle.optimum(problem)
    assert_proves(result := solve(problem, tree, jobs=2), optimum)
    assert 0 < result.statistics["worker_nodes"] < result.statistics["nodes"]
    for fates in [("lost",), ("late", "failed", "back", "lost")]:
        neighbour(*fates)
        assert_proves(solve(problem, tree, jobs=2), optimum)


@pytest.mark.parametrize(
    ("tree", "model", "seed"), [("sets", "restocking", 2), ("pools", "classical", 4)]
)
def test_a_checkpoint_has_the_nodes_that_are_out(tree, model, seed, neighbour, tmp_path):
    problem = small_problem(model, seed)
    optimum = oracle.optimum(problem)
    neighbour("lost")
    for node in range(2, 7):
        path = tmp_path / f"{node}.npz"
        with stopped_at("next_node", node):
            stopped = solve(problem, tree, jobs=2, checkpoint=path)
        assert stopped.bound <= optimum
        assert_proves(solve(problem, tree, checkpoint=path), optimum)


def test_the_work_limit_counts_the_workers(neighbour, monkeypatch):
    monkeypatch.setattr(lending, "LEAST_WORK", 0.01)
    result = solve(small_problem("classical", 9), "sets", jobs=2, work_limit=0.05)
    counts = result.statistics
    assert result.stopped_by == "work limit" and counts["lshaped_work"] < 0.03
    assert counts["work"] == pytest.approx(counts["lshaped_work"] + counts["worker_work"])


@pytest.mark.parametrize(
    ("change", "words"), [({"version": "0.0.1"}, "not 0.0.1"), ({"probes": [1.0]}, "another cost")]
)
def test_a_helper_that_would_solve_another_problem_declines(change, words):
    problem = small_problem("travel", 0)
    search = Search(Model(problem))
    brief = Brief.of(search, pickled(problem), here=False)._replace(**change)
    assert words in pickle.loads(Helper().answer(pickle.dumps((brief, None)))).error


def callback(hook):
    return [type("Mine", (lshaped.Callback,), {hook: lambda *_: None})()]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"solver": "scip"}, "--jobs cannot be used with --solver scip"),
        ({"cuts": "paper"}, "--jobs cannot be used with --cuts paper"),
        ({"node_limit": 5}, "--jobs cannot be used with --node-limit"),
        ({"callbacks": callback("accept")}, "--jobs cannot be used with Mine.accept"),
        ({"callbacks": callback("branch")}, "--jobs cannot be used with Mine.branch"),
        ({"method": "heuristic"}, "only heuristic would run"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"jobs": 0}, "the number of jobs"),
    ],
)
def test_what_cannot_be_divided_is_refused_by_name(options, words):
    with pytest.raises(InputError, match=words):
        lshaped.solve(small_problem("travel", 0), **{"jobs": 2, **options})


def test_a_rule_that_cannot_travel_is_refused():
    days = (day for day in range(3))
    problem = lshaped.Problem(oracle.random_instance(0), rules=[lambda route: days is not None])
    with pytest.raises(InputError, match="cannot be pickled"):
        lshaped.solve(problem, jobs=2)
