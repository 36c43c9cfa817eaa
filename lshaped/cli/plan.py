"""The PLAN argument of ``evaluate`` and ``simulate``."""

from __future__ import annotations

import argparse
import logging
import os
from typing import TYPE_CHECKING

from recourse import InputError

if TYPE_CHECKING:
    from lshaped import Problem

# What changes the cost of driving given routes. Route rules and the fleet do not.
_COSTED = (
    *("demand", "policy", "capacity", "unit", "rounding", "failure_penalty", "fill_rate"),
    "skip_absent",
)

logger = logging.getLogger("lshaped")


def plan_from(args: argparse.Namespace, problem: Problem) -> list[list[int]]:
    """Read the routes. If they come from a result under another model, say so."""
    from lshaped.io.plans import read_routes

    routes = read_routes(args.plan, problem.instance, args.reading)
    then, now = _recorded_model(args.plan), problem.describe()
    if then:
        then, now = {"skip_absent": False} | then, {"skip_absent": False} | now
    changes = [
        f"{key.replace('_', ' ')} {_shown(then[key])} (here {_shown(now[key])})"
        for key in _COSTED
        if key in then and then[key] != now[key]
    ]
    if changes:
        logger.info(f"{args.plan} was made with {', '.join(changes)}; only its routes are used.")
    return routes


def _recorded_model(path: str) -> dict[str, object]:
    from lshaped.io import read_result

    try:
        return dict(read_result(path).model or {}) if os.path.isfile(path) else {}
    except InputError:  # a plan in another form
        return {}


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)
