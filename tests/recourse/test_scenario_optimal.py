"""Scenario-optimal recourse against its definition, and as a bound that no driver follows."""

import dataclasses
import itertools

import numpy as np
import pytest

import lshaped
from lshaped.report import save_report
from oracle import DISTANCES, optimum, random_instance, slow_recourse
from recourse import InputError, ScenarioDemand, Setting, parse_policy

POLICY = "scenario-optimal"


def instance_of(seed, customers=6):
    instance = random_instance(seed, customers, DISTANCES[seed % 4], "scenarios", 2 + seed % 3)
    capacity = max(instance.capacity, instance.demand.values.max())
    return dataclasses.replace(instance, capacity=capacity)


def setting_of(seed):
    instance = instance_of(seed)
    return Setting(instance.distances, instance.demand, instance.capacity_steps, seed % 3 * 7.0)


def test_the_cost_is_that_of_the_cheapest_trips_in_either_direction():
    saves = 0
    for seed in range(24):
        setting = setting_of(seed)
        cost, classical = (parse_policy(p).bind(setting).cost for p in (POLICY, "classical"))
        route = (np.random.default_rng(seed).permutation(6)[: 3 + seed % 4] + 1).tolist()
        assert cost(route) == pytest.approx(slow_recourse(setting, POLICY, route), abs=1e-9)
        assert cost(route[::-1]) == pytest.approx(cost(route), abs=1e-9)
        assert cost(route) <= classical(route) + 1e-9
        saves += cost(route) < classical(route) - 1
    assert saves > 5


def test_a_frame_is_under_every_order_of_its_middle():
    nodes, positive = list(range(1, 7)), 0
    for seed, (head, tail) in itertools.product(range(12), [(0, 0), (0, 2), (1, 1), (2, 3)]):
        evaluator = parse_policy(POLICY).bind(setting_of(seed))
        middles = itertools.permutations(nodes[head : 6 - tail])
        least = min(evaluator.cost([*nodes[:head], *m, *nodes[6 - tail :]]) for m in middles)
        bound = evaluator.frame_bound(np.inf).of_frame(nodes, head, tail, np.inf, False)
        assert bound <= least + 1e-9
        positive += bound > 0.5 * least
    assert positive > 20


@pytest.mark.parametrize("method", ["lshaped", "pricing"])
def test_each_exact_method_finds_the_optimum(method):
    for seed in range(12):
        problem = lshaped.Problem(instance_of(seed), POLICY, load_factor=[None, 1.3][seed % 2])
        result = lshaped.solve(problem, method=method, without=["heuristic"], gap=0)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum(problem))


def test_it_is_called_a_bound_and_has_no_driver_sheet(tmp_path):
    problem = lshaped.Problem(instance_of(0), POLICY)
    result = lshaped.solve(problem)
    assert any("is a bound" in note for note in result.notes)
    with pytest.raises(InputError, match="no driver sheet"):
        lshaped.driver_sheets(problem, result)
    save_report(problem, result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "Route <bdi>1</bdi>" in page
    assert 'class="sheet"' not in page
    assert "#route-1" not in page


def test_other_demand_is_refused():
    with pytest.raises(InputError, match="needs scenarios"):
        lshaped.solve(lshaped.Problem(random_instance(0), POLICY))
    setting = Setting(np.ones((3, 3)), ScenarioDemand([[1, 2], [3, 11]]), 10)
    with pytest.raises(InputError, match="in scenario 2 customer 2 needs more than a whole load"):
        parse_policy(POLICY).bind(setting)
