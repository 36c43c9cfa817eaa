"""The trees of one search: the frontiers that they start from, and those that they have now."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from lshaped.search.keeper import Keeper
from lshaped.search.state import Search
from lshaped.subproblems.frontier import Codec, Frontier, Malformed
from lshaped.subproblems.pricing_nodes import PricingNodes
from lshaped.subproblems.set_nodes import SetNodes
from recourse.errors import InputError

CODECS: dict[str, Callable[[Any], Codec[Any]]] = {"lshaped": SetNodes, "pricing": PricingNodes}

_ROUNDING = 1e-10
"""A plan that is priced again may differ by this share, and so may the cutoff."""


class Trees(Keeper):
    """Attributes
    ----------
    saved
        By method, the frontier that its first tree takes over.
    watched
        By method, its present tree.
    """

    def __init__(self, search: Search) -> None:
        self.search = search
        self.saved: dict[str, Frontier] = {}
        self.watched: dict[str, Codec[Any]] = {}

    def resumes(self, method: str) -> bool:
        return method in self.saved and method not in self.watched

    def scale(self, method: str, otherwise: float) -> float:
        return self.saved[method].footing.scale if self.resumes(method) else otherwise

    def restore(self, method: str, tree: Any) -> bool:
        if not self.resumes(method):
            return False
        frontier, codec = self.saved[method], CODECS[method](tree)
        if not codec.footing.matches(frontier.footing):
            cause = "was saved by another version of lshaped, or with other pricing options"
        elif codec.cutoff > frontier.cutoff and not math.isclose(
            codec.cutoff, frontier.cutoff, rel_tol=_ROUNDING
        ):
            cause = "was pruned for a wider gap"
        else:
            try:
                codec.take_over(frontier)
            except Malformed as fault:
                path = self.search.options.checkpoint
                raise InputError(f"{path} is damaged: a node has wrong {fault}") from None
            return True
        self.search.note(
            f"The tree of {method} starts again, since it {cause}. The plan and the bound are kept."
        )
        return False

    def watch(self, method: str, tree: Any) -> None:
        self.watched[method] = CODECS[method](tree)
        self.saved.pop(method, None)

    def frontiers(self) -> dict[str, Frontier]:
        """Safe on any thread. A method that has no tree yet keeps its saved frontier."""
        saved, watched = dict(self.saved), dict(self.watched)
        return saved | {name: c.frontier(*c.nodes.snapshot()) for name, c in watched.items()}
