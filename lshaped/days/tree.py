"""Branch and bound on the planned edges and the number of routes, lowest bound first.

The program may stay under a plan's cost even when all its edges are whole. So a part of the search
ends only by its bound, or when it holds a single plan and that has been priced.
"""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from lshaped.days.days import Days
from lshaped.days.limits import Limits, paths_of
from lshaped.days.parameters import PARAMETERS
from lshaped.days.relaxation import Round, State, first_state, formulate, one_round
from lshaped.days.routes import route_bounds, takes_routes
from lshaped.search.state import Search
from lshaped.search.tree import OpenNodes

SOLVER = "first-order"


class _Node(NamedTuple):
    """Without a ``state`` of its own, it starts from that of the node before."""

    bound: float
    limits: Limits
    state: State | None


class Tree:
    def __init__(self, search: Search) -> None:
        self._search, self._days = search, Days(search.model)
        self._open: OpenNodes[_Node] = OpenNodes(search)
        self._state = first_state(self._days, search)
        self._at_root = True

    def run(self) -> None:
        search = self._search
        self._push(-math.inf, Limits.of_all_plans(self._days))
        self._open.search(self._expand, lambda: self._expand, lambda: 1)
        if self._open.bound == math.inf and search.plan is None:
            search.prove_infeasible(solver=SOLVER)
        self._report()

    def _report(self) -> None:
        self._search.raise_bound(self._open.bound, SOLVER)

    def _push(self, bound: float, limits: Limits) -> None:
        self._search.spend(100_000 + 3000 * self._days.nodes + 30 * limits.upper.size)
        if (tight := limits.tightened(self._days)) is None:
            return
        if np.array_equal(tight.lower, tight.upper):
            self._search.offer(paths_of(self._days, tight.lower) or ())
            return
        crowded = len(self._open) * self._state.bytes > PARAMETERS.state_bytes
        self._open.push(bound, _Node(bound, tight, None if crowded else self._state))

    def _expand(self, node: _Node) -> bool:
        search, (bound, limits, state) = self._search, node
        self._state = state or self._state
        bounds: list[float] = []
        if search.next_node(self._at_root) is None:
            return False
        while not search.closes(bound):
            if search.stopping():
                return False
            last = one_round(self._days, limits, self._state, search)
            self._state, bound = last.state, max(bound, last.bound)
            bounds.append(bound)
            self._open.hold(bound)
            self._report()
            self._offer_if_whole(last)
            limits = self._fixed(limits, last)
            if self._tails_off(bounds, last):
                break
        if self._at_root:
            search.account.rough_bound = False
            bound = self._raised_by_routes(limits, bound)
            search.account.statistics["root_bound"] = min(bound, search.cost)
            self._at_root = False
        if search.closes(bound):
            self._open.give_up(bound)
        else:
            for part in self._split(limits, last):
                self._push(bound, part)
        return True

    def _raised_by_routes(self, limits: Limits, bound: float) -> float:
        search = self._search
        if takes_routes(self._days) and not search.closes(bound):
            search.account.leaps = True
            for higher in route_bounds(formulate(self._days, limits, self._state), bound, search):
                bound = higher
                self._open.hold(bound)
                self._report()
            search.account.leaps = False
        return bound

    def _tails_off(self, bounds: list[float], last: Round) -> bool:
        """The root also ends once it is plain that it will stay under another method's bound."""
        search, bound = self._search, bounds[-1]
        gap = min(search.cutoff - bound, abs(bound) + self._days.usual_leg)
        if not self._at_root:
            solved = abs(last.objective - bound) < PARAMETERS.solved_share * gap
            return len(bounds) >= (PARAMETERS.least_rounds if solved else PARAMETERS.most_rounds)
        if len(bounds) <= PARAMETERS.tailing_rounds + PARAMETERS.fours_from * self._days.skips:
            return False
        rise = bound - bounds[-1 - PARAMETERS.tailing_rounds]
        behind = max(bound + 2 * rise, last.objective + rise) < search.bound
        return behind or rise <= PARAMETERS.tailing_share * gap

    def _offer_if_whole(self, last: Round) -> None:
        edges = np.rint(last.edges).astype(np.int8)
        whole = abs(last.edges - edges).max() < 0.3
        if whole and (plan := paths_of(self._days, edges)):
            self._search.offer(plan)

    def _fixed(self, limits: Limits, last: Round) -> Limits:
        """Fix each edge that cannot leave its cheaper end without reaching the cutoff."""
        moved = last.bound + abs(last.reduced) * (1 - 1e-9)
        fixed = (moved >= self._search.cutoff) & (limits.lower < limits.upper)
        if not fixed.any():
            return limits
        self._open.give_up(float(moved[fixed].min()))
        return dataclasses.replace(
            limits,
            lower=np.where(fixed & (last.reduced < 0), limits.upper, limits.lower),
            upper=np.where(fixed & (last.reduced >= 0), limits.lower, limits.upper),
        )

    def _split(self, limits: Limits, last: Round) -> tuple[Limits, ...]:
        """By the number of routes, or else by a fractional edge that is long and often driven."""
        days, free = self._days, limits.lower < limits.upper
        if abs(last.routes - round(last.routes)) > PARAMETERS.fractional_routes:
            return limits.split_routes(math.floor(last.routes))
        if not free.any():
            return (limits,)
        driven = np.einsum("l,lij->ij", days.layer_weights, days.together)
        sizes = np.sqrt(np.minimum(driven * days.direct / days.usual_leg, 10) + 0.1)
        fractions = abs(last.edges - np.rint(last.edges))
        scores = np.where(free, sizes * (fractions + 0.01 * (last.edges - limits.lower)), -1)
        edge = divmod(int(scores.argmax()), days.nodes)
        at_most = np.clip(math.floor(last.edges[edge]), limits.lower[edge], limits.upper[edge] - 1)
        return limits.split_edge(edge, int(at_most))
