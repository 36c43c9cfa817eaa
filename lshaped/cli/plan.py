"""The PLAN argument of ``evaluate`` and ``simulate``."""

from __future__ import annotations

import argparse
import logging
import os
from typing import TYPE_CHECKING

from recourse import InputError

if TYPE_CHECKING:
    from lshaped import Problem

# What changes the cost of driving given routes, as route rules do not. A result always records
# the first kind, and the second only where it is on.
_COSTED = ("demand", "policy", "capacity", "unit", "rounding", "failure_penalty", "fill_rate")
_COSTED_IF_ON = (
    *("skip_absent", "vehicle_cost", "fleet", "depots", "refill_at", "unload_at", "measures"),
    *("multi_trip", "orders", "growth", "since", "until"),
)

logger = logging.getLogger("lshaped")


def plan_from(args: argparse.Namespace, problem: Problem) -> list[list[int]]:
    """Read the routes. If they come from a result under another model, say so."""
    from lshaped.io.plans import read_routes

    routes = read_routes(args.plan, problem.instance, args.reading)
    then, now = _recorded_model(args.plan), problem.describe()
    keys = [key for key in _COSTED if key in then] + list(_COSTED_IF_ON) * bool(then)
    changes = [
        f"{key.replace('_', ' ')} {_shown(then.get(key))} (here {_shown(now.get(key))})"
        for key in keys
        if then.get(key) != now.get(key)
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
    if isinstance(value, list):
        return " and ".join(map(_shown, value))
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {_shown(each)}' for key, each in value.items())})"
    return f"{value:.10g}" if isinstance(value, float) else "none" if value is None else str(value)
