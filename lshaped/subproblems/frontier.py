"""The open nodes of a tree as arrays, with all that they rest on."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from lshaped.search.tree import OpenNodes
from recourse.demand import Floats

Node = TypeVar("Node")
Arrays = dict[str, np.ndarray]


class Malformed(Exception):
    """Arrays that no tree has written. A kernel must never see them."""


class Subproblem(NamedTuple):
    """An open node: its branches, reductions, cuts and columns. Nodes may share an array."""

    bound: float
    arrays: Arrays


class Footing(NamedTuple):
    """What gives the arrays of a node their meaning.

    Attributes
    ----------
    scale
        The cost from which the tree took its scale and its tolerances.
    variant
        Names the layout of the arrays, and the kind of rows that the tree can handle.
    figures
        Numbers that must come out the same from that scale: costs, or the breaking of ties.
    """

    scale: float
    variant: str
    figures: Floats

    def matches(self, other: Footing) -> bool:
        alike = self.variant == other.variant and self.figures.shape == other.figures.shape
        return alike and np.allclose(self.figures, other.figures, rtol=1e-12, atol=0)


@dataclass(frozen=True, eq=False)
class Frontier:
    """Each plan of a tree lies in one of the ``parts``, or costs at least ``rest``.

    Bounds are in the tree's own scale. Nodes were closed, and edges and routes dropped, only under
    cutoffs of ``cutoff`` or more, and ``rest`` is never above that. So whoever takes over the parts
    and keeps ``rest`` as a bound proves nothing false, whatever its own plan and gap. ``hints`` may
    be lost without harm.
    """

    footing: Footing
    cutoff: float
    rest: float
    parts: list[Subproblem]
    hints: Arrays = dataclasses.field(default_factory=dict)


class Codec(Generic[Node]):
    """Turns the nodes of one tree into subproblems, and back."""

    nodes: OpenNodes[Node]
    footing: Footing

    @property
    def cutoff(self) -> float:
        raise NotImplementedError

    def pack(self, node: Node) -> Arrays:
        """Safe on any thread, even while the node is being solved."""
        raise NotImplementedError

    def unpack(self, part: Subproblem) -> Node:
        """Raises ``Malformed``."""
        raise NotImplementedError

    def hints(self) -> Arrays:
        return {}

    def learn(self, hints: Arrays) -> None:
        """Take in the ``hints`` of another tree."""

    def count(self, nodes: Iterable[Node], sign: int) -> None:
        """Tell the tree of nodes that come (1) or go (−1) behind its back."""

    def frontier(self, nodes: list[tuple[float, Node]], given_up: float) -> Frontier:
        """The cutoff is read last, so no reduction in the nodes rests on a lower one."""
        parts = [Subproblem(bound, self.pack(node)) for bound, node in nodes]
        cutoff = self.cutoff
        return Frontier(self.footing, cutoff, min(given_up, cutoff), parts, self.hints())

    def opened(self, frontier: Frontier) -> list[tuple[float, Node]]:
        self.learn(frontier.hints)
        return [(part.bound, self.unpack(part)) for part in frontier.parts]

    def take_over(self, frontier: Frontier) -> None:
        """Add a frontier to the tree's own."""
        nodes = self.opened(frontier)
        self.count((node for _, node in nodes), 1)
        self.nodes.give_up(frontier.rest)
        for bound, node in nodes:
            self.nodes.push(bound, node)


def field(arrays: Mapping[str, np.ndarray], name: str, kind: Any, *shape: int | None) -> np.ndarray:
    """The array of that name, type and shape. None stands for any length."""
    array = arrays.get(name)
    if array is None or array.dtype != kind or array.ndim != len(shape):
        raise Malformed(name)
    require(name, *(want in (None, got) for want, got in zip(shape, array.shape, strict=True)))
    return array


def within(array: np.ndarray, least: int, under: int) -> bool:
    return not array.size or bool(least <= array.min() and array.max() < under)


def require(name: str, *conditions: object) -> None:
    if not all(conditions):
        raise Malformed(name)
