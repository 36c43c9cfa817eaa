"""Each compiled evaluator against its slow twin, and against the simulator."""

import numpy as np
import pytest

import recourse
from oracle import DISTANCES, random_instance, slow_overflow, slow_recourse
from recourse import InputError, Setting, parse_policy, simulate_route

RULES = ["classical", "pi1:0.3", "pi1:1", "pi2:1.25", "pi3:0.6"]
CASES = [
    *[(p, d) for p in [*RULES, "restocking", "switch"] for d in ("finite", "poisson", "normal")],
    *[(p, "scenarios") for p in RULES],
    ("classical", "correlated"),
]


def random_case(seed, demand):
    """Capacities run from under one demand (several trips) to above the whole route."""
    instance = random_instance(seed, 6, DISTANCES[seed % 4], demand)
    rng = np.random.default_rng(seed)
    capacity = int(rng.choice([2, 5, 9, 14, 30]))
    setting = Setting(instance.distances, instance.demand, capacity, 7.0 * (seed % 2))
    return setting, rng.permutation(np.arange(1, 7))[: rng.integers(1, 7)].tolist()


@pytest.mark.parametrize(("policy", "demand"), CASES)
def test_cost_matches_the_slow_twin_in_both_directions(policy, demand):
    for seed in range(16):
        setting, route = random_case(seed, demand)
        slow = [slow_recourse(setting, policy, way) for way in (route, route[::-1])]
        fast = parse_policy(policy).bind(setting).both_directions(route)
        assert fast == pytest.approx(slow, abs=1e-8), seed


@pytest.mark.parametrize(("policy", "demand"), CASES[:-1])
def test_playing_the_decisions_gives_the_expected_cost(policy, demand):
    for seed in range(8):
        setting, route = random_case(seed, demand)
        evaluator = parse_policy(policy).bind(setting)
        costs = simulate_route(evaluator, route, 20_000, seed).cost
        exact = setting.travel_cost(route) + evaluator.cost(route)
        # The normal formula neglects the one draw in a thousand that is negative.
        error = 4.5 * costs.std() / len(costs) ** 0.5 + 1e-3 * exact
        assert costs.mean() == pytest.approx(exact, abs=error), seed


@pytest.mark.parametrize("demand", ["finite", "poisson", "scenarios", "normal", "correlated"])
def test_overflow_matches_the_slow_twin(demand):
    for seed in range(30):
        setting, route = random_case(seed, demand)
        slow = slow_overflow(setting.demand, route, setting.capacity)
        assert recourse.overflow_probability(setting, route) == pytest.approx(slow, abs=1e-10)


def test_the_same_seed_gives_the_same_days():
    setting, route = line([{1: 0.5, 4: 0.5}] * 3, 5), [1, 2, 3]
    evaluator = recourse.Switch().bind(setting)
    first, again, other = (simulate_route(evaluator, route, 200, s).cost for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def line(demands, capacity):
    places = np.arange(len(demands) + 1.0)
    return Setting(abs(places[:, None] - places), recourse.IndependentDemand(demands), capacity)


def test_an_empty_vehicle_drives_on_and_a_large_demand_takes_several_trips():
    assert recourse.Classical().bind(line([5, 0], 5)).cost([1, 2]) == 0
    assert recourse.Classical().bind(line([5, 11], 5)).cost([1, 2]) == 3 * 4


def test_a_threshold_does_not_turn_on_floating_point():
    # 0.07 × 100 is a shade above 7, and a load of 7 is not under 7.
    assert recourse.Pi1(0.07).bind(line([93, 1], 100)).cost([1, 2]) == 0
    assert recourse.Pi1(0.07).bind(line([94, 1], 100)).cost([1, 2]) == 2


@pytest.mark.parametrize(
    ("policy", "cost"),
    [
        (recourse.Pi1([0.9, 0, 0]), 2),
        (recourse.Pi1([0, 0.9, 0]), 4),
        (recourse.Pi2([0, 9, 0]), 2),
        (recourse.Pi2([0, 0, 9]), 4),
        (recourse.Pi3([0, 9, 0]), 4),
    ],
)
def test_factors_by_customer_apply_where_documented(policy, cost):
    assert policy.bind(line([2, 2, 2], 10)).cost([1, 2, 3]) == cost


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pi4:1", "unknown policy"),
        ("pi1", "is written pi1:D"),
        ("classical:2", "is written classical"),
        ("pi2:x", "not a number"),
        ("pi1:1.5", "between 0 and 1"),
        ("pi3:nan", "finite"),
    ],
)
def test_bad_policy_names(text, message):
    with pytest.raises(InputError, match=message):
        parse_policy(text)


@pytest.mark.parametrize("policy", ["restocking", "switch"])
@pytest.mark.parametrize("demand", ["scenarios", "correlated"])
def test_optimal_decisions_need_independence(policy, demand):
    with pytest.raises(InputError, match="needs independent demands.*use classical"):
        parse_policy(policy).bind(random_case(0, demand)[0])


@pytest.mark.parametrize("route", [[], [0], [3], [-1]])
def test_a_route_outside_the_instance_never_reaches_a_kernel(route):
    with pytest.raises(InputError, match="customers from 1 to 2"):
        recourse.Classical().bind(line([1, 1], 5)).cost(route)


def test_pi3_does_not_restock_for_customers_who_never_order():
    """The means of the first three, added and taken off again, leave a rounding error."""
    rng, distances = np.random.default_rng(0), 1 - np.eye(5)
    for _ in range(20):
        days = np.pad(rng.multinomial(9, [0.3, 0.3, 0.4], 7), ((0, 0), (0, 1)))
        setting = Setting(distances, recourse.ScenarioDemand(days), 9)
        evaluator = recourse.Pi3([0, 0, 1, 0]).bind(setting)
        assert evaluator.cost([1, 2, 3, 4]) == 0
