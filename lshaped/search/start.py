"""A search's start plan: reading it, offering it, and what to say when it leaves no plan."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Sequence
from typing import Any

from lshaped.core.model import Model, first_few
from lshaped.core.problem import Problem
from lshaped.core.result import Result
from lshaped.core.start_plan import StartPlan
from lshaped.core.starting import first_plan, restricted, start_plan
from lshaped.search.options import Options
from lshaped.search.state import Search
from recourse.errors import InputError

_PROBE_WORK, _PROBES = 0.5, 3


def read_start(
    problem: Problem, start: Any, max_moves: int | None, without_route: str | Sequence[str]
) -> StartPlan | None:
    """From the keywords of ``solve``."""
    several = isinstance(without_route, list | tuple | set)
    without = [str(name) for name in (without_route if several else [without_route])]
    if start is None:
        if max_moves is not None or without:
            flag = "--without-route" if without else "--max-moves"
            raise InputError(f"{flag} needs --start PLAN, the plan that is changed")
        return None
    if isinstance(start, str | os.PathLike) or hasattr(start, "columns"):
        from lshaped.io.plans import read_start_plan

        start = read_start_plan(start, problem.instance)
    return start_plan(problem, start, max_moves, without)


def start_options(plan: StartPlan | None, given: Any) -> dict[str, Any]:
    """What a result records of them."""
    if plan is None:
        return {}
    return {
        "start": str(given) if isinstance(given, str | os.PathLike) else "a plan",
        "max_moves": plan.max_moves,
        "without_route": [route.label.name for route in plan.withdrawn],
    }


def offer_start(search: Search) -> None:
    """One that lacks customers is left to the heuristic."""
    model, start = search.model, search.start
    if start is None or (start.home[1:] < 0).any():
        return
    if not search.offer(plan := first_plan(model, start)):
        try:
            fault = next(iter(model.violations(plan)), "a callback rejects it")
        except InputError as error:  # it names a vehicle that is of no use
            fault = str(error)
        search.note(f"The starting plan is not used as it stands: {fault}.")


def held_by(model: Model) -> str:
    """Words to end the reason why there is no plan, if the start plan may be the cause."""
    start = model.problem.start_plan
    if start is None:
        return ""
    pins = [f"{model.name_of(c)} to {start.routes[place].label.name}" for c, place in start.pins]
    parts = [f"--max-moves {start.max_moves}"] * start.limits_moves
    parts += [f"the pins of {first_few(pins)}"] * bool(pins)
    return f"; that is with {' and '.join(parts)}"


def with_enough_vehicles(
    result: Result,
    problem: Problem,
    start: StartPlan,
    solve: Callable[..., Result],
    options: Options,
) -> Result:
    """A result without a plan, with the fewest vehicles for which a short search finds one.

    It tries a few more than were allowed, and then any number.
    """
    limit, enough = result.model.get("vehicles") or result.model["max_vehicles"], None
    for most in (*range(limit + 1, limit + _PROBES), start.customers):
        wider = dataclasses.replace(problem, vehicles=None, max_vehicles=most)
        found = solve(
            restricted(wider, start),
            method="heuristic",
            work_limit=_PROBE_WORK,
            time_limit=options.time_limit,
            seed=options.seed,
        )
        if found.routes:
            enough = found.routes[-1].shift or len(found.routes)
            break
    words = f"{enough} vehicles do suffice, with --max-vehicles {enough}"
    if enough is None:
        words = "a short search found none with more of the vehicles that are left either"
    return dataclasses.replace(result, reason=f"{result.reason}; {words}")
