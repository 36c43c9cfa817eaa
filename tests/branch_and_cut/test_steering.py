"""The node limit, where a point comes from, and a user's branching rule."""

import functools

import pytest

import lshaped
from lshaped import Callback, InputError, Problem
from lshaped.branch_and_cut.parameters import PARAMETERS
from oracle import optimum, random_instance

WEAK = {"without": ["set", "path", "partial-route", "heuristic"], "threads": 1}
PROBLEM = Problem(random_instance(1, 7), "classical", recourse_weight=5)


@functools.cache
def best():
    return optimum(PROBLEM)


@pytest.fixture(params=["builtin", "scip", "gurobi"])
def tree(request):
    from oracle import gurobi_problem

    if request.param == "gurobi" and (reason := gurobi_problem()):
        pytest.skip(reason)
    return request.param


class Watch(Callback):
    def __init__(self):
        self.points = []

    def separate(self, point):
        self.points.append(point)


def choosing(function):
    return type("Mine", (Callback,), {"branch": lambda self, point: function(point)})()


def fractional_edges(point):
    return [edge for edge, value in point.edges.items() if 0.01 < value % 1 < 0.99]


@pytest.mark.parametrize("limit", [1, 3])
def test_the_node_limit_stops_each_tree_with_a_true_bound(tree, limit):
    result = lshaped.solve(PROBLEM, solver=tree, node_limit=limit, **WEAK)
    assert (result.stopped_by, result.statistics["nodes"]) == ("node limit", limit)
    assert result.statistics["root_bound"] - 1e-3 <= result.bound < best()
    assert result.options["node_limit"] == limit


def test_the_node_limit_stops_pricing():
    problem = Problem(random_instance(1, 9), "classical")
    plain = lshaped.PricingOptions(subset_row_cuts=False, capacity_cuts=False, enumeration=False)
    solve = functools.partial(lshaped.solve, problem, method="pricing", pricing=plain, threads=1)
    root, whole = solve(node_limit=1), solve()
    assert (root.stopped_by, root.statistics["nodes"]) == ("node limit", 1)
    assert root.bound == pytest.approx(root.statistics["root_bound"])
    assert root.bound < whole.objective


def test_the_root_alone_is_cut_past_a_stall(tune):
    tune(PARAMETERS, root_rounds=1, root_stall=1e6)
    solve = functools.partial(lshaped.solve, PROBLEM, method="lshaped", without=["heuristic"])
    stalled, alone = (solve(node_limit=n, threads=1).statistics["root_bound"] for n in (2, 1))
    assert stalled + 1e-3 < alone <= best() + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_the_root_bound_is_the_bound_of_the_root_alone(seed):
    problem = Problem(random_instance(seed, 14))
    root = lshaped.solve(problem, method="lshaped", node_limit=1, threads=1)
    assert root.bound == pytest.approx(root.statistics["root_bound"])


def test_the_published_method_has_a_root_bound(solver):
    result = lshaped.solve(PROBLEM, solver=solver, cuts="paper", threads=1)
    assert 0 < result.statistics["root_bound"] < result.bound


def test_the_heuristic_refuses_a_node_limit():
    with pytest.raises(InputError, match="no nodes for --node-limit"):
        lshaped.solve(PROBLEM, method="heuristic", node_limit=1)


def test_a_point_says_where_it_comes_from(tree):
    lshaped.solve(PROBLEM, solver=tree, callbacks=[watch := Watch()], **WEAK)
    solved = [point for point in watch.points if point.bound is not None]
    assert (solved[0].depth, solved[0].node) == (0, 1)
    assert all((point.depth == 0) == (point.node == 1) for point in solved)
    deeper = {point.depth for point in solved if point.node > 1}
    assert deeper == {None} if tree == "gurobi" else {1, 2} <= deeper
    for point in solved:
        travel = (point.x * PROBLEM.instance.distances).sum() / 2
        assert point.bound == pytest.approx(travel + point.theta.sum())


@pytest.mark.parametrize("tree", ["builtin", "scip"])
@pytest.mark.parametrize("kind", [tuple, set])
def test_the_tree_branches_as_it_is_told(tree, kind):
    chosen = []

    def last_edge(point):
        edges = [edge for edge in fractional_edges(point) if edge[0]]
        if point.depth == 0:
            chosen.append(edges[-1])
        return kind(edges[-1]) if edges else None

    callbacks = [choosing(last_edge), watch := Watch()]
    result = lshaped.solve(PROBLEM, solver=tree, callbacks=callbacks, **WEAK)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best()))
    assert {round(point.x[chosen[-1]], 5) for point in watch.points if point.depth} == {0, 1}


def test_a_whole_choice_is_passed_over_with_a_note():
    result = lshaped.solve(PROBLEM, callbacks=[choosing(lambda point: {1})], **WEAK)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best()))
    assert any("Mine.branch" in note for note in result.notes)


@pytest.mark.parametrize(
    ("choice", "words"),
    [((1, 2, 3), "stands for an edge"), ({0, 1}, "0 is not a customer"), (4, "must give a set")],
)
def test_a_faulty_choice_is_named(choice, words):
    with pytest.raises(InputError, match=f"Mine.branch.*{words}"):
        lshaped.solve(PROBLEM, callbacks=[choosing(lambda point: choice)], **WEAK)


def test_gurobi_refuses_a_branching_rule_and_auto_goes_round_it():
    callbacks = [choosing(lambda point: None)]
    with pytest.raises(InputError, match="Gurobi takes no branching rule"):
        lshaped.solve(PROBLEM, solver="gurobi", callbacks=callbacks)
    assert lshaped.solve(PROBLEM, callbacks=callbacks, without=["set-branching"]).solver == "scip"
