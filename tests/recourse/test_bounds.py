"""Bounds on frames and partial routes lie under the cost of every order that they cover."""

import itertools

import numpy as np
import pytest

from oracle import DISTANCES, random_instance
from recourse import NormalDemand, Setting, demand_family, parse_policy
from recourse.bounds import restocking_costs
from recourse.partial_routes import partial_route_bound
from recourse.policies.normal import _monotone_share

CASES = [
    *itertools.product(["classical", "pi1:0.4", "pi2:1", "pi3:0.6"], ["finite", "scenarios"]),
    *itertools.product(["restocking"], ["finite", "poisson"]),
    *itertools.product(["classical"], ["normal", "correlated"]),
]


def bound_case(seed, policy, demand):
    instance = random_instance(seed, 6, DISTANCES[seed % 4], demand, routes=1 + seed % 3 // 2)
    capacity = instance.capacity_steps
    evaluator = parse_policy(policy).bind(
        Setting(instance.distances, instance.demand, capacity, seed)
    )
    distances = instance.distances
    credit = np.minimum(distances[:, :1] + distances[:1] - distances, 0) * evaluator.restocks

    def shifted_cost(route):
        cost = evaluator.cost(route) - credit[route[:-1], route[1:]].sum()
        assert (evaluator.shifted or evaluator.cost)(route) == pytest.approx(cost, abs=1e-9)
        return cost

    return evaluator, shifted_cost


@pytest.mark.parametrize(("policy", "demand"), CASES)
def test_frames(policy, demand):
    positive = 0
    for seed in range(12):
        evaluator, shifted_cost = bound_case(seed, policy, demand)
        bound = evaluator.frame_bound(evaluator.demand.mean.sum())
        costs = restocking_costs(evaluator.setting.legs)[1:, 1:]
        restock = costs[np.triu_indices(6, 1)].min() if evaluator.restocks else np.inf
        for head, tail in [(0, 0), (0, 2), (1, 1), (2, 3), (3, 3)]:
            nodes = list(range(1, 7))
            middles = itertools.permutations(nodes[head : 6 - tail])
            least = min(shifted_cost([*nodes[:head], *m, *nodes[6 - tail :]]) for m in middles)
            anywhere, whole = (bound.of_frame(nodes, head, tail, restock, w) for w in (False, True))
            assert max(anywhere, whole) <= least + 1e-9
            positive += whole > 1e-3
    assert positive > 15


@pytest.mark.parametrize(("policy", "demand"), CASES)
def test_partial_routes(policy, demand):
    positive = 0
    for seed in range(12):
        evaluator, shifted_cost = bound_case(seed, policy, demand)
        for sets in ([[1], [2, 3, 4], [5], [6]], [[1, 2], [3], [4, 5, 6]], [[1, 2, 3, 4, 5]]):
            orders = itertools.product(*map(itertools.permutations, sets))
            routes = [[customer for part in order for customer in part] for order in orders]
            least = min(shifted_cost(way) for route in routes for way in (route, route[::-1]))
            bound = partial_route_bound(evaluator, sets)
            assert bound <= least + 1e-9
            positive += bound > 1e-3
    assert positive > 5


@pytest.mark.parametrize("spread", [0.1, 0.33, 0.6])
def test_normal_paths_keep_their_share_behind_any_other_customers(spread):
    """Long routes with small customers are where adding customers in front can lower a cost."""
    rng = np.random.default_rng(0)
    demand = demand_family(f"normal:{spread}", rng.integers(1, 11, 30))
    points = rng.uniform(0, 100, (31, 2))
    setting = Setting(np.linalg.norm(points[:, None] - points, axis=2), demand, 60)
    evaluator = parse_policy("classical").bind(setting)
    bound = evaluator.frame_bound(60)
    assert 0.5 < _monotone_share(setting, 60) < 1
    assert _monotone_share(setting, 61) == 0
    for _ in range(2000):
        order = rng.permutation(np.arange(1, 31))
        route = order[demand.mean[order].cumsum() <= 60].tolist()
        inside = evaluator.cost(route) - evaluator.cost(route[:1])
        assert bound(route[1:]) <= inside + 1e-12
        assert bound.of_frame(route[1:], 1, 2, np.inf, False) <= inside + 1e-12


@pytest.mark.parametrize("spread", [0.6, 1.5, 3.0])
def test_normal_frames_hold_where_second_trips_are_likely(spread):
    """The share is proven for first trips only. Wide demands of unequal spread need later ones."""
    positive = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        means = rng.integers(1, 6, 6)
        demand = NormalDemand(means, (spread * means * rng.uniform(0.05, 1, 6)) ** 2)
        setting = Setting(rng.uniform(1, 100, (7, 7)), demand, int(means.sum()))
        evaluator = parse_policy("classical").bind(setting)
        bound = evaluator.frame_bound(setting.capacity)
        for route in itertools.islice(itertools.permutations(range(1, 7)), 0, None, 7):
            for front in (1, 3):
                inside = evaluator.cost(route) - evaluator.cost(route[:front])
                assert bound(route[front:]) <= inside + 1e-12
                assert bound.of_frame(route[front:], 0, 1, np.inf, False) <= inside + 1e-12
            assert bound.of_frame(route, 1, 1, np.inf, True) <= evaluator.cost(route) + 1e-12
            positive += bound(route[1:]) > 1e-3
    assert positive
