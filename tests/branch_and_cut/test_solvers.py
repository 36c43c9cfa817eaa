"""Who searches the tree, what a result says of it, and licences that are missing or silent."""

import logging
import math
import socket
import sys

import pytest

import lshaped
from lshaped import Callback, Cut, InputError, Problem
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.branch_and_cut.root import probe_edges, solve_root
from lshaped.branch_and_cut.trees import licence, scip, solvers
from lshaped.core.model import Model
from lshaped.search.state import Search
from oracle import DISTANCES, all_plans, gurobi_problem, optimum, random_instance, short_root

COUNTS = {"root_bound", "nodes", "cuts"}


def needs_gurobi():
    if reason := gurobi_problem():
        pytest.skip(reason)
    return pytest.importorskip("gurobipy")


def branching_problem():
    return Problem(random_instance(1, 14, "non-metric", "poisson", 3), "classical")


def use_licence(text, monkeypatch, tmp_path):
    pytest.importorskip("gurobipy")
    (tmp_path / "gurobi.lic").write_text(text)
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))


@pytest.mark.parametrize("problem", [Problem(random_instance(0, 4), "none"), branching_problem()])
def test_a_named_solver_gives_the_proof_even_where_our_root_could(problem, solver):
    built = []

    class Peek(Callback):
        def prepare(self, native):
            built.append(native.solver)

    for callbacks in ([], [Peek()]):
        result = lshaped.solve(problem, solver=solver, callbacks=callbacks)
        assert (result.status, result.method, result.solver) == ("optimal", "lshaped", solver)
        assert result.statistics["set_nodes"] == 0
        assert f"lshaped on {solver}" in str(result)
    assert set(built) == {solver}


@pytest.mark.parametrize(
    ("options", "solver"),
    [
        ({"method": "lshaped"}, "builtin"),
        ({"solver": "builtin"}, "builtin"),
        ({"solver": "builtin", "without": ["set-branching"]}, "builtin"),
        ({"method": "pricing"}, "highs"),
    ],
)
def test_no_gurobi_environment_is_opened_for_other_engines(options, solver, monkeypatch):
    monkeypatch.setattr(licence, "_environment", lambda: pytest.fail("Gurobi was opened"))
    result = lshaped.solve(branching_problem(), **options)
    assert (result.status, result.solver) == ("optimal", solver)
    assert "gurobi" not in f"{result} {result.notes} {result.versions}".lower()
    assert set(result.statistics) >= COUNTS | ({"columns"} if solver == "highs" else {"set_nodes"})
    assert result.statistics["root_bound"] <= result.objective
    assert result.statistics["nodes"] >= 1


def test_the_heuristic_alone_comes_with_the_plain_bound():
    assert lshaped.solve(branching_problem(), iterations=50).solver == "plain"


def test_the_built_in_tree_has_no_native_model():
    callback = type("Peek", (Callback,), {"prepare": lambda self, native: None})()
    with pytest.raises(InputError, match="no native model for Peek.prepare"):
        lshaped.solve(branching_problem(), solver="builtin", callbacks=[callback])


@pytest.mark.parametrize("fault", ["not installed", "no usable licence"])
def test_scip_stands_in_for_gurobi(fault, monkeypatch, tmp_path, caplog):
    if fault == "not installed":
        monkeypatch.setitem(sys.modules, "gurobipy", None)
    else:
        use_licence("TYPE=PIP\nVERSION=9\nEXPIRATION=2001-01-01\n", monkeypatch, tmp_path)
    problem = Problem(random_instance(0, 5))
    with caplog.at_level(logging.INFO, "lshaped"):
        result = lshaped.solve(problem, method="lshaped", cuts="paper")
    assert (result.status, result.solver) == ("optimal", "scip")
    assert sum(fault in line for line in caplog.messages) == 1
    with pytest.raises(InputError, match=f"{fault}.*use --solver scip"):
        lshaped.solve(problem, method="lshaped", solver="gurobi")


def test_a_licence_that_is_lost_and_comes_back_is_noticed(monkeypatch, tmp_path):
    needs_gurobi()
    problem, used = Problem(random_instance(0, 5)), []
    for lost in (False, True, False):
        with monkeypatch.context() as patch:
            if lost:
                use_licence("TYPE=PIP\nVERSION=9\nEXPIRATION=2001-01-01\n", patch, tmp_path)
            used.append(lshaped.solve(problem, cuts="paper").solver)
    assert used == ["gurobi", "scip", "gurobi"]


def test_a_licence_that_is_lost_during_a_solve(monkeypatch):
    gurobipy = needs_gurobi()
    from lshaped.branch_and_cut.trees import gurobi

    def refuse(self):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "the token has gone")

    monkeypatch.setattr(gurobi._Tree, "solve", refuse)
    result = lshaped.solve(Problem(random_instance(0, 5)), cuts="paper")
    assert (result.status, result.solver) == ("optimal", "scip")
    assert any("the token has gone" in note for note in result.notes)


def test_a_silent_token_server_is_announced_and_left(monkeypatch, tmp_path, caplog):
    monkeypatch.setattr(solvers, "PATIENCE", 0.5)
    monkeypatch.setattr(licence, "_SILENCE", 0.0)
    problem = Problem(random_instance(0, 5))
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
        use_licence(f"TOKENSERVER=127.0.0.1\nPORT={port}\n", monkeypatch, tmp_path)
        result = lshaped.solve(problem, cuts="paper")
        assert (result.status, result.solver) == ("optimal", "scip")
        assert "Waiting for Gurobi's licence server." in caplog.messages
        with pytest.raises(InputError, match="gave no answer.*use --solver scip"):
            lshaped.solve(problem, solver="gurobi", time_limit=0.5)


def test_a_model_too_large_for_the_pip_licence_goes_to_scip():
    needs_gurobi()
    small = lshaped.solve(Problem(random_instance(0, 5)), cuts="paper")
    if not any("non-production" in note for note in small.notes):
        pytest.skip("Gurobi is not on its size-limited licence")

    class Stop(Callback):
        def prepare(self, native):
            native.model.setParam("limits/nodes", 0)

    problem = Problem(random_instance(0, 70, demand="poisson", routes=6))
    large = lshaped.solve(problem, cuts="paper", callbacks=[Stop()])
    assert any("SCIP searches" in note and "2,000 variables" in note for note in large.notes)


def test_trouble_in_a_solver_loses_no_plan_and_keeps_none_of_its_bounds(monkeypatch):
    problem = Problem(random_instance(5, 7, "non-metric"), "classical")

    class Troubled:
        def optimizeNogil(self):
            raise Exception("SCIP: error in LP solver!")

    def claim_and_fail(model, handler, optimize=scip._optimize):
        handler.loop.search.raise_bound(handler.loop.search.cost * 0.9999, "scip")
        optimize(Troubled(), handler)

    monkeypatch.setattr(scip, "_optimize", claim_and_fail)
    singles = [[customer] for customer in range(1, 8)]
    with short_root():
        result = lshaped.solve(problem, solver="scip", gap=0, start=singles, without=["heuristic"])
    assert (result.status, result.solver) == ("optimal", "builtin")
    assert result.objective == pytest.approx(optimum(problem))
    assert all((state.bound or 0) <= result.objective for state in result.history)
    assert any("scip lost its accuracy" in note for note in result.notes)


@pytest.mark.parametrize("solver", ["builtin", "gurobi", "scip"])
def test_a_cut_that_is_given_once_reaches_the_solver_again(solver):
    if solver == "gurobi":
        needs_gurobi()
    problem = Problem(random_instance(5, 7), "classical")
    free = lshaped.solve(problem)
    edge, given = max(free.plan, key=len)[:2], []

    class Once(Callback):
        def separate(self, point):
            if point.x[edge] > 0.5 and not given:
                given.append(Cut({edge: 1}, upper=0))
                return given
            return None

    def avoids(plan):
        return all({*edge} != {*route[k : k + 2]} for route in plan for k in range(len(route)))

    # The starting plan draws the cut before any solver is there to take it.
    result = lshaped.solve(problem, solver=solver, callbacks=[Once()], start=free, gap=0)
    assert result.cuts["Once"]["count"] > 0
    assert result.status == "optimal"
    assert result.objective == pytest.approx(min(c for p, c in all_plans(problem) if avoids(p)))


def test_probing_drops_more_edges_than_reduced_costs_and_none_of_a_plan_under_the_cutoff():
    dropped = 0
    for seed in range(4):
        problem = Problem(random_instance(seed, 6, DISTANCES[seed % 4], routes=2), "classical")
        plans, search = sorted(all_plans(problem), key=lambda each: each[1]), Search(Model(problem))
        search.offer(plans[min(1 + seed, len(plans) - 1)][0])
        loop = CutLoop(Formulation(search.model, search.cost), search)
        relaxation = Relaxation(loop.formulation, search, loop.graph)
        solve_root(loop, relaxation, math.inf)
        before = loop.graph.size
        probe_edges(loop, relaxation, 0, math.inf)
        dropped += before - loop.graph.size
        for route in (route for plan, cost in plans if cost < search.cost - 1e-5 for route in plan):
            assert loop.graph.column[(0, *route), (*route, 0)].min() >= 0
    assert dropped


def test_a_model_is_cut_down_to_the_licence_before_it_is_refused(monkeypatch):
    needs_gurobi()
    from lshaped.branch_and_cut.trees.gurobi import Gurobi

    problem = Problem(random_instance(3, 16, "euclidean", "poisson", 3), "classical")
    free = lshaped.solve(problem, solver="gurobi", threads=1)
    opened = Gurobi.__init__

    def solve_within(variables):
        def limited(self, *arguments):
            opened(self, *arguments)
            self.most_variables = variables

        monkeypatch.setattr(Gurobi, "__init__", limited)
        return lshaped.solve(problem, solver="gurobi", threads=1)

    result = solve_within(16 + free.statistics["edges"] - 1)
    assert (result.status, result.solver) == ("optimal", "gurobi")
    assert result.objective == pytest.approx(free.objective)
    assert result.statistics["edges"] < free.statistics["edges"]
    with pytest.raises(InputError, match="size-limited licence .* use --solver scip"):
        solve_within(20)
