"""Show the callbacks a solver's model, and take over what they change.

They see every edge, at its true cost. Their changes are read into ``Search.changes``, by which
every plan and every bound is judged. For the tree, the same model is emptied and filled again from
those, on the edges that are left, so that it keeps its parameters, priorities and log.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from lshaped.branch_and_cut.formulation import Formulation
from lshaped.branch_and_cut.loop import CutLoop
from lshaped.branch_and_cut.trees.snapshot import Snapshot, Unhonoured, changes_between
from lshaped.search.callbacks import NativeModel, overriding
from lshaped.search.changes import Changes
from lshaped.search.state import Search
from recourse.demand import Floats, Ints
from recourse.errors import InputError
from separation.graph import Graph

_DEAREST = 1e18
"""The most that an edge costs in the model that is shown, safely under the solvers' infinity."""


class SolverModel(Protocol):
    """A solver's ``model``, which starts with the ``variables`` of a graph and no rows."""

    solver: str
    model: Any
    variables: list[Any]

    def fill(self, formulation: Formulation, graph: Graph, costs: Floats, constant: float) -> None:
        """Set the objective and the bounds, and add the rows on degrees."""

    def snapshot(self) -> Snapshot:
        """The model as it stands, or ``Unhonoured``. Added variables join ``variables``."""

    def clear(self, edges: Ints) -> None:
        """Remove all rows, and all edges but these."""

    def close(self) -> None:
        """Free it."""


Native = TypeVar("Native", bound=SolverModel)


class Models(Generic[Native]):
    """Makes one solver's models, and holds a prepared one until a tree needs it."""

    def __init__(self, make: Callable[[Search, Graph], Native]) -> None:
        self._make = make
        self._held: Native | None = None
        self._read: Callable[[str], Changes]

    def prepare(self, search: Search) -> Native:
        """Have the callbacks change a new model."""
        graph = Graph(search.model.n)
        self._held = self._make(search, graph)
        shown, self._read = _filled(self._held, Formulation(search.model), graph)
        for callback in overriding(search.callbacks, "prepare"):
            callback.prepare(dataclasses.replace(shown, x=dict(shown.x), theta=dict(shown.theta)))
            changes = self._read(f"{callback.name}.prepare")
        if search.changes is None:
            search.changes = changes
        elif not _alike(changes, search.changes):
            raise InputError(
                f"{_hooks(search)} was called again, on a new model in {self._held.solver}, and "
                "made other changes than the first time; the plans and bounds so far rest on those"
            )
        return self._held

    def for_tree(self, loop: CutLoop) -> Native:
        """A model on the loop's edges, without rows. The caller closes it."""
        search, graph = loop.search, loop.graph
        if search.changes is None:
            return self._make(search, graph)
        native = self._held or self.prepare(search)
        if not _alike(self._read("a hook other than prepare"), search.changes):
            raise InputError(
                f"the native model was changed after {_hooks(search)} had returned; later rows "
                "belong in separate"
            )
        native.clear(search.changes.columns(graph.tail, graph.head))
        self._held = None
        return native

    def close(self) -> None:
        if self._held:
            self._held.close()
        self._held = None


def _hooks(search: Search) -> str:
    return " or ".join(f"{each.name}.prepare" for each in overriding(search.callbacks, "prepare"))


def _filled(
    native: SolverModel, formulation: Formulation, graph: Graph
) -> tuple[NativeModel, Callable[[str], Changes]]:
    """The model as callbacks get it, and a function that reads its changes. That takes the name to
    blame for one that cannot be honoured."""
    costs = formulation.edge_cost[graph.tail, graph.head]
    scale = _DEAREST / max(float(abs(costs).max()), _DEAREST)
    native.fill(formulation, graph, np.append(scale * costs, np.ones(graph.customers)), 0.0)
    before = native.snapshot()

    def read(culprit: str) -> Changes:
        try:
            return changes_between(before, native.snapshot(), formulation, scale)
        except Unhonoured as change:
            raise InputError(f"{culprit} {change}") from None

    edges = zip(graph.tail.tolist(), graph.head.tolist(), strict=True)
    x = dict(zip(edges, native.variables[: graph.size], strict=True))
    theta = dict(enumerate(native.variables[graph.size :], 1))
    return NativeModel(native.solver, native.model, x, theta, scale), read


def _alike(one: Changes, other: Changes) -> bool:
    """Whether they allow the same plans at the same costs, to judge by their numbers."""

    def numbers(changes: Changes) -> list[Any]:
        rows = changes.rows
        matrices = [(each.indptr, each.indices, each.data) for each in (rows.edges, rows.variables)]
        objective = [changes.factor, changes.surcharge, changes.constant, changes.cutoff]
        sides = [changes.most_uses, rows.theta, rows.lower, [t.value for t in changes.targets]]
        return [*objective, *sides, *changes.variables, *matrices[0], *matrices[1]]

    return all(
        np.shape(first) == np.shape(second) and np.allclose(first, second, rtol=1e-9, atol=0)
        for first, second in zip(numbers(one), numbers(other), strict=True)
    )
