"""The nodes of the branch-and-cut as arrays: the parent's linear program, and the branch."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from lshaped.branch_and_cut.lp.basis import Program
from lshaped.branch_and_cut.lp.relaxation import Relaxation
from lshaped.branch_and_cut.trees.builtin import SetNode, SetTree
from lshaped.subproblems.frontier import Arrays, Codec, Footing, Subproblem, field, require, within
from separation.graph import Graph, Row

_LAYOUT = "edges 1"
"""Change this when a column or θ gets another meaning. Saved trees then start again."""


class SetNodes(Codec[SetNode]):
    """A node keeps its edges, cuts and basis, and loses only the inverse of the basis."""

    def __init__(self, tree: SetTree) -> None:
        self._tree, self.nodes = tree, tree.nodes
        formulation = tree.loop.formulation
        graph = Graph(formulation.model.n)
        self._customers, self._restocks = graph.customers, formulation.restock_cost is not None
        self._blank = Relaxation(formulation, tree.loop.search, graph)
        self.footing = Footing(float(formulation.scaling_cost), _LAYOUT, self._blank.state[0].cost)

    @property
    def cutoff(self) -> float:
        return self._tree.loop.cutoff

    def count(self, nodes: Iterable[SetNode], sign: int) -> None:
        self._tree.count_bytes(sign * sum(node.parent.nbytes for node in nodes))

    def pack(self, node: SetNode) -> Arrays:
        graph, (program, status, lasting) = node.parent.graph, node.parent.state
        arrays = program._asdict() | {"status": status, "lasting": lasting}
        arrays |= {
            "tail": graph.tail,
            "head": graph.head,
            "depth": np.array([node.depth], np.int64),
        }
        if branch := node.branch:
            arrays |= {"branch_columns": branch.columns, "branch_factors": branch.factors}
            arrays["branch_lower"] = np.array([branch.lower])
        return arrays

    def unpack(self, part: Subproblem) -> SetNode:
        arrays, customers = part.arrays, self._customers
        tail = field(arrays, "tail", np.int64, None)
        head = field(arrays, "head", np.int64, len(tail))
        require("edges", within(tail, 0, customers), within(head, 1, customers + 1))
        lasting = field(arrays, "lasting", np.bool_, None)
        width, height = len(tail) * (1 + self._restocks) + customers, len(lasting)
        start = field(arrays, "start", np.int64, height + 1)
        program = Program(
            start,
            field(arrays, "columns", np.uint32, start[-1]),
            field(arrays, "factors", np.float64, start[-1]),
            field(arrays, "cost", np.float64, width),
            field(arrays, "lower", np.float64, width + height),
            field(arrays, "upper", np.float64, width + height),
        )
        rising = start[0] == 0 and (start[1:] >= start[:-1]).all()
        require("rows", rising, within(program.columns, 0, width))
        status = field(arrays, "status", np.int8, width + height)
        require("basis", within(status, -1, 2))
        branch = None
        if "branch_lower" in arrays:
            columns = field(arrays, "branch_columns", np.int64, None)
            require("branch", within(columns, 0, len(tail)))
            factors = field(arrays, "branch_factors", np.float64, len(columns))
            branch = Row(columns, factors, float(field(arrays, "branch_lower", np.float64, 1)[0]))
        parent = self._blank.in_state(Graph(customers, tail, head), program, status, lasting)
        return SetNode(part.bound, parent, branch, int(field(arrays, "depth", np.int64, 1)[0]))
