"""A plan's θ, and the plan that no cut may exclude."""

import functools
import pickle

import pytest
from branch_and_cut.test_own_cuts import cutting

import lshaped
from lshaped import Cut, InputError, InvalidCut, Problem
from oracle import all_plans, random_instance

PROBLEM = Problem(random_instance(1, 6), "classical", recourse_weight=2)


@functools.cache
def poor_plan():
    """One that no search would meet, with each route in its cheaper direction."""
    plan, _ = max(all_plans(PROBLEM), key=lambda entry: entry[1] * (len(entry[0]) < 4))

    def cost(route):
        return lshaped.evaluate(PROBLEM, [route]).objective

    return [min(tuple(route), tuple(route)[::-1], key=cost) for route in plan]


def test_theta_is_each_customers_weighted_failure_cost():
    route = (3, 1, 6, 2)
    theta = lshaped.theta(PROBLEM, [route, (5, 4)])
    costs = [lshaped.evaluate(PROBLEM, [route[:k]]).recourse_cost for k in range(1, 5)]
    assert theta[list(route)].cumsum() == pytest.approx([2 * cost for cost in costs])
    assert (len(theta), theta[0]) == (7, 0) and costs[-1] > 1


def test_theta_says_when_it_knows_only_the_totals(caplog):
    problem = Problem(PROBLEM.instance, lambda route: 6.0 * len(route) ** 2)
    assert lshaped.theta(problem, [(1, 2), (3, 4, 5)]) == pytest.approx([0, 12, 12, 18, 18, 18, 0])
    assert "share it equally" in caplog.text
    with pytest.raises(InputError, match="cannot take this model"):
        lshaped.theta(Problem(PROBLEM.instance, "switch"), [(1, 2)])


def too_much_on_the_plan(excess):
    """A cut that binds on the poor plan alone, and there asks for its θ and the excess."""
    edges = [edge for route in poor_plan() for edge in zip((0, *route), (*route, 0), strict=True)]
    need = lshaped.theta(PROBLEM, poor_plan()).sum() + excess
    everyone = dict.fromkeys(range(1, 7), 1)
    inner = [edge for edge in edges if 0 not in edge]
    ends = [edge for edge in edges if 0 in edge and edge[::-1] not in edges]
    return Cut(dict.fromkeys(inner + ends, -need), everyone, need * (1 - len(inner + ends)))


def check_tree(solver):
    def solve(cut, **keywords):
        return lshaped.solve(PROBLEM, solver=solver, callbacks=[cutting(lambda _: cut)], **keywords)

    wrong = too_much_on_the_plan(0.5)
    assert solve(wrong).status == "optimal"  # the fault goes unseen
    with pytest.raises(InvalidCut, match=r"Mine.separate.*Cut\(edges.*θ\[1\]") as caught:
        solve(wrong, debug_plan=poor_plan())
    assert (caught.value.callback, caught.value.cut) == ("Mine", wrong)
    result = solve(too_much_on_the_plan(0), debug_plan=poor_plan())
    assert result.options["debug_plan"] == list(map(list, poor_plan()))


def test_a_wrong_cut_on_theta_is_caught_in_our_tree():
    check_tree("builtin")


def test_a_wrong_cut_on_theta_is_caught_in_a_solvers_tree(solver):
    check_tree(solver)


def test_a_cut_on_edges_is_caught_even_where_only_fractional_points_get_it():
    best = lshaped.solve(PROBLEM)
    cut = Cut({max(best.plan, key=len)[:2]: 1}, upper=0)
    callback = cutting(lambda point: cut if point.routes is None else None)
    with pytest.raises(InvalidCut, match="break it by 1") as caught:
        lshaped.solve(PROBLEM, callbacks=[callback], debug_plan=best)
    assert pickle.loads(pickle.dumps(caught.value)).cut == cut


def test_a_debug_plan_must_be_allowed_and_have_cuts_to_check():
    with pytest.raises(InputError, match="debug_plan must be a plan that the model allows"):
        lshaped.solve(PROBLEM, debug_plan=[[1, 2]])
    assert any("none gives any" in n for n in lshaped.solve(PROBLEM, debug_plan=poor_plan()).notes)
