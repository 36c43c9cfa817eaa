"""A user's restocking thresholds: their costs, their proofs, their simulation and their sheets."""

import dataclasses
import itertools

import numpy as np
import pytest

import lshaped
from lshaped import InputError, Problem
from lshaped.core.model import Model
from oracle import DISTANCES, optimum, random_instance, short_root, slow_recourse, with_times
from recourse import LegThresholdPolicy, ThresholdPolicy


def by_leg(setting, here, following):
    """From under 0 to over the capacity, with no pattern that a bound could lean on."""
    return setting.capacity * ((7 * here + 3 * following) % 11 - 2) / 7


def by_leg_on_route(setting, route, position):
    return by_leg(setting, *route[position : position + 2])


def by_route(setting, route, position):
    """Looks back and ahead."""
    return setting.capacity * ((route[0] + 3 * route[-1] + 5 * position + len(route)) % 7 - 1) / 4


KINDS = {
    "leg": (LegThresholdPolicy(by_leg), by_leg_on_route),
    "route": (ThresholdPolicy(by_route), by_route),
}
each_kind = pytest.mark.parametrize("kind", KINDS)


@each_kind
@pytest.mark.parametrize("demand", ["finite", "poisson", "scenarios", "normal"])
def test_routes_cost_what_the_slow_recursion_says(kind, demand):
    policy, threshold = KINDS[kind]
    for seed, distances in enumerate(DISTANCES):
        model = Model(
            Problem(random_instance(seed, 5, distances, demand), policy, failure_penalty=seed * 4)
        )
        for route in [(3,), (2, 5), (4, 1, 3), (1, 2, 3, 4, 5), (5, 3, 1, 4, 2)]:
            expected = slow_recourse(model.setting, "own", route, threshold)
            assert model.largest.evaluator.cost(route) == pytest.approx(
                expected, rel=1e-6, abs=1e-9
            )


def case(kind, demand, seed):
    instance, unit = random_instance(seed, 6, DISTANCES[seed % 4], demand), [1, 1e-6, 1e9][seed % 3]
    problem = Problem(
        dataclasses.replace(instance, distances=instance.distances * unit),
        KINDS[kind][0],
        failure_penalty=15 * unit * (seed % 2),
        load_factor=[1, 1.5, None][seed // 3],
    )
    return problem, optimum(problem)


@each_kind
@pytest.mark.parametrize("demand", ["finite", "scenarios"])
@pytest.mark.parametrize("seed", range(7))
def test_the_optimum_is_that_of_enumeration(kind, demand, seed):
    problem, best = case(kind, demand, seed)
    cold = {"start": [[customer] for customer in range(1, 7)], "without": ["heuristic"], "gap": 0}
    for method, solver in [("lshaped", "auto"), ("pricing", "auto"), ("lshaped", "scip")]:
        with short_root(solver == "scip"):
            result = lshaped.solve(problem, method=method, solver=solver, **cold)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-6)


def test_a_built_in_rule_restated_gives_the_same_proof_and_sheets():
    instance = random_instance(2, 12, demand="poisson", routes=3)
    pi2 = LegThresholdPolicy(lambda setting, here, following: setting.mean[following])
    pi3 = ThresholdPolicy(
        lambda setting, route, at: 0.9 * setting.mean[list(route[at + 1 :])].sum()
    )
    for ours, theirs in [(pi2, "pi2:1"), (pi3, "pi3:0.9")]:
        own, built_in = Problem(instance, ours), Problem(instance, theirs)
        result = lshaped.solve(own, gap=0)
        assert result.objective == pytest.approx(lshaped.solve(built_in, gap=0).objective)
        sheets = zip(*(lshaped.driver_sheets(p, result.plan) for p in (own, built_in)), strict=True)
        for sheet, twin in sheets:
            assert sheet.to_frame().equals(twin.to_frame())


@each_kind
def test_simulated_days_average_to_the_exact_cost(kind):
    problem = Problem(
        random_instance(1, 6, "non-metric"), KINDS[kind][0], failure_penalty=5, load_factor=None
    )
    plan = [[1, 4, 2, 6], [5, 3]]
    days = lshaped.simulate(problem, plan, days=40_000)
    assert days.days["cost"].mean() == pytest.approx(
        lshaped.evaluate(problem, plan).objective, rel=0.01
    )


def test_overtime_counts_the_restocking_of_a_leg_rule():
    instance = with_times(random_instance(0, 5, demand="scenarios"), 0, windows=False)
    pi2 = LegThresholdPolicy(lambda setting, here, following: 2 * setting.mean[following])
    day = {"max_duration": 80, "overtime_chance": 0.2, "load_factor": None}
    own, built_in, classical = (
        [
            bool(Model(Problem(instance, policy, **day)).largest.faults(route))
            for route in itertools.permutations(range(1, 6), 3)
        ]
        for policy in (pi2, "pi2:2", "classical")
    )
    assert own == built_in != classical
    with pytest.raises(InputError, match="thresholds by leg, not threshold"):
        lshaped.solve(Problem(instance, KINDS["route"][0], **day))


@pytest.mark.parametrize("value", [None, np.nan, "3", True])
@pytest.mark.parametrize(
    ("kind", "place"), [(LegThresholdPolicy, "on the leg from"), (ThresholdPolicy, "at position")]
)
def test_a_threshold_that_is_no_load_is_named(kind, place, value):
    with pytest.raises(InputError, match=f"the policy mine gives .* {place}"):
        lshaped.solve(Problem(random_instance(0, 4), kind(lambda *_: value, name="mine")))
    with pytest.raises(InputError, match="takes a function threshold"):
        kind(value)


def test_the_sheet_of_a_cost_function_gives_the_order_and_no_rule():
    (sheet,) = lshaped.driver_sheets(Problem(random_instance(0, 2), len), [[2, 1]])
    assert [stop.rule for stop in sheet.stops] == [("Next is stop 2.",), ("Return to the depot.",)]
