"""Branch-and-cut that branches on sets: at most k paths cover a set, or at least k + 1 do.

A set that one path must cover is what the recourse cuts need, so this takes several times fewer
nodes than branching on edges. Each node also keeps only the cuts that are tight at it. Gurobi's
callbacks allow neither, which is why this tree is our own.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

from lshaped.branch_and_cut.branching import edge_branches, set_branches, user_branches
from lshaped.branch_and_cut.loop import CutLoop, Origin
from lshaped.branch_and_cut.lp.relaxation import Relaxation, RelaxationFailed, Solution
from lshaped.branch_and_cut.parameters import PARAMETERS
from lshaped.search.tree import OpenNodes
from separation.graph import Row


@dataclass(frozen=True, eq=False)
class SetNode:
    """The parent's relaxation, and the branch to add to it."""

    bound: float
    parent: Relaxation
    branch: Row | None
    depth: int = 0


class SetTree:
    """The node of least bound comes next, except for a dive while a child looks promising."""

    def __init__(self, loop: CutLoop) -> None:
        self.loop = loop
        self.nodes: OpenNodes[SetNode] = OpenNodes(loop.search)
        self._bytes = 0

    def plant(self, relaxation: Relaxation, bound: float) -> None:
        """Open the root, as far as it has been cut."""
        self.push(SetNode(bound, relaxation, None))

    def take_root(self) -> SetNode | None:
        """The root, if that is all that a saved tree had. Its cutting can then go on."""
        if len(self.nodes) != 1 or (root := self.nodes.waiting()[0]).branch:
            return None
        self.nodes.drain()
        return root

    def solve(self) -> float:
        """Search until no node is open or the search stops.

        Gives a scaled bound on the plans that would beat the best one.
        """

        def for_another_thread() -> Callable[[SetNode], bool]:
            return functools.partial(self._dive, self.loop.for_another_thread())

        self.nodes.search(functools.partial(self._dive, self.loop), for_another_thread)
        return self.nodes.bound

    def _dive(self, loop: CutLoop, first: SetNode) -> bool:
        """Expand a node, and go on with its children while that suits. False if it had to stop."""
        self.count_bytes(-first.parent.nbytes)
        in_hand = [first]
        while in_hand:
            self.nodes.hold(min(node.bound for node in in_hand), in_hand)
            loop.report_bound(least := self.nodes.bound)
            children = None if loop.stopping() else self._expand(loop, in_hand.pop())
            if children is None:
                return False
            if self._bytes > PARAMETERS.memory:
                in_hand += reversed(children)
                continue
            if children and children[0].bound - least <= PARAMETERS.dive * (loop.cutoff - least):
                in_hand.append(children.pop(0))
            for child in children:
                self.push(child)
        return True

    def push(self, node: SetNode) -> None:
        if self._bytes > PARAMETERS.memory / 3:
            node = SetNode(node.bound, node.parent.copy(), node.branch, node.depth)
            node.parent.forget_inverse()
        self.count_bytes(node.parent.nbytes)
        self.nodes.push(node.bound, node)

    def count_bytes(self, more: int) -> None:
        """Keep track of what the waiting nodes hold."""
        with self.loop.search.lock:
            self._bytes += more

    def _expand(self, loop: CutLoop, node: SetNode) -> list[SetNode] | None:
        """The node's children, or None if the search was halted first."""
        if node.bound >= loop.cutoff:
            return []
        if (number := loop.search.next_node(node.depth == 0)) is None:
            return None
        loop.origin = Origin(node.depth, number if node.depth else 1, solved=True)
        loop.search.count("set_nodes")
        relaxation = node.parent.copy()
        relaxation.add([node.branch] if node.branch else [], lasting=True)
        loop.graph = relaxation.graph
        solution = self._cut(loop, relaxation, node.bound)
        if solution is None:
            return []
        if not solution.optimal:
            return None
        values = relaxation.reduce(solution, loop.cutoff, solution.slack)
        loop.graph = relaxation.graph
        bound = max(node.bound, solution.value)
        rows = user_branches(loop, values)
        if not rows and loop.search.options.branches_on_sets:
            rows = set_branches(loop, values)
        rows = rows or edge_branches(loop.graph, values)
        return [SetNode(bound, relaxation, row, node.depth + 1) for row in rows]

    def _cut(self, loop: CutLoop, relaxation: Relaxation, bound: float) -> Solution | None:
        """The solution to branch on, or None if there is nothing to branch on.

        Only a bound from the duals closes the node. If it is left for another reason, its bound
        stays in the tree's.
        """
        before, failures = -math.inf, 0
        for rounds in itertools.count():
            try:
                solution = relaxation.solve(loop.cutoff)
            except RelaxationFailed:
                failures += 1
                if failures <= PARAMETERS.fresh_starts:
                    relaxation.start_afresh()
                    continue
                loop.search.note("A relaxation lost its accuracy, so its node keeps a weak bound.")
                break
            value = solution.value
            bound = max(bound, value)
            if loop.origin.depth == 0:
                loop.record_root_bound(bound)
            if value >= loop.cutoff:
                return None
            if not solution.optimal:
                return solution
            least_rise = PARAMETERS.tailing_off * min(loop.cutoff - value, 50)
            stalled = rounds >= PARAMETERS.node_rounds or value - before < least_rise
            if loop.is_whole(solution.columns):
                if not (rows := loop.enforce(solution.columns)):
                    break
            elif (stalled and not loop.exhaustive) or not (rows := loop.separate(solution.columns)):
                return solution
            before = value
            relaxation.add(rows)
        self.nodes.give_up(bound)
        return None
