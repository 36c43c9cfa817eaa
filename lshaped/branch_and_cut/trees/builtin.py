"""Branch-and-cut that branches on sets: at most k paths cover a set, or at least k + 1 do.

A set that one path must cover is what the recourse cuts need, so this takes several times fewer
nodes than branching on edges. Each node also keeps only the cuts that are tight at it. Gurobi's
callbacks allow neither, which is why this tree is our own.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.lp.relaxation import Relaxation, RelaxationFailed, Solution
from recourse.demand import Floats
from separation.graph import Linear, Row
from separation.support import Support

_ROUNDS = 3
_TAILING_OFF = 0.08
"""A node branches once a round of cuts closes less than this share of its gap."""

_FRESH_STARTS = 2

_DIVE = 0.2
"""The search dives while a child's bound is within this share of the whole gap."""

MEMORY = 2**30
"""The bytes for open nodes. Past a third, they keep no inverse; past all, the search goes deep."""


@dataclass(frozen=True, eq=False)
class _Node:
    """The parent's relaxation, and the branch to add to it."""

    bound: float
    parent: Relaxation
    branch: Row | None


class SetTree:
    def __init__(self, loop: CutLoop, relaxation: Relaxation, bound: float) -> None:
        self.loop = loop
        options = loop.search.options
        self._on_sets = options.cuts == "all" and "set-branching" not in options.without
        self._order = itertools.count()
        self._open: list[tuple[float, int, _Node]] = []
        self._next = [_Node(bound, relaxation, None)]
        self._bytes = 0
        self._dropped = math.inf  # the least bound of a node that left without reaching the cutoff

    @property
    def bound(self) -> float:
        """A scaled bound on the plans that would beat the best one."""
        waiting = [node.bound for node in self._next] + [entry[0] for entry in self._open[:1]]
        return min([*waiting, self._dropped])

    def solve(self, between_nodes: Callable[[], None]) -> float:
        """Search until no node is open or the search stops, and give ``bound``.

        The node of least bound comes next, except for a dive while a child looks promising.
        """
        loop = self.loop
        while self._next or self._open:
            if not self._next:
                self._next.append(heapq.heappop(self._open)[-1])
                self._bytes -= self._next[0].parent.nbytes
            least = self.bound
            loop.report_bound(least)
            if loop.stopping():
                break
            between_nodes()
            children = self._expand(self._next[-1])
            if children is None:
                break
            self._next.pop()
            if self._bytes > MEMORY:
                self._next += reversed(children)
                continue
            if children and children[0].bound - least <= _DIVE * (loop.cutoff - least):
                self._next.append(children.pop(0))
            for child in children:
                self._push(child)
        return self.bound

    def _push(self, node: _Node) -> None:
        if self._bytes > MEMORY / 3:
            node = _Node(node.bound, node.parent.copy(), node.branch)
            node.parent.forget_inverse()
        self._bytes += node.parent.nbytes
        heapq.heappush(self._open, (node.bound, next(self._order), node))

    def _expand(self, node: _Node) -> list[_Node] | None:
        """The node's children, or None if the search was halted first."""
        loop = self.loop
        if node.bound >= loop.cutoff:
            return []
        loop.search.count("nodes")
        loop.search.count("set_nodes")
        relaxation = node.parent.copy()
        relaxation.add([node.branch] if node.branch else [], lasting=True)
        loop.graph = relaxation.graph
        solution = self._cut(relaxation, node.bound)
        if solution is None:
            return []
        if not solution.optimal:
            return None
        x = loop.graph.matrix(solution.columns)
        relaxation.reduce(solution, loop.cutoff, solution.slack)
        loop.graph = graph = relaxation.graph
        values = x[graph.tail, graph.head]
        function = self._branching_function(values)
        below = math.floor(function.edges @ values + function.constant)
        bound = max(node.bound, solution.value)
        return [
            _Node(bound, relaxation, row)
            for row in (graph.at_most(function, below), graph.at_least(function, below + 1))
        ]

    def _cut(self, relaxation: Relaxation, bound: float) -> Solution | None:
        """The solution to branch on, or None if there is nothing to branch on.

        Only a bound from the duals closes the node. If it is left for another reason, its bound
        stays in the tree's.
        """
        loop, before, failures = self.loop, -math.inf, 0
        for rounds in itertools.count():
            try:
                solution = relaxation.solve(loop.cutoff)
            except RelaxationFailed:
                failures += 1
                if failures <= _FRESH_STARTS:
                    relaxation.start_afresh()
                    continue
                loop.search.note("A relaxation lost its accuracy, so its node keeps a weak bound.")
                break
            value = solution.value
            bound = max(bound, value)
            if value >= loop.cutoff:
                return None
            if not solution.optimal:
                return solution
            if loop.is_whole(solution.columns):
                if not (rows := loop.enforce(solution.columns)):
                    break
            elif (
                rounds >= _ROUNDS
                or value - before < _TAILING_OFF * min(loop.cutoff - value, 50)
                or not (rows := loop.separate(solution.columns))
            ):
                return solution
            before = value
            relaxation.add(rows)
        self._dropped = min(self._dropped, bound)
        return None

    def _branching_function(self, columns: Floats) -> Linear:
        """The paths on a nearly full set that has about one and a half; failing that, an edge."""
        graph, model = self.loop.graph, self.loop.formulation.model
        support = Support(graph.matrix(columns))
        visits = support.boundary / 2
        share = support.totals(model.mean + 1e-9) / self.loop.formulation.route_load
        fraction = _fraction(visits)
        score = fraction * (fraction > 0.05) * (visits < 2) * np.minimum(share, 1) ** 2
        for members in support.best(score, 1) if self._on_sets else ():
            return graph.visits(members)
        edges = np.zeros(graph.size)
        edges[_fraction(columns[: graph.size]).argmax()] = 1
        return Linear(edges, 0.0)


def _fraction(values: Floats) -> Floats:
    return abs(values - np.round(values))
