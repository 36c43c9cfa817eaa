"""Hold the users' cuts on θ against the plans that the search has priced."""

from __future__ import annotations

import collections
import functools
from collections.abc import Hashable, Iterable

from lshaped.branch_and_cut.cuts.priced import PricedPlan, ThetaCut, route_theta
from lshaped.branch_and_cut.formulation import Formulation
from lshaped.core.model import Plan
from lshaped.search.callbacks import Cut, overriding
from lshaped.search.state import Search

_PLANS = 12
"""So many of the latest plans are held against each new cut. The best plan always is."""


class Audit:
    """Raises ``InvalidCut`` for a cut on θ that fails on a plan."""

    def __init__(self, formulation: Formulation, search: Search) -> None:
        self._formulation, self._search = formulation, search
        self._active = bool(overriding(search.callbacks, "separate"))
        self._bounds: dict[Hashable, ThetaCut] = {}
        self._plans: collections.OrderedDict[Plan, PricedPlan | None] = collections.OrderedDict()
        self._shares = functools.lru_cache(10_000)(functools.partial(route_theta, formulation))

    def add_plan(self, routes: Plan | None) -> None:
        """Check an allowed plan against the cuts so far, and keep it for those to come."""
        if not self._active or routes is None:
            return
        plan = tuple(sorted(min(route, route[::-1]) for route in routes))
        if plan not in self._plans:
            self._plans[plan] = None
            self._check(plan, list(self._bounds.values()))
        self._plans.move_to_end(plan)
        if len(self._plans) > _PLANS:
            self._plans.popitem(last=False)

    def add_cuts(self, name: str, cuts: Iterable[Cut]) -> None:
        """Check a callback's cuts against the plans that are kept."""
        self.add_plan(self._search.plan)
        bounds = []
        for cut in (cut for cut in cuts if cut.theta):
            key = (*cut.edges.items(), *cut.theta.items(), cut.lower, cut.upper)
            if key not in self._bounds:
                self._bounds[key] = ThetaCut.of(name, cut, self._formulation.model.n)
                bounds.append(self._bounds[key])
        for plan in list(self._plans):
            self._check(plan, bounds)

    def _check(self, plan: Plan, bounds: list[ThetaCut]) -> None:
        if not bounds:
            return
        if (priced := self._plans[plan]) is None:
            driven, _ = self._formulation.model.best_way(plan)
            priced = self._plans[plan] = PricedPlan.of(self._formulation, driven, self._shares)
        # A later cut on edges may have excluded the plan, and cuts on θ need not hold for it then.
        if (fault := priced.fault(bounds)) and self._search.accepts(priced.plan):
            raise fault
