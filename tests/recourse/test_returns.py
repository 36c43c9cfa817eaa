"""The chances behind the return cuts are never too high, and seldom far too low."""

import itertools

import numpy as np
import pytest

from oracle import DEMANDS, random_instance, slow_overflow
from recourse import NormalDemand, Setting, demand_family, parse_policy
from recourse.returns import Overflows


def flags(customers, count):
    return np.isin(np.arange(count + 1), customers)


@pytest.mark.parametrize("demand", DEMANDS)
def test_the_chances_are_those_of_the_total_demand(demand):
    for seed in range(6):
        instance = random_instance(seed, 6, demand=demand, routes=1 + seed % 4)
        setting = Setting(instance.distances, instance.demand, instance.capacity_steps)
        overflows = Overflows(setting)
        for customers in ([2], [1, 4, 5], range(1, 7)):
            found = np.append(overflows(flags(customers, 6)), np.zeros(9))[:9]
            true = [
                slow_overflow(setting.demand, customers, t * setting.capacity) for t in range(1, 10)
            ]
            assert (found <= np.array(true) + 1e-15).all()
            assert found == pytest.approx(true, abs=1e-8)


def test_a_coarse_grid_only_lowers_the_chances():
    demand = demand_family("poisson", [9000, 14_000, 20_000, 16_500, 11_000, 9500])
    overflows = Overflows(Setting(np.ones((7, 7)), demand, 40_000))
    found = overflows(flags(range(1, 7), 6))[1]
    true = slow_overflow(demand, range(1, 7), 80_000)
    assert 0.4 < true - 0.02 < found < true


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("spread", [0.33, 0.7, 2.0])
def test_normal_paths_make_their_returns_behind_any_other_customers(spread, correlated):
    """A normal demand can be negative, and then makes room for those after it."""
    needs_the_slack = False
    for seed in range(8):
        rng = np.random.default_rng(seed)
        means = rng.integers(1, 9, 5)
        factors = rng.normal(size=(5, 2)) if correlated else np.eye(5)
        factors *= (spread * means / np.linalg.norm(factors, axis=1))[:, None]
        demand = NormalDemand(means, factors @ factors.T)
        setting = Setting(np.full((6, 6), 0.5), demand, int(rng.integers(8, 20)))
        trips, overflows = parse_policy("classical").bind(setting).cost, Overflows(setting)
        for route, front in itertools.product(itertools.permutations(range(1, 6)), (1, 2, 4)):
            made = trips(route) - trips(route[:front])
            needed = overflows(flags(route[front:], 5)).sum()
            assert made >= needed - overflows.slack - 1e-12
            needs_the_slack |= made < needed - 1e-9
    assert needs_the_slack or spread < 2
