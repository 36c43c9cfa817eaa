"""The plans that ignore the uncertainty: made on mean demands, with or without a safety margin."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from lshaped.core.evaluation import resolve_plan
from lshaped.core.model import Model, Plan
from lshaped.core.named_route import labelled, labels_of
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.solving import solve
from recourse.errors import InputError, check_number

logger = logging.getLogger("lshaped")

MARGINS = (0.05, 0.1, 0.15, 0.2)
_WIDER = (0.25, 0.3, 0.4, 0.5)
"""Tried in turn while no plan so far meets the problem's rules."""


def checked_margins(margins: Iterable[float]) -> list[float]:
    """The margins above 0, in rising order. The plan on means stands for 0."""
    checked = {check_number("a safety margin", m, 0, 1, strict=m != 0) for m in margins}
    return sorted(checked - {0.0})


def margin_plans(
    model: Model,
    margins: Sequence[float] | None,
    search: Mapping[str, Any],
    asked: Problem | None = None,
) -> Iterator[tuple[float, Result]]:
    """The shortest routes whose mean loads leave each margin free, starting with a margin of 0.

    ``asked`` is the model's problem before the start plan in ``search`` restricted it.
    """
    allowed, problem = False, asked or model.problem
    if problem.instance.history or problem.instance.holdout:  # which nobody asks about these plans
        unseen: dict[str, Any] = {"history": None, "holdout": None}
        measures = [dataclasses.replace(each, **unseen) for each in problem.instance.measures]
        instance = dataclasses.replace(problem.instance, measures=measures, **unseen)
        problem = dataclasses.replace(problem, instance=instance)
    for margin in (0.0, *(MARGINS + _WIDER if margins is None else margins)):
        if margins is None and margin in _WIDER and allowed:
            return
        logger.info(f"Comparison: the plan on mean demands, with a margin of {margin * 100:g}%")
        try:
            result = solve(on_means(problem, margin), **search)
        except InputError as error:
            if not (problem.instance.pins and (margin or problem.load_limit is None)):
                raise
            result = Result("infeasible", reason=str(error))  # the pins need more room
        yield margin, result
        if result.status == "infeasible":
            return  # and so is every wider margin
        allowed = allowed or bool(
            result.routes and not model.violations(turned(model, plan_of(model, result)))
        )


def plan_of(model: Model, result: Result) -> Plan:
    """The days of another model's result, with their labels. If this model has no use for one of
    its vehicles, all are chosen again."""
    plan = resolve_plan(model, result)
    try:
        model.tours(plan)
    except InputError:
        return tuple(
            labelled(day, (own._replace(vehicle=None, depot=None) for own in labels_of(day)))
            for day in plan
        )
    return plan


def turned(model: Model, plan: Plan) -> Plan:
    """Each route in the direction that suits the model, so that no baseline loses by chance. It
    keeps its labels."""
    labels = list(map(labels_of, plan))
    if any(own.depot or (own.vehicle and not own.free) for day in labels for own in day):
        ways = [each.orient(day)[0] for each, day in model.driven(model.tours(plan))]
    else:
        ways = list(model.best_way(plan)[0])
    return tuple(map(labelled, ways, labels))


def cheapest(model: Model, plans: Mapping[Any, Plan]) -> Any:
    """The key of the cheapest plan that meets every rule once it is turned, or None."""
    ways = {key: turned(model, plan) for key, plan in plans.items()}
    allowed = [key for key, plan in ways.items() if not model.violations(plan)]
    return min(allowed, key=lambda key: round(model.plan_cost(ways[key]), 9), default=None)


def on_means(problem: Problem, margin: float = 0.0) -> Problem:
    """The problem as it is without uncertainty. The margin holds in every measure of load."""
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
