"""The fill-rate recursion against the paper's worked examples and a plain twin."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

from oracle import slow_fill_rate
from recourse import IndependentDemand, InputError, ScenarioDemand, Setting, demand_family
from recourse.rules.fill_rate import (
    FillRate,
    allocation_rule,
    collective_fill_rate,
    individual_reserves,
)


def setting_of(distributions, capacity):
    nodes = len(distributions) + 1
    return Setting(np.ones((nodes, nodes)), IndependentDemand(distributions), capacity)


def random_demands(seed, customers):
    generator = np.random.default_rng(seed)
    return [
        dict(zip(generator.choice(9, 3, False).tolist(), generator.dirichlet([2] * 3), strict=True))
        for _ in range(customers)
    ]


def plain_rate(distributions, route, capacity):
    @functools.cache
    def rate(position, load):
        if position == len(route):
            return 1.0
        return sum(
            chance
            * max(
                min(given / demand if demand else 1.0, rate(position + 1, load - given))
                for given in range(min(demand, load) + 1)
            )
            for demand, chance in distributions[route[position] - 1].items()
        )

    return rate(0, capacity)


@pytest.mark.parametrize(("capacity", "forward", "backward"), [(11, 0.82, 0.79), (6, 0.42, 0.43)])
def test_the_better_direction_depends_on_the_capacity(capacity, forward, backward):
    setting = setting_of([{3: 0.2, 5: 0.6, 7: 0.2}, 8], capacity)
    assert collective_fill_rate(setting, [1, 2]) == pytest.approx(forward, abs=0.005)
    assert collective_fill_rate(setting, [2, 1]) == pytest.approx(backward, abs=0.005)


@pytest.mark.parametrize(("capacity", "rates"), [(20, (0.9709, 0.9661)), (19, (0.9563, 0.9508))])
def test_sharing_needs_less_than_the_individual_reserves(capacity, rates):
    setting = setting_of([stats.poisson(4, loc=1), stats.poisson(11, loc=1)], capacity)
    found = sorted((collective_fill_rate(setting, r) for r in ([1, 2], [2, 1])), reverse=True)
    assert found == pytest.approx(rates, abs=1e-4)  # the paper cuts off its digits
    assert individual_reserves(setting, 0.95).tolist() == [0, 6, 14]
    assert FillRate(0.95).bind(setting).allows([1, 2])
    assert FillRate(0.95, "individual").bind(setting).allows([1, 2]) == (capacity == 20)


@pytest.mark.parametrize("seed", range(6))
def test_the_recursion_matches_its_plain_twin(seed):
    demands = random_demands(seed, 4)
    for capacity in (1, 7, 15, 40):
        found = collective_fill_rate(setting_of(demands, capacity), [3, 1, 4, 2])
        assert found == pytest.approx(plain_rate(demands, [3, 1, 4, 2], capacity), abs=1e-12)
        slow = slow_fill_rate(IndependentDemand(demands), [3, 1, 4, 2], capacity)
        assert found == pytest.approx(slow, abs=1e-12)


@pytest.mark.parametrize("model", ["collective", "individual", "D", "DP"])
@pytest.mark.parametrize("target", [0.6, 0.9, 1.0])
@pytest.mark.parametrize("seed", range(3))
def test_no_allowed_route_is_over_the_load_limit(model, target, seed):
    setting = setting_of(random_demands(seed, 6), 14)
    check = FillRate(target, model).bind(setting)
    routes = (r for size in range(1, 7) for r in itertools.permutations(range(1, 7), size))
    allowed = [route for route in routes if check.allows(route)]
    loads = [setting.mean[list(route)].sum() for route in allowed]
    assert {check.routes_needed(route) for route in allowed} == {1}
    assert max(loads) <= check.load_limit + 1e-6
    assert check.load_limit < setting.mean.sum() or target < 0.9


def test_certain_demands_do_not_hide_that_a_set_needs_another_route():
    demand = demand_family("shifted-poisson:0.5", [1, 26, 26, 26, 25, 7, 3, 2])
    check = FillRate(0.95).bind(Setting(np.ones((9, 9)), demand, 100))
    assert demand.mean[2:6].sum() <= check.load_limit
    assert check.routes_needed([2, 3, 4, 5]) == 2
    assert not any(map(check.allows, itertools.permutations([2, 3, 4, 5])))


def test_model_dp_hands_over_whole_steps():
    setting = setting_of([50, 50, 4, 1], 100)
    whole, partial = (FillRate(0.95, model).bind(setting) for model in ("D", "DP"))
    assert whole.allows([1, 2])
    assert not whole.allows([1, 2, 4])
    assert partial.allows([1, 2, 3])
    assert not partial.allows([1, 2, 3, 4])


def test_the_drivers_rule_attains_the_rate():
    demands, route = random_demands(1, 3), (2, 3, 1)
    rule = allocation_rule(setting_of(demands, 10), route)

    def rate(position, load):
        if position == len(route):
            return 1.0
        total = 0.0
        for demand, chance in demands[route[position] - 1].items():
            given = rule.hand_over(position, load, demand)
            total += chance * min(given / demand if demand else 1, rate(position + 1, load - given))
        return total

    assert rate(0, 10) == pytest.approx(plain_rate(demands, route, 10))


def test_deliveries_follow_the_rule_within_the_capacity():
    setting = setting_of([{3: 0.2, 5: 0.6, 7: 0.2}, 8], 11)
    days = np.array([[0, 3, 8], [0, 5, 8], [0, 7, 8]])
    assert allocation_rule(setting, [1, 2]).deliveries(days).tolist() == [[3, 8], [4, 7], [5, 6]]


def test_bad_input_is_named():
    setting = setting_of([3, 4], 5)
    for target in (0, 1.2, "high"):
        with pytest.raises(InputError, match="--fill-rate"):
            FillRate(target)
    with pytest.raises(InputError, match="one of collective"):
        FillRate(0.9, "fair")
    with pytest.raises(InputError, match="independent"):
        FillRate(0.9).bind(Setting(np.ones((3, 3)), ScenarioDemand([[1, 2], [2, 1]]), 5))
    with pytest.raises(InputError, match="--unit"):
        FillRate(0.9).bind(setting_of([3, 4], 10**7))
    with pytest.raises(InputError, match="above the capacity"):
        allocation_rule(setting, [1, 2]).hand_over(0, 6, 3)
