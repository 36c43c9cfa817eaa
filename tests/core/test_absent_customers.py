"""Skipping those without an order, against a plain recursion over who orders what."""

import dataclasses
import functools
import math

import numpy as np
import pytest

import lshaped
import oracle
from lshaped import InputError, Problem, report
from lshaped.core.model import Model
from recourse import IndependentDemand, ScenarioDemand


def absent_instance(seed, distances, kind):
    instance, rng = oracle.random_instance(seed, 5, distances), np.random.default_rng(seed)
    chances = rng.choice([0, 0.2, 0.5, 0.8, 1], 5, p=[0.1, 0.2, 0.3, 0.2, 0.2])
    demand = IndependentDemand(
        ([0, *rng.choice(9, 2, replace=False) + 1], [1 - p, p / 3, 2 * p / 3]) for p in chances
    )
    if kind == "scenarios":
        demand = ScenarioDemand(demand.sample(9, rng)[:, 1:], rng.dirichlet(np.ones(9)))
    return dataclasses.replace(instance, demand=demand, capacity=8)


def slow_cost(problem, route):
    instance, name = problem.instance, problem.recourse_policy.name
    c, capacity, demand = instance.distances, instance.capacity, instance.demand

    def expected(draws):
        @functools.cache
        def leave(here, position, load):
            """The cost from a node on, before it is known whether that position has an order."""
            if position == len(route):
                return c[here, 0]
            node = route[position]
            orders = [(amount, chance) for amount, chance in draws(node) if amount]
            present = sum(chance for _, chance in orders)

            def arrive(load):
                total = 0.0
                for amount, chance in orders:
                    trips = max(0, math.ceil((amount - load) / capacity))
                    trip = c[node, 0] + c[0, node] + problem.failure_penalty
                    total += chance * trips * trip * (name != "none")
                    total += chance * leave(node, position + 1, load + trips * capacity - amount)
                return total

            going = present * c[here, node] + arrive(load)
            if name == "restocking":
                going = min(going, present * (c[here, 0] + c[0, node]) + arrive(capacity))
            return going + (1 - present) * leave(here, position + 1, load)

        return leave(0, 0, capacity)

    if isinstance(demand, ScenarioDemand):
        days = zip(demand.weights, demand.values.T, strict=True)
        return sum(w * expected(lambda i, day=day: [(day[i], 1.0)]) for w, day in days)
    return expected(lambda i: oracle.outcomes(demand, i))


MODELS = [("none", "finite"), ("classical", "finite"), ("restocking", "finite")]
MODELS += [("none", "scenarios"), ("classical", "scenarios")]


@pytest.mark.parametrize("distances", oracle.DISTANCES)
@pytest.mark.parametrize(("policy", "kind"), MODELS)
def test_costs_bounds_and_optima(policy, kind, distances):
    for seed in range(3):
        instance = absent_instance(seed, distances, kind)
        if seed == 2:
            instance = oracle.with_closed_roads(instance, "few", 1e6)
        problem = Problem(instance, policy, skip_absent=True, failure_penalty=7, load_factor=2)
        model = Model(problem)
        for route in [(3,), (2, 5), (4, 1, 3), (5, 4, 3, 2, 1), (1, 3, 5, 2, 4)]:
            cost = slow_cost(problem, route)
            assert model.largest.cost(route) == pytest.approx(cost, rel=1e-9, abs=1e-8)
            assert model.largest.travel(route) + model.largest.recourse(route) == pytest.approx(
                cost, abs=1e-6
            )
            beyond_arcs = cost - model.largest.arc_cost[(0, *route), (*route, 0)].sum()
            for size in range(1, len(route) + 1):
                assert (
                    -1e-7
                    <= model.largest.evaluator.prefix_bound(route[:size])
                    <= beyond_arcs + 1e-7
                )
        best = oracle.optimum(problem)
        for method in ("pricing", "heuristic"):
            result = lshaped.solve(problem, method=method, threads=1)
            assert result.objective == pytest.approx(best, rel=1e-4)
            assert method == "heuristic" or result.bound <= best + 1e-9 * best


@pytest.mark.parametrize(("policy", "kind"), MODELS)
def test_simulation_agrees_with_the_stated_cost(policy, kind):
    problem = Problem(absent_instance(1, "asymmetric", kind), policy, skip_absent=True)
    played = lshaped.simulate(problem, [[1, 3, 5, 2, 4]], 40_000, confidence=0.9999)
    _, low, high = played.summary.loc["cost"]
    assert low < played.expected_cost < high < 1.05 * low
    assert (played.summary.estimate["restocks"] > 0) == (policy == "restocking")


def test_sheets_and_maps_pass_over_the_absent(tmp_path):
    demand = IndependentDemand([{4: 0.5, 8: 0.5}, {0: 0.5, 1: 0.5}, 5])
    instance = lshaped.Instance.from_coordinates([(0, 0), (1, 0), (9, 0), (9, 1)], demand, 8)
    problem = Problem(instance, skip_absent=True, load_factor=None)
    (sheet,) = lshaped.driver_sheets(problem, [[1, 2, 3]])
    assert sheet.stops[0].rule == (
        "Next is stop 2: Refill first if fewer than 6 are left.",
        "Next is stop 3: Refill first if fewer than 5 are left.",
    )
    assert any(line.startswith("Pass over") for line in sheet.instructions)
    ax = report.plot_driven(problem, [[1, 2, 3]], demands=[4, 0, 5])
    assert ax.get_title("left").endswith(f"{2 + 2 * math.hypot(9, 1):.2f}")
    report.save_report(problem, lshaped.solve(problem), tmp_path / "plan.html")


def test_what_cannot_skip_says_so():
    instance = absent_instance(0, "euclidean", "finite")
    with pytest.raises(InputError, match="none, classical and restocking, not pi2:1"):
        lshaped.solve(Problem(instance, "pi2:1", skip_absent=True))
    with pytest.raises(InputError, match="use --method pricing or days or heuristic"):
        lshaped.solve(Problem(instance, skip_absent=True), method="lshaped")
    with pytest.raises(InputError, match="normal ones never are"):
        lshaped.solve(Problem(oracle.random_instance(0, demand="normal"), skip_absent=True))
