"""The branch-and-bound tree, best bound first, and the search for plans along the way."""

from __future__ import annotations

import heapq
import itertools
import math

import numpy as np

from lshaped.pricing.branching import Brancher, fleet_arcs
from lshaped.pricing.diving import Diver
from lshaped.pricing.dual_bound import DualBound
from lshaped.pricing.interruptions import ScaleOutdated
from lshaped.pricing.master.program import MasterFailed
from lshaped.pricing.master.routes import Routes
from lshaped.pricing.master.rows import ArcRow, Row
from lshaped.pricing.node import Node, NodeSolver
from lshaped.pricing.pricers.pricer import Pricer


def search_tree(pricer: Pricer) -> None:
    """Run the tree, and again whenever its scale turns out to be far off."""
    least_magnitude = 0.0
    while True:
        try:
            return Tree(pricer, least_magnitude).run()
        except ScaleOutdated as outdated:
            least_magnitude = outdated.least_magnitude


class Tree:
    def __init__(self, pricer: Pricer, least_magnitude: float) -> None:
        self.pricer, self.network, self.search = pricer, pricer.network, pricer.search
        self.model, self.options = pricer.model, pricer.options
        self.dual_bound = DualBound(self.network, self.search, least_magnitude)
        self.brancher = Brancher(self.network, pricer.keeps_arcs)
        self._open: list[tuple[float, int, Node]] = []
        self._numbers = itertools.count()
        self._closed_bound = math.inf
        self.diver = Diver(pricer, self.dual_bound)

    def run(self) -> None:
        """Search until no node is open. ``Halt`` and ``MemoryError`` end it sooner."""
        search, dual_bound = self.search, self.dual_bound
        self._push(self._root())
        for number in itertools.count(1):
            if not self._open:
                break
            node = heapq.heappop(self._open)[2]
            dual_bound.elsewhere = min(
                self._closed_bound, *[e[0] for e in self._open[:1]], math.inf
            )
            if node.bound < dual_bound.cutoff:
                search.count("nodes")
                self._process(node)
            if number % 32 == 0 and self._bytes() > self.pricer.bytes / 3:
                raise MemoryError
        if search.plan is None and self._closed_bound >= dual_bound.cutoff:
            search.prove_infeasible(solver="highs")
        dual_bound.elsewhere = self._closed_bound
        dual_bound.report(math.inf)

    def _root(self) -> Node:
        model, network = self.model, self.network
        alone = [(customer,) for customer in range(1, network.nodes) if model.allows((customer,))]
        routes = [*alone, *(self.search.plan or ())]
        fewest = max(model.min_routes, math.ceil(network.load.sum() / network.limit - 1e-9))
        for check in model.checks:
            if check.routes_needed:
                fewest = max(fewest, round(check.routes_needed(range(1, network.nodes))))
        if fewest > model.max_routes:
            return Node(math.inf, [], Routes.of([], []), np.zeros((0, 0), np.bool_))
        leaving = fleet_arcs(network.nodes)
        fleet: list[Row] = [
            ArcRow(leaving, fewest, np.inf),
            ArcRow(leaving, -np.inf, model.max_routes),
        ]
        allowed = network.weight[:, None] + network.weight <= network.levels
        allowed &= model.arc_cost + network.least_cost <= self.dual_bound.cutoff
        np.fill_diagonal(allowed, False)
        columns = Routes.of(list(routes), [model.cost(route) for route in routes])
        return Node(self._plain_bound(), fleet, columns, allowed)

    def _plain_bound(self) -> float:
        """Each customer is driven to, at least by its shortest way in."""
        model, distance = self.model, self.network.distance
        if model.weight > 1 or (model.weight and model.evaluator.decisions is None):
            return -math.inf
        ways_in = np.where(np.eye(len(distance), dtype=np.bool_), np.inf, distance)
        return float(ways_in.min(axis=0).sum())

    def _push(self, node: Node) -> None:
        heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    def _process(self, node: Node) -> None:
        """Branch, or else close the node. Its bound then stays in the tree's, however it ended."""
        try:
            solver = NodeSolver(node, self.pricer, self.dual_bound, self.diver)
            while solver.solve(patience=3 if node.depth == 0 else 1):
                if node.pool is None and solver.fix_again(self._effort(node)):
                    continue
                if self._branch(solver):
                    return
                raise MasterFailed("nothing to branch on")
        except MasterFailed as failure:
            self.search.note(
                f"A master lost its accuracy ({failure}); its node keeps a weak bound."
            )
        finally:
            bound = min(node.bound, self.dual_bound.cutoff) - self.network.slack
            if node.depth == 0 and math.isfinite(bound):
                self.search.statistics["root_bound"] = bound
        self._closed_bound = min(self._closed_bound, node.bound)

    def _effort(self, node: Node) -> float:
        return max(self.pricer.early_effort(), 1.0 if node.depth == 0 else 0.5)

    def _branch(self, solver: NodeSolver) -> bool:
        node, in_pool = solver.node, solver.node.pool is not None
        trials = (8 if in_pool else 20) if self.options.strong_branching else 1
        solver.freeze()
        rows = self.brancher.choose(solver.master, trials, self.dual_bound.cutoff, in_pool)
        for row in rows or ():
            self._push(node.child(row))
        return rows is not None

    def _bytes(self) -> int:
        """What the open nodes hold. They share much of it."""
        held: dict[int, int] = {}
        for _, _, node in self._open:
            held[id(node.routes)] = node.routes.nbytes + 500 * len(node.rows)
            held[id(node.allowed)] = node.allowed.nbytes
            held[id(node.pool)] = node.pool.nbytes if node.pool else 0
            held[id(node)] = node.allowed.nbytes
        return sum(held.values())
