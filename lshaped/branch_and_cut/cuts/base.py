"""What the cut families have in common, and a user's callback as one of them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from lshaped.branch_and_cut.cuts.audit import Audit
from lshaped.branch_and_cut.formulation import Formulation, NodePoint
from lshaped.search.callbacks import Callback
from lshaped.search.state import Search
from separation.graph import Row


class Family(Callback):
    """Gives rows for a point. The loop drops those that the point satisfies.

    An ``essential`` family is needed on whole points for the result to be right. One that
    ``needs_routes`` is skipped on a whole point until the routes on it are allowed.
    """

    name = ""
    essential = False
    needs_routes = True

    def __init__(self, formulation: Formulation, search: Search) -> None:
        self.formulation = formulation
        self.model, self.vehicle = formulation.model, formulation.vehicle
        self.search = search

    def separate(self, point: Any) -> Iterable[Any]:
        if point.whole:
            return self.on_plan(point)
        return () if self.name in self.search.options.without else self.on_fraction(point)

    def ticks(self, point: NodePoint) -> float:
        """The work of one search for cuts, apart from any that it has counted itself."""
        return (40_000 + 12 * self.model.n**2) * (3 if point.thorough else 1)

    def on_plan(self, point: NodePoint) -> Iterable[Row]:
        return self.on_fraction(point)

    def on_fraction(self, point: NodePoint) -> Iterable[Row]:
        return ()


class UserCuts(Family):
    """A user's cuts, moved from edges and θ to the model's columns."""

    needs_routes = False

    def __init__(
        self, formulation: Formulation, search: Search, callback: Callback, audit: Audit
    ) -> None:
        super().__init__(formulation, search)
        self.callback, self._audit = callback, audit
        self.name = callback.name

    def separate(self, point: Any) -> Iterable[Any]:
        public = self.formulation.public_point(point)
        if point.whole:
            np.round(public.x, out=public.x)
        cuts = self.search.ask(self.callback, public)
        self._audit.add_cuts(self.name, cuts)
        violated = (cut for cut in cuts if cut.violation(public) > 0)
        return [row for cut in violated for row in self.formulation.rows(point.graph, cut)]
