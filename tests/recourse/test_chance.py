"""Chance rules against their definition, and each of their promises against enumeration."""

import functools
import itertools
import math

import numpy as np
import pytest
from scipy import special

from oracle import DEMANDS, moments, random_instance, slow_overflow
from recourse import IndependentDemand, ScenarioDemand, Setting, overflow_probability
from recourse.rules.chance import ChanceConstraint, largest_poisson_mean


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("demand", DEMANDS)
def test_verdicts_limits_and_route_counts(demand, robust):
    sets = [s for size in range(1, 7) for s in itertools.combinations(range(1, 7), size)]
    for seed, epsilon in enumerate([0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8]):
        instance = random_instance(seed, 6, demand=demand)
        capacity = instance.capacity_steps
        setting = Setting(instance.distances, instance.demand, capacity, round_means=seed % 2 == 1)
        check = ChanceConstraint(epsilon, robust).bind(setting)
        allowed = {s for s in sets if check.allows(s)}

        @functools.cache
        def routes(rest, allowed=frozenset(allowed)):
            parts = [part for part in allowed if rest and part[0] == rest[0] and {*part} <= {*rest}]
            counts = (1 + routes(tuple(c for c in rest if c not in part)) for part in parts)
            return min(counts, default=math.inf if rest else 0)

        for customers in sets:
            mean, variance = moments(instance.demand, customers)
            if robust:
                margin = capacity - mean - math.sqrt((1 - epsilon) / epsilon * variance)
            else:
                margin = epsilon - slow_overflow(instance.demand, customers, capacity)
            if abs(margin) > 1e-5:
                assert (customers in allowed) == (margin > 0)
            within = setting.mean[list(customers)].sum() <= check.load_limit * (1 + 1e-9)
            assert within or customers not in allowed
            assert within == (customers in allowed) or not check.only_load
            if check.hereditary and customers in allowed and len(customers) > 1:
                assert set(itertools.combinations(customers, len(customers) - 1)) <= allowed
            if check.routes_needed:
                assert check.routes_needed(customers) <= routes(customers)


def test_ten_of_two_hundred_scenarios_meet_five_percent():
    for over, verdict in ((10, True), (11, False)):
        demand = ScenarioDemand([[9]] * over + [[1]] * (200 - over))
        setting = Setting([[0, 1], [1, 0]], demand, 5)
        assert ChanceConstraint(0.05).bind(setting).allows([1]) == verdict


def test_a_name_does_not_make_demand_poisson():
    demand = IndependentDemand([{0: 0.5, 2: 0.5}], name="poisson")
    assert ChanceConstraint(0.4).bind(Setting([[0, 1], [1, 0]], demand, 1)).allows([1]) is False


@pytest.mark.parametrize("capacity", [1, 2, 35, 100, 8000, 10**6])
@pytest.mark.parametrize("epsilon", [0.0, 1e-30, 1e-9, 0.05, 0.5, 0.999])
def test_largest_poisson_mean_is_scipys(capacity, epsilon):
    expected = special.gammaincinv(capacity + 1, epsilon)
    assert largest_poisson_mean(capacity, epsilon) == pytest.approx(expected, rel=1e-7)


def test_the_overflow_of_a_few_far_apart_demands_is_that_of_their_combinations():
    sizes = [11_003, 29_989, 17_777, 23_456, 19_001, 27_183]
    demand = IndependentDemand([{0: 0.25, size: 0.5, 2 * size: 0.25} for size in sizes])
    setting = Setting(np.ones((7, 7)), demand, 150_000)
    halves = np.array(list(itertools.product((0, 1), repeat=12)))
    expected = np.mean(halves @ np.repeat(sizes, 2) > 150_000)
    assert overflow_probability(setting, range(1, 7)) == pytest.approx(expected)
