"""Which solver searches the tree, and what happens when it cannot."""

from __future__ import annotations

import math

from lshaped.branch_and_cut.trees.licence import open_environment
from lshaped.branch_and_cut.trees.native import Solver, SolverUnavailable
from lshaped.search.callbacks import overriding
from lshaped.search.state import Search
from recourse.errors import InputError

PATIENCE = 3.0
"""The most seconds that ``auto`` waits for a licence server. A named Gurobi waits to the limit."""


def open_solver(search: Search) -> Solver | None:
    """Gurobi or SCIP if one is named or needed, or else None for the built-in tree."""
    options = search.options
    needed = (
        options.cuts == "paper"
        or "set-branching" in options.without
        or overriding(search.callbacks, "prepare")
    )
    if options.solver == "builtin" or (options.solver == "auto" and not needed):
        return None
    if options.solver == "scip" or overriding(search.callbacks, "branch"):
        return _scip()
    patience = math.inf if options.solver == "gurobi" else min(PATIENCE, search.remaining() / 2)
    try:
        environment, restricted = open_environment(max(patience, 0.5), search.stopping)
    except SolverUnavailable as reason:
        return stand_in(search, reason)
    from lshaped.branch_and_cut.trees.gurobi import Gurobi

    return Gurobi(environment, restricted)


def stand_in(search: Search, reason: SolverUnavailable) -> Solver:
    """SCIP in Gurobi's place, unless Gurobi was named."""
    if search.options.solver == "gurobi" and search.stopped_by != "interrupt":
        raise InputError(f"{reason}; use --solver scip or --solver builtin, which need no licence")
    search.note(f"SCIP searches the tree, since {reason}.")
    return _scip()


def _scip() -> Solver:
    from lshaped.branch_and_cut.trees.scip import Scip

    return Scip()
