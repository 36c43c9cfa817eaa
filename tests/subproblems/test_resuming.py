"""A search that is stopped and resumed proves what enumeration finds, and nothing else."""

import dataclasses
import itertools
import math
import shutil
from unittest import mock

import pytest
from subproblems.open_searches import assert_proves, small_problem, solve, stopped_at, until

import lshaped
import oracle
from lshaped.heuristic import schedule
from lshaped.pricing.labelling.pricer import NgPricer
from lshaped.search.state import Search
from lshaped.subproblems import checkpoint, file, set_nodes

CASES = [
    ("sets", "travel", 0),
    ("sets", "restocking", 2),
    ("sets", "restocking", 0),
    ("sets", "scenarios", 2),
    ("pools", "travel", 1),
    ("pools", "classical", 4),
    ("pools", "scenarios", 8),
    ("pools", "fleet", 8),
    ("labels", "classical", 7),
    ("labels", "restocking", 2),
    ("labels", "fleet", 8),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.npz"


def stop_in_tree(problem, tree, path, node=3, **options):
    with stopped_at("next_node", node - 1):
        result = solve(problem, tree, checkpoint=path, **options)
    assert result.stopped_by == "interrupt"
    return result


@pytest.mark.parametrize(("tree", "model", "seed"), CASES)
def test_a_stop_at_every_node_keeps_the_optimum_and_the_bound(tree, model, seed, path):
    problem = small_problem(model, seed)
    optimum, bounds = oracle.optimum(problem), []
    nodes = solve(problem, tree).statistics["nodes"]
    for _ in range(int(3 * nodes)):
        with stopped_at("next_node", 2):
            result = solve(problem, tree, checkpoint=path)
        bounds.append(-math.inf if result.bound is None else result.bound)
        if result.stopped_by != "interrupt":
            break
    assert_proves(result, optimum)
    assert len(bounds) > 1
    assert all(a <= b + 1e-12 * optimum for a, b in itertools.pairwise(bounds))


@pytest.mark.parametrize(
    ("tree", "model", "seed"),
    [("sets", "restocking", 2), ("pools", "classical", 4), ("cuts", "restocking", 7)],
)
def test_a_stop_inside_a_node_keeps_that_node(tree, model, seed, path):
    problem = small_problem(model, seed)
    optimum = oracle.optimum(problem)
    with mock.patch.object(Search, "spend", autospec=True, side_effect=Search.spend) as spend:
        solve(problem, tree)
    for step in range(1, spend.call_count, 1 + spend.call_count // 14):
        path.unlink(missing_ok=True)
        with stopped_at("spend", step):
            solve(problem, tree, checkpoint=path)
        assert_proves(solve(problem, tree, checkpoint=path), optimum)


def test_arcs_from_a_search_that_was_cut_short_are_not_saved(path):
    problem = small_problem("travel", 1)

    def cut_short(pricer, prices, allowed, gap, effort):
        pricer.search.stop("interrupt")
        return allowed & False, None

    with mock.patch.object(NgPricer, "fix_by_reduced_cost", cut_short):
        assert solve(problem, "pools", checkpoint=path).stopped_by == "interrupt"
    assert_proves(solve(problem, "pools", checkpoint=path), oracle.optimum(problem))


@pytest.mark.parametrize(
    ("tree", "model", "seed"), [("sets", "restocking", 2), ("pools", "classical", 4)]
)
def test_what_a_kill_would_leave_goes_on_to_the_optimum(tree, model, seed, path, monkeypatch):
    problem, next_node, copies = small_problem(model, seed), Search.next_node, []
    monkeypatch.setattr(checkpoint, "SHORTEST_WAIT", 0.001)
    monkeypatch.setattr(checkpoint, "LONGEST_WAIT", 0.001)
    monkeypatch.setattr(checkpoint, "SHARE", 1.0)

    def copying(search, is_root):
        for _ in range(2):  # the first save may have begun before this node
            path.unlink(missing_ok=True)
            until(path.exists)
        copies.append(shutil.copy(path, path.with_name(f"{len(copies)}.npz")))
        return next_node(search, is_root)

    with mock.patch.object(Search, "next_node", copying):
        nodes = solve(problem, tree, checkpoint=path).statistics["nodes"]
    optimum = oracle.optimum(problem)
    for copy in copies[::-2]:
        assert_proves(result := solve(problem, tree, checkpoint=copy), optimum)
        assert copy is not copies[-1] or result.statistics["nodes"] < nodes / 2


def test_resumed_runs_do_not_repeat_the_tree(path):
    problem = small_problem("classical", 3)
    whole, nodes = solve(problem, "sets").statistics, 0
    for _ in range(12):
        result = solve(problem, "sets", checkpoint=path, work_limit=whole["work"] / 5)
        nodes += result.statistics["nodes"]
        if result.status == "optimal":
            break
    assert result.status == "optimal" and result.statistics["nodes"] < whole["nodes"] / 2
    assert nodes <= 1.5 * whole["nodes"]


def test_a_tree_pruned_for_a_wide_gap_proves_no_narrower_one(path):
    problem = small_problem("classical", 4)
    rough = solve(problem, "pools", checkpoint=path, gap=0.2)
    assert rough.status != "optimal"
    exact = solve(problem, "pools", checkpoint=path)
    assert any("wider gap" in note for note in exact.notes)
    assert_proves(exact, oracle.optimum(problem))


def test_a_tree_of_another_layout_starts_again(path, monkeypatch):
    problem = small_problem("restocking", 2)
    stop_in_tree(problem, "sets", path, 6)
    monkeypatch.setattr(set_nodes, "_LAYOUT", "edges 0")
    result = solve(problem, "sets", checkpoint=path)
    assert any("starts again" in note for note in result.notes)
    assert_proves(result, oracle.optimum(problem))


def test_another_method_keeps_the_tree_and_the_bound_of_the_first(path):
    problem = small_problem("restocking", 0)
    first = stop_in_tree(problem, "sets", path, 9)
    nodes = len(file.read(path).frontiers["lshaped"].parts)
    second = lshaped.solve(problem, method="heuristic", iterations=50, checkpoint=path)
    assert second.bound == first.bound
    assert len(file.read(path).frontiers["lshaped"].parts) == nodes > 0
    assert_proves(lshaped.solve(problem, checkpoint=path, gap=0), oracle.optimum(problem))


def test_a_resumed_heuristic_does_not_repeat_its_draws(path):
    problem = lshaped.Problem(oracle.random_instance(4, 30, routes=5))
    with mock.patch.object(schedule, "Annealer", side_effect=schedule.Annealer) as annealer:
        for _ in range(3):
            lshaped.solve(problem, method="lshaped", work_limit=0.05, checkpoint=path)
    assert len({call.args[1][0] for call in annealer.call_args_list}) == 3


def test_a_finished_search_is_not_done_again(path):
    problem = small_problem("restocking", 2)
    first, second = (lshaped.solve(problem, checkpoint=path) for _ in range(2))
    assert (second.status, second.plan, second.bound) == ("optimal", first.plan, first.bound)
    assert second.statistics["work"] == 0 < first.statistics["work"]
    assert second.options["checkpoint"] == str(path)


@pytest.mark.parametrize("tree", ["sets", "pools"])
def test_a_problem_without_a_plan_stays_so(tree, path):
    rules = [lambda route: len(route) == 2]
    problem = dataclasses.replace(small_problem("travel", 0, customers=5), rules=rules)
    stop_in_tree(problem, tree, path, 2)
    for _ in range(2):
        assert solve(problem, tree, checkpoint=path).status == "infeasible"


def test_a_solvers_tree_keeps_the_plan_and_the_bound(path):
    problem = small_problem("restocking", 0)
    first = stop_in_tree(problem, "sets", path, 9)
    second = solve(problem, "sets", solver="scip", checkpoint=path, work_limit=1e-4)
    assert second.bound >= first.bound and second.objective <= first.objective
    assert any("--solver scip" in note and "starts again" in note for note in second.notes)
    assert_proves(solve(problem, "sets", solver="scip", checkpoint=path), oracle.optimum(problem))
