"""Small generated problems that, between them, run every kernel.

Each search is limited in work, so it takes the same path on every machine. A test fails when some
kernel is left out.
"""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lshaped import (
    Instance,
    Measure,
    PricingOptions,
    Problem,
    Result,
    driver_sheets,
    simulate,
    solve,
)
from recourse import FillRate, ScenarioDemand

_CAPACITY = 30
_SMALL, _LARGE, _MANY = 10, 30, 150  # customers


def _instance(family: str, customers: int = _SMALL) -> Instance:
    generator = np.random.default_rng(0)
    places, means = generator.uniform(0, 100, (customers + 1, 2)), 3 + np.arange(customers) % 7
    if family == "scenarios":
        days = ScenarioDemand(generator.poisson(means, (20, customers)))
        return Instance.from_coordinates(places, days, _CAPACITY)
    return Instance.from_coordinates(places, means, _CAPACITY, family=family)


def _alone(method: str, problem: Problem, work: float, **options: Any) -> Result:
    """Run one method without the others. The built-in tree takes no licence."""
    return solve(
        problem,
        method=method,
        solver="builtin" if method == "lshaped" else "auto",
        without=() if method == "heuristic" else ("heuristic",),
        work_limit=work,
        time_limit=None,
        **options,
    )


def _branch_and_cut() -> None:
    _alone("lshaped", Problem(_instance("poisson", _LARGE), "restocking"), 0.5)
    _alone("lshaped", Problem(_instance("poisson"), "restocking", load_factor=None), 0.1)


def _pricing(family: str, policy: str) -> None:
    """The second search is left with subset-row cuts and arc elimination to close its gap, and the
    third with listing routes."""
    problem = Problem(_instance(family, _LARGE), policy)
    _alone("pricing", problem, 0.5)
    weaker = PricingOptions(capacity_cuts=False, enumeration=False)
    plan = _alone("pricing", problem, 1, pricing=weaker)
    _alone("pricing", problem, 0.5, pricing=PricingOptions(capacity_cuts=False), start=plan)


def _many_customers() -> None:
    """The dual ascent, and the depth-first search where labels cannot carry the policy."""
    alone = [[customer] for customer in range(1, _MANY + 1)]
    _alone("pricing", Problem(_instance("poisson", _MANY)), 0.3, start=alone)
    _alone("pricing", Problem(_instance("poisson", _LARGE), "pi2:1"), 0.3)


def _few_customers() -> None:
    """Optimal restocking bounds this rule so badly that pricing lists all routes."""
    _alone("pricing", Problem(_instance("poisson", 14), "pi3:0.8", load_factor=None), 2)


def _heuristic() -> None:
    _alone("heuristic", Problem(_instance("fixed"), "none"), 0.01)


def _model(problem: Problem) -> None:
    """Every method that takes the problem, and what a planner does with the plan."""
    plan = _alone("pricing", problem, 0.1)
    _alone("heuristic", problem, 0.01)
    if problem.policy != "switch":
        _alone("lshaped", problem, 0.1)
        _alone("lshaped", problem, 0.02, cuts="paper")
    if problem.policy != "scenario-optimal":
        simulate(problem, plan, 10)
        driver_sheets(problem, plan)


def _policies(family: str, *policies: str) -> None:
    for policy in policies:
        _model(Problem(_instance(family), policy))


def _chance_constraints() -> None:
    for family in ("poisson", "binomial", "normal:0.2", "scenarios"):
        _model(Problem(_instance(family), chance=0.1))
        _model(Problem(_instance(family), chance=0.2, robust=True))
    _alone("pricing", Problem(_instance("normal:0.2", _LARGE), chance=0.1), 1)  # to enumerate


def _fill_rates() -> None:
    for model in ("collective", "individual", "D", "DP"):
        _model(Problem(_instance("poisson"), fill_rate=FillRate(0.95, model)))


def _absent_customers() -> None:
    for family in ("poisson", "scenarios"):
        problem = Problem(_instance(family), skip_absent=True)
        _alone("pricing", problem, 0.05)
        _alone("pricing", problem, 0.05, pricing=PricingOptions(enumeration=False))
        _alone("days", problem, 0.05)
    full = _instance("scenarios", 14)
    orders = np.random.default_rng(0).integers(1, 20, (20, 14))
    sparse = dataclasses.replace(full, demand=ScenarioDemand(orders * (orders % 3 > 0)))
    problem = Problem(sparse, skip_absent=True)
    best = _alone("pricing", problem, 1).plan  # a narrow gap leads whole routes to relaxed paths
    _alone("days", problem, 1, node_limit=1, start=best)


def _working_day() -> None:
    """Windows that are wide enough to leave the root a gap, and then the day as driven."""
    opens = 7.0 * np.arange(_LARGE + 1)
    windows = np.column_stack([opens, opens + np.where(opens, 200, 1000)])
    for family, policy in (("fixed", "none"), ("poisson", "restocking")):
        problem = Problem(dataclasses.replace(_instance(family, _LARGE), windows=windows), policy)
        _alone("pricing", problem, 0.5, pricing=PricingOptions(capacity_cuts=False))
    _model(Problem(_instance("scenarios"), max_duration=300, overtime_chance=0.1))


def _several_measures() -> None:
    measures = [Measure("m3", np.linspace(9, 3, _SMALL), _CAPACITY)]
    instance = dataclasses.replace(_instance("fixed"), measures=measures)
    for policy in ("restocking", "pi2:1"):
        _model(Problem(instance, policy, load_factor=1.5))


def _python_functions() -> None:
    problem = Problem(_instance("poisson"), len, rules=[lambda route: len(route) < 4])
    for method in ("heuristic", "pricing", "lshaped"):
        _alone(method, problem, 0.02)


EXERCISES: dict[str, Callable[[], None]] = {
    "branch-and-cut": _branch_and_cut,
    "the heuristic": _heuristic,
    "pricing under recourse": functools.partial(_pricing, "poisson", "restocking"),
    "pricing of many customers": _many_customers,
    "pricing of few customers": _few_customers,
    "pricing on travel costs": functools.partial(_pricing, "fixed", "none"),
    "policies on discrete demand": functools.partial(
        _policies, "poisson", "restocking", "classical", "pi1:0.2", "pi2:1", "pi3:0.5", "switch"
    ),
    "policies on normal demand": functools.partial(_policies, "normal:0.2", "classical"),
    "policies on scenarios": functools.partial(
        _policies, "scenarios", "classical", "pi2:1", "scenario-optimal"
    ),
    "chance constraints": _chance_constraints,
    "fill rates": _fill_rates,
    "absent customers": _absent_customers,
    "the working day": _working_day,
    "several measures": _several_measures,
    "Python functions": _python_functions,
}
"""By what they compile. The methods come first, and the models then find those in the cache."""
