"""Callbacks, own policies and own rules, through the public API and on both solvers."""

import dataclasses
import math
import re
import runpy
import traceback
from pathlib import Path

import pytest

import lshaped
from lshaped import Callback, Cut, InputError, Problem
from lshaped.branch_and_cut.parameters import PARAMETERS
from oracle import DISTANCES, all_plans, optimum, random_instance
from recourse import CustomPolicy

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(file, name):
    return runpy.run_path(str(EXAMPLES / f"{file}.py"))[name]


@pytest.fixture
def in_solver(solver, tune):
    """Options under which Gurobi or SCIP does the work."""
    tune(PARAMETERS, root_share=0)
    return {"method": "lshaped", "solver": solver, "without": ["set-branching"], "gap": 0}


def best_where(problem, allowed):
    return min(cost for plan, cost in all_plans(problem) if allowed(plan))


def assert_optimal(result, value):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("file", ["keep_apart", "failure_fees", "route_length", "hybrid_policy"])
def test_examples_run_as_scripts(file, capsys):
    runpy.run_path(str(EXAMPLES / f"{file}.py"), run_name="__main__")
    assert "optimal" in capsys.readouterr().out


@pytest.mark.parametrize("seed", range(4))
def test_keeping_apart_two_customers_of_the_best_plan(seed, in_solver):
    problem = Problem(random_instance(seed, 6, DISTANCES[seed]))
    free = lshaped.solve(problem, **in_solver)
    pair = set(max(free.plan, key=len)[:2])
    callback = example("keep_apart", "KeepApart")(*pair)
    best = best_where(problem, lambda plan: not any(pair <= set(route) for route in plan))
    assert best >= free.objective - 1e-9
    for options in (in_solver, {}):
        result = lshaped.solve(problem, callbacks=[callback], start=free, **options)
        assert_optimal(result, best)
        assert result.method == "lshaped"
        assert "KeepApart" in result.cuts
        assert any("starting plan is not used" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(4))
def test_failure_fees_and_the_length_limit(seed, in_solver):
    instance = random_instance(seed, 6, DISTANCES[seed])
    fees = example("failure_fees", "failure_fees")
    problem = Problem(instance, fees(instance, [0, 5, 90, 0, 30, 200, 1]))
    assert_optimal(lshaped.solve(problem, **in_solver), optimum(problem))
    even = optimum(Problem(instance, "classical", failure_penalty=8))
    assert_optimal(lshaped.solve(Problem(instance, fees(instance, [8] * 7)), **in_solver), even)
    limit = 1.05 * (instance.distances[0] + instance.distances[:, 0]).max()
    problem = Problem(instance, rules=[example("route_length", "length_limit")(instance, limit)])
    assert_optimal(lshaped.solve(problem, **in_solver), optimum(problem))


def test_rejecting_plans(in_solver):
    class Balanced(Callback):
        def accept(self, routes):
            return max(map(len, routes)) == min(map(len, routes))

    class Never(Callback):
        def accept(self, routes):
            return False

    problem = Problem(random_instance(3, 6, "non-metric"))
    best = best_where(problem, Balanced().accept)
    assert best > optimum(problem)
    assert_optimal(lshaped.solve(problem, callbacks=[Balanced()], **in_solver), best)
    small = Problem(random_instance(3, 4))
    assert lshaped.solve(small, callbacks=[Never()], **in_solver).status == "infeasible"


def test_a_late_cut_that_excludes_the_best_plan_undoes_the_reductions(in_solver):
    problem = Problem(random_instance(5, 7), "classical", recourse_weight=3)
    free = lshaped.solve(problem, **in_solver)
    edge = max(free.plan, key=len)[:2]

    class Late(Callback):
        def separate(self, point):
            return [Cut({edge: 1}, upper=0)] if point.routes is None else []

    def avoids(plan):
        return all({*edge} != {*route[k : k + 2]} for route in plan for k in range(len(route)))

    result = lshaped.solve(problem, callbacks=[Late()], start=free, **in_solver)
    assert result.cuts["Late"]["count"] > 0
    assert_optimal(result, best_where(problem, avoids))


def test_a_cut_on_theta_is_in_the_users_own_costs(in_solver):
    instance = random_instance(2, 6, "non-metric")
    problem = Problem(instance, "restocking", recourse_weight=2)
    totals = [2 * lshaped.evaluate(problem, plan).recourse_cost for plan, _ in all_plans(problem)]
    assert min(totals) < 0

    class Floor(Callback):
        def separate(self, point):
            yield Cut({}, dict.fromkeys(range(1, 7), 1), lower=min(totals))

    assert_optimal(lshaped.solve(problem, callbacks=[Floor()], **in_solver), optimum(problem))


def test_proposing_watching_and_stopping(solver):
    problem = Problem(random_instance(1, 30, demand="poisson", routes=4), load_factor=None)
    singles = [[customer] for customer in range(1, 31)]

    class Helper(Callback):
        def propose(self, point):
            assert sum(point.edges.values()) >= 30.99
            return singles

        def progress(self, progress):
            return progress.objective is not None

    result = lshaped.solve(problem, cuts="paper", solver=solver, callbacks=[Helper()])
    assert (result.status, result.stopped_by) == ("feasible", "callback")
    assert result.objective <= lshaped.evaluate(problem, singles).objective + 1e-9


def test_the_native_model_is_within_reach(solver):
    seen = []

    class Peek(Callback):
        def prepare(self, native):
            seen.append((native.solver, type(native.model).__module__, len(native.x)))

    lshaped.solve(Problem(random_instance(1, 5)), cuts="paper", solver=solver, callbacks=[Peek()])
    assert [(name, edges) for name, _, edges in seen] == [(solver, 15)]
    assert solver in seen[0][1]


def test_an_exported_model_can_be_read(solver, tmp_path):
    class Export(Callback):
        def prepare(self, native):
            assert isinstance(native, lshaped.NativeModel)
            write = native.model.write if solver == "gurobi" else native.model.writeProblem
            write(str(tmp_path / "root.lp"))

    lshaped.solve(Problem(random_instance(1, 5)), cuts="paper", solver=solver, callbacks=[Export()])
    text = (tmp_path / "root.lp").read_text()
    assert all(name in text for name in ("x[3,5]", "theta[3]", "degree[3]"))


class Logged(Callback):
    """Has the solver write its own log."""

    def __init__(self, path):
        self.path, self.scales = str(path), []

    def prepare(self, native):
        self.scales.append(native.scale)
        if native.solver == "gurobi":
            for name, value in [("LogToConsole", 0), ("OutputFlag", 1), ("LogFile", self.path)]:
                native.model.setParam(name, value)
        else:
            native.model.setLogfile(self.path)


@pytest.mark.parametrize("cuts", ["all", "paper"])
def test_the_solvers_log_ends_with_the_true_optimum(cuts, in_solver, tmp_path):
    problem, logged = Problem(random_instance(5, 7), "classical"), Logged(tmp_path / "log")
    result = lshaped.solve(problem, cuts=cuts, callbacks=[logged], **in_solver)
    assert_optimal(result, optimum(problem))
    log = (tmp_path / "log").read_text()
    assert logged.scales == [1]
    assert "optimal solution found" in log.lower() and "interrupt" not in log.lower()
    shown = re.findall(r"(?:Best objective|Primal Bound +:) ([-+.e\d]+)", log)[-1]
    assert float(shown) == pytest.approx(result.objective, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-7, 0.01, 1, 2e3, 1e9])
@pytest.mark.parametrize("seed", range(4))
def test_a_watched_solver_finds_the_optimum_at_any_magnitude(seed, unit, in_solver, tmp_path):
    instance = random_instance(seed, 6, DISTANCES[seed])
    instance = dataclasses.replace(instance, distances=instance.distances * unit)
    problem = Problem(instance, ["classical", "restocking"][seed % 2], failure_penalty=9 * unit)
    in_solver["without"].append("heuristic")
    singles = [[customer] for customer in range(1, 7)]
    result = lshaped.solve(
        problem, callbacks=[Logged(tmp_path / "log")], start=singles, **in_solver
    )
    assert_optimal(result, optimum(problem))


def test_the_example_of_own_cuts_keeps_the_optimum(solver):
    table = example("own_cuts", "table")(solver, sizes=(9,), seeds=2).loc[9]
    assert table["proven"].tolist() == [2, 2] and table["own cuts"]["with"] > 0
    assert table["cost"]["with"] == pytest.approx(table["cost"]["without"], rel=1e-4)


class Boom(Exception):
    pass


@pytest.mark.parametrize("hook", ["separate", "accept", "propose", "progress", "policy", "rule"])
@pytest.mark.parametrize("cuts", ["all", "paper"])
def test_a_users_exception_comes_back_with_its_traceback(hook, cuts, in_solver):
    """With the paper's cuts there is no heuristic, so it is raised inside the solver."""
    calls = []

    def faulty_function(*arguments):
        calls.append(arguments)
        if len(calls) > 1:
            raise Boom
        return {"accept": True, "rule": True, "policy": 50.0}.get(hook)

    instance = random_instance(1, 7)
    problem = Problem(
        instance,
        faulty_function if hook == "policy" else None,
        rules=[faulty_function] * (hook == "rule"),
    )
    callback = type("Faulty", (Callback,), {hook: faulty_function})()
    with pytest.raises(Boom) as caught:
        lshaped.solve(problem, callbacks=[callback], cuts=cuts, **in_solver)
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty_function"


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        ("x <= 1", "must give Cut objects"),
        (Cut({(1, 9): 1}, upper=0), "not a pair of nodes"),
        (Cut({(1, 2): math.nan}, upper=0), "not finite"),
        (Cut({(1, 2): 1}), "finite lower or upper"),
        (Cut({}, {0: 1}, lower=1), "not a customer"),
        (Cut({}, {1: 1}, upper=1), "from below only"),
    ],
)
def test_a_malformed_cut_is_named(cut, message):
    callback = type("Mine", (Callback,), {"separate": lambda self, point: [cut]})()
    with pytest.raises(InputError, match=f"Mine.separate.*{message}"):
        lshaped.solve(Problem(random_instance(0, 4)), callbacks=[callback])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": lambda route: -1.0}, "under its lower_bound"),
        ({"policy": lambda route: None}, "finite number"),
        ({"policy": CustomPolicy(len, path_bound=lambda path: 99)}, "less than its path_bound"),
        ({"rules": [lambda route: None]}, "True or False"),
    ],
)
def test_a_broken_promise_is_an_error(options, message):
    with pytest.raises(InputError, match=message):
        lshaped.solve(Problem(random_instance(0, 4), **options))


@pytest.mark.parametrize("method", ["pricing", "heuristic"])
def test_a_method_that_would_ignore_a_callback_says_so(method):
    callback = example("keep_apart", "KeepApart")(1, 2)
    with pytest.raises(InputError, match="ignore KeepApart.separate; use --method lshaped"):
        lshaped.solve(Problem(random_instance(0, 4)), method=method, callbacks=[callback])
