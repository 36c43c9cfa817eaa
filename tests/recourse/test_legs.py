"""A rate on the distances is the same as a scaled matrix, which only a user's code is given."""

import dataclasses
import itertools

import numpy as np
import pytest

import lshaped
import oracle
from lshaped import Problem, VehicleType
from lshaped.core.model import Model
from recourse import (
    Classical,
    CustomRule,
    InputError,
    LegThresholdPolicy,
    Setting,
    ThresholdPolicy,
    parse_policy,
    simulate_route,
)
from recourse.legs import Legs

ROUTE = [4, 2, 5, 1, 3]


def test_the_matrices_have_the_rate_and_only_a_failure_has_the_penalty():
    direct = np.array([[0, 1, 2], [3, 0, 9], [4, 1, 0]])
    legs = Legs.of(direct, rate=2, penalty=5)
    assert legs.round_trip.tolist() == [5, 13, 17]
    assert legs.via_depot()[1:, 1:].tolist() == [[8, 10], [10, 12]]
    assert legs.detours(np.array([1, 2]), np.array([2, 1])).tolist() == [-8, 8]
    assert [legs.least(factor)[1, 2] for factor in (0, 0.5, 1, 2)] == [18, 14, 10, 2]
    assert legs.least(1)[2, 1] == 2


@pytest.mark.parametrize(
    ("policy", "demand"),
    [
        *itertools.product(["classical", "pi2:1"], ["poisson", "scenarios"]),
        *itertools.product(["restocking", "switch"], ["poisson"]),
    ],
)
def test_a_rate_prices_and_drives_as_a_scaled_matrix_does(policy, demand):
    instance = oracle.random_instance(2, 5, "asymmetric", demand)
    shared = Setting(instance.distances, instance.demand, 9, 6.0, distance_cost=1.5)
    scaled = Setting(1.5 * instance.distances, instance.demand, 9, 6.0)
    evaluator, recourse = (
        parse_policy(policy).bind(shared),
        oracle.slow_recourse(scaled, policy, ROUTE),
    )
    assert evaluator.cost(ROUTE) == pytest.approx(recourse) and abs(recourse) > 1
    assert shared.travel_cost(ROUTE) == pytest.approx(scaled.travel_cost(ROUTE))
    days = simulate_route(parse_policy(policy).bind(scaled), ROUTE, 50)
    assert simulate_route(evaluator, ROUTE, 50).cost == pytest.approx(days.cost)
    assert "at_rate" not in vars(shared)


def test_a_negative_rate_is_refused():
    instance = oracle.random_instance(2, 5)
    with pytest.raises(InputError, match="distance cost"):
        Classical().bind(Setting(instance.distances, instance.demand, 9, distance_cost=-1))


def on_a_van(policy, **keywords):
    instance = oracle.random_instance(2, 5, "asymmetric", "poisson")
    fleet = (VehicleType("van", instance.capacity, None, 0, 1.5),)
    return Problem(dataclasses.replace(instance, fleet=fleet), policy, **keywords)


def test_a_class_shares_the_instances_matrix():
    model = Model(on_a_van("restocking"))
    assert model.largest.evaluator.cost.tables.legs.direct is model.setting.legs.direct


@pytest.mark.parametrize("kind", ["leg", "route", "policy", "rule"])
def test_a_users_code_sees_the_distances_at_the_rate(kind):
    seen = []

    def threshold(setting, *_):
        seen.append(setting.distances[1, 2])
        return 0

    class Own:
        name = "own"

        def bind(self, setting):
            seen.append(setting.distances[1, 2])
            return (Classical() if kind == "policy" else CustomRule(bool)).bind(setting)

    policies = {"leg": LegThresholdPolicy(threshold), "route": ThresholdPolicy(threshold)}
    policy = Own() if kind == "policy" else policies.get(kind, "classical")
    problem = on_a_van(policy, rules=[Own()] * (kind == "rule"))
    cost = lshaped.evaluate(problem, [ROUTE]).objective
    assert set(seen) == {1.5 * problem.instance.distances[1, 2]}
    assert cost == pytest.approx(lshaped.evaluate(on_a_van("classical"), [ROUTE]).objective)
