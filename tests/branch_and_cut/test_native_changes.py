"""What a user does to the solver's model in ``prepare`` is honoured, or refused by name."""

import dataclasses
import math

import pyscipopt
import pytest

import lshaped
from benchmarks import campaign
from benchmarks.native_changes import Changes, edge_uses, theta_sum
from lshaped import Callback, Cut, InputError, Problem
from lshaped.branch_and_cut.trees import scip
from lshaped.core.model import Model
from lshaped.io.results import read_result, write_result
from oracle import all_plans, gurobi_problem, optimum, random_instance, short_root, with_fleet

PROBLEM = Problem(random_instance(5, 7, "asymmetric"), "restocking")


@pytest.fixture(scope="module")
def plans():
    return dict(all_plans(PROBLEM))


@pytest.fixture(scope="module")
def best(plans):
    return min(plans, key=plans.get)


def preparing(function):
    return type("Mine", (Callback,), {"prepare": lambda self, native: function(native)})()


def needs(solver):
    if solver == "gurobi" and (reason := gurobi_problem()):
        pytest.skip(reason)


def changed_optimum(changes, plans):
    model = Model(PROBLEM)
    return min(changes.cost(p, cost, theta_sum(model, p, cost)) for p, cost in plans.items())


def unused_edge(plan):
    return next((i, 7) for i in range(1, 7) if (i, 7) not in edge_uses(plan))


KINDS = {
    "row": lambda used, other: Changes(rows=[({used[0]: 1, used[1]: 1}, -math.inf, 1)]),
    "small row": lambda used, other: Changes(rows=[({used[0]: 1e-8}, -math.inf, 0)]),
    "upper bound": lambda used, other: Changes(bounds={used[0]: (0, 0)}),
    "lower bound": lambda used, other: Changes(bounds={other: (1, 1)}),
    "constant": lambda used, other: Changes(constant=100),
    "negative constant": lambda used, other: Changes(constant=-1000),
    "factor": lambda used, other: Changes(factor=3),
    "another objective": lambda used, other: Changes(factor=0, tolls={other: -1, used[0]: 1}),
    "toll": lambda used, other: Changes(tolls={used[0]: 60, other: -25}),
    "binary variable": lambda used, other: Changes(fees=[(used[:2], 2.5)]),
    "continuous variable": lambda used, other: Changes(fines=[(dict.fromkeys(used, 1), 1, 4)]),
    "budget on θ": lambda used, other: Changes(budget=40),
}


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_change_binds_every_plan(kind, threads, solver, plans, best):
    """The old optimum is the starting plan, so that it is there to be wrongly kept."""
    changes = KINDS[kind]([edge for edge in edge_uses(best) if edge[0]], unused_edge(best))
    value = changed_optimum(changes, plans)
    assert math.isfinite(value) and value != pytest.approx(plans[best])
    result = lshaped.solve(PROBLEM, solver=solver, callbacks=[changes], start=best, threads=threads)
    assert (result.status, result.solver) == ("optimal", solver)
    assert result.objective == pytest.approx(value)
    unchanged = lshaped.evaluate(PROBLEM, result).objective
    assert result.extra_cost == pytest.approx(value - unchanged, abs=1e-7)
    assert all(
        state.objective is None or state.objective >= value - 1e-6 for state in result.history
    )


def test_an_edge_that_the_root_would_drop_can_be_forced(solver):
    problem = Problem(random_instance(2, 16, demand="poisson", routes=3), "classical")
    distances = problem.instance.distances[1:, 1:]
    far = tuple(sorted(int(end) + 1 for end in divmod(distances.argmax(), 16)))
    forced = type("Forced", (Callback,), {"separate": lambda *_: [Cut({far: 1}, lower=1)]})()
    value = lshaped.solve(problem, callbacks=[forced], gap=0).objective
    for changes, extra in (Changes(bounds={far: (1, 1)}), 0), (Changes(tolls={far: -900}), -900):
        result = lshaped.solve(problem, solver=solver, callbacks=[changes], gap=0)
        assert result.status == "optimal" and far in edge_uses(result.plan)
        assert result.objective == pytest.approx(value + extra)


def test_extra_cost_is_shown_and_stored(solver, plans, best, tmp_path):
    result = lshaped.solve(PROBLEM, solver=solver, callbacks=[Changes(constant=-12.5)])
    assert "- added terms 12.50" in str(result)
    write_result(result, tmp_path / "result.json")
    assert read_result(tmp_path / "result.json").extra_cost == pytest.approx(-12.5)
    assert lshaped.solve(PROBLEM).extra_cost == 0


@pytest.mark.parametrize("start", [False, True])
@pytest.mark.parametrize("share", [-1, 0.01, 0.99])
def test_nothing_under_the_cutoff_is_a_bound(share, start, solver, plans, best):
    cutoff = share * plans[best]
    options = {"start": best} if start else {"without": ["heuristic"]}
    result = lshaped.solve(PROBLEM, solver=solver, callbacks=[Changes(cutoff=cutoff)], **options)
    assert result.status in ("feasible", "unknown") and result.stopped_by == "cutoff"
    assert result.bound == pytest.approx(cutoff, abs=1e-2)
    assert any("cutoff" in note for note in result.notes)


@pytest.mark.parametrize("factor", [1, 0])
def test_a_cutoff_at_the_optimum_still_finds_it(factor, solver, plans, best):
    """With no costs at all, SCIP takes the objective for whole and rounds its limit."""
    value = factor * plans[best]
    changes = Changes(factor=factor, cutoff=value)
    result = lshaped.solve(PROBLEM, solver=solver, callbacks=[changes], cuts="paper")
    assert (result.status, result.objective) == ("optimal", pytest.approx(value))


@pytest.mark.parametrize("cuts", ["all", "paper"])
@pytest.mark.parametrize(
    "changes",
    [
        Changes(rows=[({(1, 2): 1, (1, 3): 1, (1, 4): 1}, 3, math.inf)]),
        Changes(bounds=dict.fromkeys([(1, 2), (1, 3), (2, 3)], (1, 1))),
        Changes(budget=-1),
    ],
)
def test_rows_that_no_plan_meets(changes, cuts, solver, best):
    result = lshaped.solve(PROBLEM, solver=solver, cuts=cuts, callbacks=[changes], start=best)
    assert (result.status, result.routes) == ("infeasible", ())


@pytest.mark.parametrize(
    ("solver", "name", "value"),
    [
        ("gurobi", "BestObjStop", 1e6),
        ("gurobi", "BestBdStop", 1),
        ("gurobi", "MIPGap", 0.9),
        ("gurobi", "MIPGapAbs", 1e6),
        ("gurobi", "NodeLimit", 0),
        ("gurobi", "IterationLimit", 0),
        ("scip", "limits/primal", 1e6),
        ("scip", "limits/dual", 1),
        ("scip", "limits/gap", 0.9),
        ("scip", "limits/absgap", 1e6),
        ("scip", "limits/nodes", 0),
    ],
)
def test_a_parameter_that_stops_the_search_gives_no_proof(solver, name, value, plans, best):
    needs(solver)
    callback = preparing(lambda native: native.model.setParam(name, value))
    with short_root():
        result = lshaped.solve(PROBLEM, solver=solver, callbacks=[callback], threads=1)
    assert (result.status, result.stopped_by) == ("feasible", "callback")
    assert result.bound is None or result.bound <= plans[best]
    assert any("that prepare has set" in note for note in result.notes)


class Handler(pyscipopt.Conshdlr):
    pass


def first_row(native):
    return native.model.getConstrs()[0] if native.solver == "gurobi" else native.model.getConss()[0]


@pytest.mark.parametrize(
    ("solver", "change", "words"),
    [
        ("gurobi", lambda n: n.model.addQConstr(n.x[1, 2] * n.x[2, 3] <= 0), "quadratic constr"),
        ("gurobi", lambda n: n.model.addSOS(1, [n.x[1, 2], n.x[2, 3]]), "SOS"),
        ("gurobi", lambda n: n.model.addGenConstrAbs(n.model.addVar(), n.x[1, 2]), "general"),
        ("gurobi", lambda n: n.model.setObjective(n.x[1, 2] * n.x[1, 3]), "quadratic term"),
        ("gurobi", lambda n: n.model.setPWLObj(n.x[0, 1], [0, 1, 2], [0, 1, 5]), "piecewise"),
        ("gurobi", lambda n: n.model.setObjectiveN(n.x[0, 1], 1), "several objectives"),
        ("gurobi", lambda n: n.model.setAttr("ModelSense", -1), "maximises"),
        ("gurobi", lambda n: n.model.remove(first_row(n)), r"the row degree\[0\]"),
        ("gurobi", lambda n: first_row(n).setAttr("RHS", 10), r"the row degree\[0\]"),
        ("gurobi", lambda n: n.model.remove(n.x[1, 2]), "removes a variable"),
        ("gurobi", lambda n: n.x[1, 2].setAttr("VType", "C"), r"x\[1,2\] continuous"),
        ("gurobi", lambda n: n.model.addVar(1, 2, vtype="S", name="s"), "s semi-continuous"),
        ("gurobi", lambda n: n.model.addVar(obj=-1), "no lower bound"),
        ("gurobi", lambda n: n.theta[3].setAttr("UB", 1), r"bounds.*theta\[3\]"),
        ("gurobi", lambda n: n.theta[3].setAttr("Obj", 2), "θ unequal"),
        ("gurobi", lambda n: n.model.addConstr(n.theta[3] <= 1, "cap"), "row cap on θ"),
        ("gurobi", lambda n: n.model.addConstr(sum(n.theta.values()) >= 1, "r"), "row r on θ"),
        ("gurobi", lambda n: n.model.setParam("LazyConstraints", 0), "LazyConstraints"),
        ("gurobi", lambda n: n.model.setParam("OptimalityTol", 1e-2), "OptimalityTol"),
        ("scip", lambda n: n.model.addCons(n.x[1, 2] * n.x[2, 3] <= 0, "q"), "nonlinear constr"),
        ("scip", lambda n: n.model.addConsSOS1([n.x[1, 2], n.x[2, 3]]), "SOS1"),
        ("scip", lambda n: n.model.addConsIndicator(n.x[1, 2] <= 0, n.x[2, 3]), "indicator"),
        ("scip", lambda n: n.model.setMaximize(), "maximises"),
        ("scip", lambda n: n.model.setObjIntegral(), "setObjIntegral"),
        ("scip", lambda n: n.model.delCons(first_row(n)), r"the row degree\[0\]"),
        ("scip", lambda n: n.model.chgVarType(n.x[1, 2], "C"), r"x\[1,2\] continuous"),
        ("scip", lambda n: n.model.addVar(obj=-1), "no lower bound"),
        ("scip", lambda n: n.model.chgVarLb(n.theta[3], 1), r"bounds.*theta\[3\]"),
        ("scip", lambda n: n.model.setParam("misc/usesymmetry", 1), "misc/usesymmetry"),
        ("scip", lambda n: n.model.setParam("numerics/feastol", 1e-3), "numerics/feastol"),
        ("scip", lambda n: n.model.includeConshdlr(Handler(), "own", ""), "handler own"),
        ("scip", lambda n: n.model.optimize(), "begun to solve"),
    ],
)
def test_a_change_that_cannot_be_honoured_is_named(solver, change, words):
    needs(solver)
    with pytest.raises(InputError, match=f"Mine.prepare .*{words}"):
        lshaped.solve(PROBLEM, solver=solver, callbacks=[Changes(), preparing(change)])


@pytest.mark.parametrize(
    ("solver", "change"),
    [
        ("gurobi", lambda n: n.model.setAttr("UB", list(n.x.values()), 5)),
        ("gurobi", lambda n: n.model.setAttr("BranchPriority", list(n.x.values()), 5)),
        ("gurobi", lambda n: n.model.addRange(n.x[1, 2] + n.x[1, 3], 0, 2)),
        ("gurobi", lambda n: n.model.setParam("Presolve", 2)),
        ("gurobi", lambda n: n.model.optimize()),
        ("scip", lambda n: n.model.setPresolve(pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE)),
        ("scip", lambda n: n.model.setHeuristics(pyscipopt.SCIP_PARAMSETTING.AGGRESSIVE)),
        ("scip", lambda n: n.model.setSeparating(pyscipopt.SCIP_PARAMSETTING.DEFAULT)),
        ("scip", lambda n: n.model.chgVarBranchPriority(n.x[1, 2], 5)),
    ],
)
def test_a_change_that_excludes_no_plan_keeps_the_optimum(solver, change, plans, best):
    needs(solver)
    with short_root():
        callbacks = [preparing(change)]
        result = lshaped.solve(PROBLEM, solver=solver, callbacks=callbacks, without=["heuristic"])
    assert (result.status, result.objective) == ("optimal", pytest.approx(plans[best]))


def test_binary_depot_edges_leave_no_customer_alone():
    needs("gurobi")
    problem = Problem(random_instance(3, 6), "classical", vehicles=3)
    value = min(cost for plan, cost in all_plans(problem) if min(map(len, plan)) > 1)
    assert optimum(problem) < value
    binary = preparing(lambda n: n.model.setAttr("VType", list(n.x.values()), "B"))
    result = lshaped.solve(problem, solver="gurobi", callbacks=[binary])
    assert (result.status, result.objective) == ("optimal", pytest.approx(value))


def test_a_second_model_must_get_the_same_changes(solver, plans, best):
    """A late cut excludes the best plan, and so the search starts again."""
    edge = next(edge for edge in edge_uses(best) if edge[0])

    class Drifting(Changes):
        step, calls = 0, 0

        def prepare(self, native):
            self.constant, self.calls = self.constant + self.step, self.calls + 1
            super().prepare(native)

        def separate(self, point):
            return [Cut({edge: 1}, upper=0)] if point.routes is None else []

    steady, drifting = Drifting(constant=7), Drifting()
    drifting.step = 1
    options = {"solver": solver, "cuts": "paper", "start": best}
    result = lshaped.solve(PROBLEM, callbacks=[steady], **options)
    value = changed_optimum(Changes(bounds={edge: (0, 0)}, constant=7), plans)
    assert (result.status, result.objective, steady.calls) == ("optimal", pytest.approx(value), 2)
    with pytest.raises(InputError, match="Drifting.prepare was called again"):
        lshaped.solve(PROBLEM, callbacks=[drifting], **options)


def test_a_change_after_prepare_is_refused(solver):
    class Late(Callback):
        native = None

        def prepare(self, native):
            self.native = native

        def separate(self, point):
            if self.native:
                Changes(bounds={(1, 2): (0, 0)}).prepare(self.native)
            self.native = None

    with pytest.raises(InputError, match="changed after Late.prepare had returned"):
        lshaped.solve(PROBLEM, solver=solver, callbacks=[Late()])


def test_the_built_in_tree_keeps_the_changes_when_it_takes_over(monkeypatch, plans, best):
    def fail(model, handler):
        raise scip.NumericalTrouble("trouble")

    monkeypatch.setattr(scip, "_optimize", fail)
    used = [edge for edge in edge_uses(best) if edge[0]]
    changes = Changes(bounds={used[0]: (0, 0)}, fees=[(used[1:], 9)], factor=2, constant=-40)
    with short_root():
        result = lshaped.solve(PROBLEM, solver="scip", callbacks=[changes], start=best)
    assert (result.status, result.solver) == ("optimal", "builtin")
    assert result.objective == pytest.approx(changed_optimum(changes, plans))


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ({}, {"method": "pricing"}),
        ({}, {"method": "heuristic"}),
        ({"skip_absent": True}, {}),
        ({"policy": "switch"}, {}),
        ({"instance": with_fleet(PROBLEM.instance, 0)}, {}),
    ],
)
def test_where_no_solver_has_the_model_the_hook_is_refused(model, options):
    with pytest.raises(InputError, match="would ignore Changes.prepare"):
        lshaped.solve(dataclasses.replace(PROBLEM, **model), callbacks=[Changes()], **options)


@pytest.mark.parametrize("first", [0, 20])
def test_a_sample_of_the_campaign(first):
    outcomes = [
        found for s in range(first, first + 20) for found in campaign.with_native_changes(s)
    ]
    assert [outcome for _, outcome in outcomes if ":" in outcome] == []
    assert sum(outcome == "proven" for _, outcome in outcomes) >= 10
