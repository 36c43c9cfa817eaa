"""What the users' callbacks say of a plan or a point."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from lshaped.core.model import Model, Plan
from lshaped.search.callbacks import Callback, Cut, Point, checked_cuts, overriding
from recourse.demand import Floats
from recourse.errors import InputError
from recourse.setting import routes_of_day

CUT_TOLERANCE = 1e-6


class Verdicts:
    """Asks the callbacks, and remembers each cut on edges: it binds every plan from then on.

    ``check_cut`` sees every cut that is given, violated or not, before anything rests on it.
    """

    def __init__(self, model: Model, callbacks: Sequence[Callback]) -> None:
        self._model = model
        self._separating = overriding(callbacks, "separate")
        self._accepting = overriding(callbacks, "accept")
        self._known: dict[int, dict[Hashable, Cut]] = {}
        self.check_cut: Callable[[Callback, Cut], None] = lambda callback, cut: None
        self.can_reject = bool(self._separating or self._accepting)

    def accepts(self, plan: Plan, ask: Callable[[Callback, Point], list[Cut]]) -> bool:
        if self._separating:
            point = self.as_point(plan)
            cuts = [cut for callback in self._separating for cut in ask(callback, point)]
            if any(not cut.theta for cut in cuts):
                return False
        for callback in self._accepting:
            verdict = callback.accept(tuple(r for day in plan for r in routes_of_day(day)))
            if not isinstance(verdict, bool | np.bool_):
                raise InputError(f"{callback.name}.accept must give True or False, not {verdict!r}")
            if not verdict:
                return False
        return True

    def cuts(self, callback: Callback, point: Point) -> tuple[list[Cut], list[Cut]]:
        """The callback's cuts on θ and its violated cuts on edges, those that it gave earlier
        included; and the new ones among the latter."""
        known = self._known.setdefault(id(callback), {})
        cuts = checked_cuts(callback, point)
        for cut in cuts:
            self.check_cut(callback, cut)
        given = [cut for cut in cuts if cut.theta or cut.violation(point) > CUT_TOLERANCE]
        on_edges: dict[Hashable, Cut] = {
            (frozenset(cut.edges.items()), cut.lower, cut.upper): cut
            for cut in given
            if not cut.theta
        }
        earlier = (cut for key, cut in known.items() if key not in on_edges)
        cuts = given + [cut for cut in earlier if cut.violation(point) > CUT_TOLERANCE]
        fresh = [cut for key, cut in on_edges.items() if key not in known]
        known.update(on_edges)
        return cuts, fresh

    def as_point(self, plan: Plan) -> Point:
        """The plan with each route's recourse cost shared equally, or 0 where that is negative."""
        model = self._model
        theta = np.zeros(model.n + 1)
        trips = model.trips(model.tours(plan))
        for trip in trips:
            cost = trip.vehicle.weight * trip.vehicle.evaluator.cost(trip.stops)
            theta[list(trip.stops)] = max(cost, 0.0) / len(trip.stops)
        return Point(plan_matrix(plan, model.n), theta, tuple(trip.stops for trip in trips))


def plan_matrix(plan: Plan, customers: int) -> Floats:
    """How often the plan uses each edge, as a symmetric matrix."""
    x = np.zeros((customers + 1, customers + 1))
    for route in plan:
        np.add.at(x, ((0, *route), (*route, 0)), 1)
    return x + x.T
