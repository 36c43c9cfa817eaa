"""The integer L-shaped method: branch-and-cut on the two-index model."""

from __future__ import annotations

import math

from lshaped.core.model import Model
from lshaped.search.state import Search

__all__: list[str] = []

MAX_CUSTOMERS = 500


def refusal(model: Model) -> str | None:
    if model.n > MAX_CUSTOMERS:
        return f"it has a variable for each pair of places, and takes {MAX_CUSTOMERS} customers"
    if model.weight and math.isinf(model.evaluator.route_floor):
        return f"the recourse cost of the policy {model.policy.name} has no lower bound to cut from"
    return None


def run(model: Model, search: Search) -> None:
    from lshaped.branch_and_cut.method import solve

    solve(model, search)


def add_bound(model: Model, search: Search, seconds: float) -> None:
    """Report the bound of the root relaxation, as far as it gets in about this time."""
    from lshaped.branch_and_cut.method import bound_from_root

    bound_from_root(model, search, seconds)
