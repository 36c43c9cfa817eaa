"""The plans that ignore the uncertainty: made on mean demands, with or without a safety margin."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from lshaped.core.model import Model, Plan
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.solving import solve
from recourse.errors import check_number

logger = logging.getLogger("lshaped")

MARGINS = (0.05, 0.1, 0.15, 0.2)
_WIDER = (0.25, 0.3, 0.4, 0.5)
"""Tried in turn while no plan so far meets the problem's rules."""


def checked_margins(margins: Iterable[float]) -> list[float]:
    """The margins above 0, in rising order. The plan on means stands for 0."""
    checked = {check_number("a safety margin", m, 0, 1, strict=m != 0) for m in margins}
    return sorted(checked - {0.0})


def margin_plans(
    model: Model, margins: Sequence[float] | None, search: Mapping[str, Any]
) -> Iterator[tuple[float, Result]]:
    """The shortest routes whose mean loads leave each margin free, starting with a margin of 0."""
    allowed = False
    for margin in (0.0, *(MARGINS + _WIDER if margins is None else margins)):
        if margins is None and margin in _WIDER and allowed:
            return
        logger.info(f"Comparison: the plan on mean demands, with a margin of {margin * 100:g}%")
        result = solve(_on_means(model.problem, margin), **search)
        yield margin, result
        if result.status == "infeasible":
            return  # and so is every wider margin
        allowed = allowed or bool(
            result.routes and not model.violations(turned(model, result.plan))
        )


def turned(model: Model, plan: Plan) -> Plan:
    """Each route in the direction that suits the model, so that no baseline loses by chance."""
    return model.best_way(plan)[0]


def cheapest(model: Model, plans: Mapping[Any, Plan]) -> Any:
    """The key of the cheapest plan that meets every rule once it is turned, or None."""
    ways = {key: turned(model, plan) for key, plan in plans.items()}
    allowed = [key for key, plan in ways.items() if not model.violations(plan)]
    return min(allowed, key=lambda key: round(model.plan_cost(ways[key]), 9), default=None)


def _on_means(problem: Problem, margin: float) -> Problem:
    limit = problem.load_limit or problem.instance.capacity
    by_type = problem.instance.fleet and problem.max_load is None
    return dataclasses.replace(
        problem,
        policy="none",
        chance=None,
        robust=False,
        fill_rate=None,
        skip_absent=False,
        overtime_chance=None,
        load_factor=limit * (1 - margin) / problem.instance.capacity if by_type else "auto",
        max_load=None if by_type else limit * (1 - margin),
    )
